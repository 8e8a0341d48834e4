"""What a first run finds wrong with each series, from its back-tests."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import stats

from sqlgen.demand import tuning
from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Rows
from sqlgen.verification.reference.exceptions import Trouble, stop_of
from sqlgen.verification.reference.forecast.history import Key, Series
from sqlgen.verification.reference.forecast.run import Run


def costs_of(spec: ForecastSpec, database: DuckDB, every: list[Series]) -> list[float]:
    if not (column := spec.cost_column):
        return [1.0 if spec.unit_cost is None else float(spec.unit_cost)] * len(every)
    items = spec.items if column.holder == "items" else None
    source, keys = (spec.items_input, items.item) if items else (spec.history_input, spec.series)
    rows = Rows(database, source, plain=keys, text=[], numbers=[column.name])
    found: dict[Key, list[float]] = defaultdict(list)
    for key, [cost] in zip(rows.plain, rows.numbers, strict=True):
        found[tuple(key)] += [cost] if 0 <= cost <= 1e30 else []
    return [float(np.mean(found[s.item if items else s.key] or [math.nan])) for s in every]


def troubles_of(series: Series, runs: list[Run], now: int, outage: int) -> Iterator[Trouble]:
    """`runs` are the whole series and its back-tests, and `now` is the source's last period."""
    recent = tuning.RECENT[series.spec.unit]
    rows = {now - period: series.values[period] for period in series.observed}
    for sold in (rows, {age: y for age, y in rows.items() if y}):
        stop = stop_of(sold, recent, outage)
        if stop and stop[1] and not (runs and runs[0].is_closed(now)):
            yield Trouble("sales_stopped", 1, now - stop[0] + 1, stop[1], 0)
    misses = []
    for period, forecast, actual, score in _misses(runs):
        if abs(score) > tuning.UNUSUAL and now - period < recent:
            yield Trouble("unusual_actual", 2, period, forecast, actual)
        if now - period < 2 * recent:
            misses.append(
                [period, forecast, actual, np.clip(score, -tuning.BIAS_SHARE, tuning.BIAS_SHARE)]
            )
    biases = [
        (math.floor(1e6 * abs(score) / math.sqrt(n) + 0.3), -n, expected, actual)
        for n, (_, expected, actual, score) in enumerate(np.cumsum(misses, axis=0), 1)
        if n > 1 and score * np.sign(actual - expected) > tuning.BIASED * math.sqrt(n)
    ]
    if biases:
        _, n, expected, actual = max(biases)
        yield Trouble("lasting_bias", 2, int(misses[-n - 1][0]), expected, actual)


def _misses(runs: list[Run]) -> Iterator[tuple[int, float, float, float]]:
    """The latest first: each held-out period, its forecast, its value and the error's score."""
    for run in runs[1:]:
        z = stats.norm.isf(run.spec.significance / 2)
        for h in reversed(range(run.horizon)):
            forecast, lower, upper = (run.coming[n][h] for n in ("forecast", "lower", "upper"))
            if runs[0].known[run.n + h] and not math.isnan(upper):
                actual = runs[0].actual[run.n + h]
                below = forecast - lower if lower else max(upper / 2, forecast)
                spread = (upper - forecast if actual > forecast else below) / z
                spread += tuning.LEAST_DEVIATION * abs(forecast) + 1e-9 * abs(actual) + 1e-30
                yield run.series.first + run.n + h, forecast, actual, (actual - forecast) / spread
