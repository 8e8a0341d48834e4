"""Which totals each series is a part of, and their sums and intervals."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from sqlgen.demand import tuning
from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.table import Row
from sqlgen.verification.expected import approx_or_null
from sqlgen.verification.reference.data import Array, Rows
from sqlgen.verification.reference.forecast.history import Key, Series
from sqlgen.verification.reference.forecast.periods import read_moment
from sqlgen.verification.reference.forecast.run import Run


class Total(NamedTuple):
    """`values` has one for each column of any total, which is None where this one sums over it."""

    level: int
    values: tuple[Any, ...]


def assign_totals(spec: ForecastSpec, database: DuckDB, every: list[Series]) -> None:
    sold, listed = (_labels(spec, database, holder) for holder in ("source", "items"))
    for series in every:
        own = dict(zip(spec.series, series.key, strict=True))
        own |= sold.get(series.key, {}) | listed.get(series.item, {})
        series.totals = [
            Total(n, tuple(own.get(name) if name in level else None for name in spec.summed.names))
            for n, level in enumerate(spec.summed.levels, 1)
        ]


def parts_of(runs: list[Run]) -> dict[Total, list[Run]]:
    found = defaultdict(list)
    for run in runs:
        for total in run.series.totals:
            found[Total(*total)].append(run)
    return found


def total_rows(spec: ForecastSpec, runs: list[Run]) -> Iterator[Row]:
    summed = spec.summed
    for total, parts in parts_of(runs).items():
        coming = {name: np.array([run.coming[name] for run in parts]) for name in parts[0].coming}
        margins = coming["forecast"] - coming["lower"], coming["upper"] - coming["forecast"]
        combine = _by_cohorts if spec.uses_engine else _by_correlation
        below, above = (combine(total, parts, side) for side in margins)
        sums = {name: values.sum(axis=0) for name, values in coming.items()}
        unknown = np.where(np.isnan(margins[0]).all(axis=0), np.nan, 0)
        sums["lower"] = sums["forecast"] - below + unknown
        sums["upper"] = sums["forecast"] + above + unknown
        labels = {"total_by": summed.labels[total.level - 1]}
        labels |= dict(zip(summed.names, total.values, strict=True))
        size = sum(run.size for run in parts)
        for h in range(spec.horizon):
            numbers = {name: approx_or_null(values[h], size) for name, values in sums.items()}
            yield labels | parts[0].step(h) | numbers


def _by_cohorts(total: Total, parts: list[Run], margins: Array) -> Array:
    z, together = stats.norm.isf(parts[0].spec.significance / 2), defaultdict(list)
    squares = np.zeros(margins.shape[1])
    for run, margin in zip(parts, np.nan_to_num(margins), strict=True):
        if cohort := run.cohorts.get(total):
            together[cohort].append(margin)
        else:
            squares += margin**2
    for cohort, own in together.items():
        squares += np.minimum(np.sum(own, axis=0), z * cohort.deviations) ** 2
    return np.sqrt(squares)


def _by_correlation(total: Total, parts: list[Run], margins: Array) -> Array:
    errors = np.zeros((len(parts), tuning.MEMORY))
    for row, run in zip(errors, parts, strict=True):
        last = np.nan_to_num(run.errors[::-1][: tuning.MEMORY])
        row[: len(last)] = last
    found, apart = np.sum(errors.sum(axis=0) ** 2), np.sum(errors**2)
    alike = np.linalg.norm(errors, axis=1).sum() ** 2
    share = (found - apart) / (alike - apart) if found > apart and alike > apart * (1 + 1e-9) else 0
    summed, squares = np.nansum(margins, axis=0), np.nansum(margins**2, axis=0)
    return np.asarray(np.sqrt(share * summed**2 + (1 - share) * squares))


def _labels(spec: ForecastSpec, database: DuckDB, holder: str) -> dict[Key, Row]:
    """Known values come first, and then the latest."""
    if not (names := spec.summed.held_by(holder)):
        return {}
    is_listed = holder == "items" and spec.items
    source = spec.items_input if is_listed else spec.history_input
    keys = spec.items.item if spec.items and is_listed else spec.series
    time = [] if is_listed else [spec.time.column] if spec.time.column else spec.time.parts.values()
    best: dict[Key, tuple[Any, ...]] = {}
    for row in Rows(database, source, plain=[*keys, *names, *time], text=[], numbers=[]).plain:
        key, values = tuple(row[: len(keys)]), row[len(keys) : len(keys) + len(names)]
        moment = time and read_moment(row[len(keys) + len(names) :], spec, source.date_format)
        age = -moment.period if moment else np.inf
        own = values.count(None), age, [(value is None, value) for value in values]
        best[key] = min(best.get(key, own), own)
    return {
        key: {name: value for name, (_, value) in zip(names, own[2], strict=True)}
        for key, own in best.items()
    }
