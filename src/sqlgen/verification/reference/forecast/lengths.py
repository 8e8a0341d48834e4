"""How much selling time each period of a run has."""

from datetime import date

import numpy as np

from sqlgen.demand import tuning
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.periods import first_day
from sqlgen.verification.reference.forecast.run import Run


def lengths_of(run: Run, n: int, lenders: list[Run]) -> Array:
    """Of the last n periods and the coming ones. Their past mean is 1."""
    spec, first = run.spec, run.series.first + run.n - n
    counts = np.zeros((n + run.horizon, 14))
    if not spec.has_lengths or run.is_signed:
        return np.ones(len(counts))
    sold = np.zeros(14)
    for t, row in enumerate(counts):
        for day in range(*(first_day(first + t + k, spec).toordinal() for k in (0, 1))):
            kind = (day - 1) % 7 + 7 * (date.fromordinal(day) in run.holidays.days)
            row[kind] += 1
            sold[kind] += (t < n) * sum(day in one.series.selling_days for one in (run, *lenders))
    rates, seen = np.ones(14), counts[:n].sum(axis=0)
    if sold.sum() > tuning.SEVERAL_DATES * n:
        rates = np.where(seen > 0, sold / np.maximum(seen, 1), np.nan)
        on_holidays = sold[7:].sum() / seen[7:].sum() if seen[7:].any() else 1
        rates[7:] = np.where(seen[7:] > 0, rates[7:], rates[:7] * on_holidays)
        rates = np.ones(14) if spec.open else rates
    elif not spec.calendar:
        return np.ones(len(counts))
    days = counts @ np.nan_to_num(rates, nan=1) + 1e-9
    return np.asarray(days / days[:n].mean())
