"""A forecast's rows, summed into series."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.spec.sources import Input
from sqlgen.verification.reference.data import Array, Rows, shake
from sqlgen.verification.reference.demand.products import Product
from sqlgen.verification.reference.forecast.edges import Edges
from sqlgen.verification.reference.forecast.periods import Moment, period_text, read_moment
from sqlgen.verification.reference.notes import Notes

Key = tuple[Any, ...]


class _Line(NamedTuple):
    moment: Moment | None
    amount: float
    drivers: Array


@dataclass
class Series:
    """The dictionaries are by period. A value is NaN if no row has one."""

    spec: ForecastSpec
    key: Key
    n_skipped: int
    is_added: bool = False
    first: int = 0
    length: int = 0
    values: dict[int, float] = field(default_factory=dict)
    drivers: dict[int, Array] = field(default_factory=dict)
    planned: dict[int, Array] = field(default_factory=dict)
    lost: dict[int, float] = field(default_factory=dict)
    selling_days: set[int] = field(default_factory=set)
    product: Product | None = None
    totals: list[tuple[int, Key]] = field(default_factory=list)

    @property
    def place(self) -> tuple[bool, list[tuple[bool, Any]]]:
        """Sorts as the script numbers them: by their keys, with those that were added last."""
        return self.is_added, [(part is None, part) for part in self.key]

    @property
    def item(self) -> Key:
        return tuple(self.key[place] for place in self.spec.item_places)

    @property
    def site(self) -> Key:
        return tuple(part for n, part in enumerate(self.key) if n not in self.spec.item_places)

    @property
    def observed(self) -> list[int]:
        return sorted(period for period, value in self.values.items() if not math.isnan(value))

    def filled(self, n: int) -> tuple[Array, NDArray[np.bool_]]:
        """The first n periods, from their own values alone, and which of them are known."""
        absent = 0.0 if self.spec.gaps == "zero" else math.nan
        values = np.array([self.values.get(self.first + t, absent) for t in range(n)])
        known = ~np.isnan(values)
        return np.asarray(np.interp(range(n), np.flatnonzero(known), values[known])), known


def read_series(
    spec: ForecastSpec, database: DuckDB, rng: np.random.Generator | None, notes: Notes
) -> tuple[list[Series], Edges]:
    lines = _read(spec, spec.history_input, database, rng)
    usable = [m for own in lines.values() for m, amount, _ in own if m and not math.isnan(amount)]
    if not usable:
        raise RunError("No usable row: none has both a value and a valid time.")
    edges = Edges(usable, {m.day for own in lines.values() for m, _, _ in own if m}, spec)
    edges.note_the_source(notes)
    found = [_series(spec, key, own, edges, notes) for key, own in lines.items()]
    if spec.gaps == "error" and any(len(series.observed) < series.length for series in found):
        raise RunError("A series has a gap. Fill it, or set gaps to zero or interpolate.")
    if spec.unit == "month" and not spec.has_days and spec.uses_engine:
        _note_five_week_periods(spec, found, notes)
    plans = (
        _read(spec, spec.future_input, database, None)
        if spec.future and not spec.uses_engine
        else {}
    )
    for series in found:
        coming = _by_period(plans.get(series.key, []))
        end = series.first + series.length
        series.planned = {p: _mean_drivers(same) for p, same in coming.items() if p >= end}
    return found, edges


def _note_five_week_periods(spec: ForecastSpec, every: list[Series], notes: Notes) -> None:
    totals: dict[int, float] = defaultdict(float)
    for series in every:
        for period, value in series.values.items():
            totals[period] += np.nan_to_num(value)
    rises = [
        (b % 3, totals[b] > 1.15 * totals[a])
        for a, b in pairwise(sorted(totals))
        if min(totals[a], totals[b]) > 0
    ]
    for third in range(3):
        own = [has_risen for place, has_risen in rises if place == third]
        if len(own) >= 7 and sum(own) > 0.85 * len(own):
            nobody = (None,) * len(spec.series)
            notes.add(nobody, "date_spacing", ", ".join(_time(spec)), len(own), str(third))


def baseline(actual: Array, reach: int) -> Array:
    if not reach:
        return actual
    windows = (actual[max(t - reach, 0) : t + reach + 1] for t in range(len(actual)))
    return np.array([np.median(window) for window in windows])


def _read(
    spec: ForecastSpec, source: Input, database: DuckDB, rng: np.random.Generator | None
) -> dict[Key, list[_Line]]:
    drivers = [spec.driver_expression(driver) or driver.name for driver in spec.drivers]
    drivers = [] if spec.uses_engine else drivers
    has_values = source.path == ("source",)
    numbers = [*drivers, *([spec.value] if has_values else [])]
    table = None if has_values else spec.future
    keys = (table and table.item) or spec.series
    time = [table.date] if table and table.date else _time(spec)
    rows = Rows(database, source, plain=[*keys, *time], text=[], numbers=numbers)
    rows.numbers[np.abs(rows.numbers) < 1e-40] = 0
    amounts = shake(rows.numbers[:, -1], rng)
    lines = defaultdict(list)
    for row, amount, values in zip(rows.plain, amounts, rows.numbers, strict=True):
        moment = read_moment(row[len(spec.series) :], spec, source.date_format)
        lines[tuple(row[: len(spec.series)])].append(_Line(moment, amount, values[: len(drivers)]))
    return lines


def _time(spec: ForecastSpec) -> list[str]:
    return [spec.time.column] if spec.time.column else list(spec.time.parts.values())


def _series(spec: ForecastSpec, key: Key, lines: list[_Line], edges: Edges, notes: Notes) -> Series:
    series, used = Series(spec, key, 0), []
    for moment, amount, _ in lines:
        if moment and edges.is_too_late(moment):
            continue
        if moment is None or math.isnan(amount):
            notes.add(key, "skipped_rows", spec.value if moment else ", ".join(_time(spec)))
            series.n_skipped += 1
        elif edges.holds(moment):
            used.append(moment)
        else:
            notes.add(key, "stray_date", str(date.fromordinal(moment.day)))
    if not used:
        return series
    first, last = edges.span(used)
    series.lost = edges.lost(used)
    by_day = defaultdict(list)
    for moment, amount, _ in lines if spec.has_lengths else ():
        by_day[moment.day if moment else 0].append(amount)
    series.selling_days = {day for day, amounts in by_day.items() if _total(amounts) > 0}
    first_seen, last_seen = min(used).period, max(used).period
    notes.add(key, "partial_period", period_text(first_seen, spec), first - first_seen)
    notes.add(key, "partial_period", period_text(last_seen, spec), last_seen - last)
    if spec.unit not in ("hour", "day", "index"):
        lines = [line for line in lines if line.moment and edges.holds(line.moment)]
    for period, same in _by_period(lines).items():
        if first <= period <= last:
            series.values[period] = _total([line.amount for line in same])
            series.drivers[period] = _mean_drivers(same)
    if observed := series.observed:
        series.first, series.length = observed[0], last - observed[0] + 1
        if not spec.as_of and spec.series:
            notes.add(key, "ended_early", period_text(last, spec), edges.last_period - last)
        elif spec.as_of and spec.gaps == "interpolate":
            notes.add(key, "ended_early", period_text(observed[-1], spec), last - observed[-1])
    return series


def _by_period(lines: list[_Line]) -> dict[int, list[_Line]]:
    found = defaultdict(list)
    for line in lines:
        if line.moment:
            found[line.moment.period].append(line)
    return found


def _mean_drivers(lines: list[_Line]) -> Array:
    values = np.array([line.drivers for line in lines])
    counts = (~np.isnan(values)).sum(axis=0)
    return np.where(counts > 0, np.nansum(values, axis=0) / np.maximum(counts, 1), np.nan)


def _total(amounts: list[float]) -> float:
    amounts = [amount for amount in amounts if not math.isnan(amount)]
    if not amounts:
        return math.nan
    total = math.fsum(amounts)
    return 0.0 if abs(total) < 1e-12 * max(map(abs, amounts)) + 1e-40 else total
