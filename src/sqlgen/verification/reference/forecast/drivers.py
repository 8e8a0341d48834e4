"""The effects of a run's drivers, by penalised least squares."""

from typing import NamedTuple

import numpy as np

from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.fit import Flags, Past, around
from sqlgen.verification.reference.forecast.history import Series
from sqlgen.verification.reference.notes import Note


class Driven(NamedTuple):
    """`effects` are for the run's periods and its forecast's. A slope is NaN if there is none."""

    effects: Array
    slopes: Array
    notes: list[Note]


def driver_effects(series: Series, past: Past, horizon: int) -> Driven:
    spec, n = series.spec, len(past.y)
    periods = range(series.first, series.first + n + horizon)
    nothing = np.full(len(spec.drivers), np.nan)
    planned = np.array([series.planned.get(period, nothing) for period in periods])
    recorded = np.array([series.drivers.get(period, nothing) for period in periods])
    values = np.where(np.isnan(planned), recorded, planned)
    has_rows = np.isin(periods, series.observed)
    recent = {"hour": 168, "day": 28, "week": 13}.get(spec.unit, 5)
    departures, sizes, unusual = np.zeros_like(values), np.zeros(len(nothing)), []
    for j, x in enumerate(values.T):
        seen = x[:n][~np.isnan(x[:n])]
        unusual.append(0)
        if len(seen):
            usual = np.percentile(seen[-recent:], 50, method="lower")
            limited = np.clip(x, 2 * seen.min() - seen.max(), 2 * seen.max() - seen.min())
            departures[:, j], sizes[j] = np.nan_to_num(limited - usual), np.abs(seen).max()
            unusual[j] = int((np.abs(limited - x) > 0).sum())
    usable = past.known & (past.is_signed | (past.y > 0))
    slopes = _slopes(departures[:n], past, usable, sizes, spec)
    notes = []
    for driver, x, slope, count in zip(spec.drivers, values.T, slopes, unusual, strict=True):
        notes += [
            Note("dependent_term", driver.name, int(np.isnan(slope))),
            Note("imputed_values", driver.name, int((np.isnan(x) & has_rows).sum())),
            Note("missing_driver", driver.name, int(np.isnan(x[n:]).sum())),
            Note("unusual_driver", driver.name, 0 if np.isnan(slope) else count),
        ]
    return Driven(departures @ np.nan_to_num(slopes), slopes, notes)


def _slopes(x: Array, past: Past, usable: Flags, sizes: Array, spec: ForecastSpec) -> Array:
    n, p = int(usable.sum()), x.shape[1]
    slopes = np.full(p, np.nan)
    if n <= p + 2:
        return slopes
    values = past.y[usable] if past.is_signed else np.log(past.y[usable])
    reach = {"hour": 84, "day": 14, "week": 13}.get(spec.unit, 6)
    table = np.column_stack([x[usable], values])
    table -= np.column_stack([around(c, reach) / around(np.ones(n), reach) for c in table.T])
    for m in spec.counted_seasons[-1:]:
        seasons = np.flatnonzero(usable) % m
        for season in np.flatnonzero(np.bincount(seasons) >= 3):
            table[seasons == season] -= table[seasons == season].mean(axis=0)
    y, kept = table[:, -1], list[int]()
    for j in range(p):
        column, earlier = table[:, j], table[:, kept]
        rest = column - earlier @ np.linalg.lstsq(earlier, column)[0] if kept else column
        if rest @ rest > 1e-9 * column @ column + 1e-20 * n * sizes[j] ** 2:
            kept.append(j)
    if kept:
        lengths = np.linalg.norm(table[:, kept], axis=0)
        design = table[:, kept] / lengths
        first = np.linalg.lstsq(design, y)[0]
        noise = np.sum((y - design @ first) ** 2) / (n - p - 1)
        penalties = np.diag(2 * noise / np.maximum(first**2, 1e-200))
        slopes[kept] = np.linalg.solve(design.T @ design + penalties, design.T @ y) / lengths
    return slopes
