"""The drivers, the shares of the time and the pools, from their sources."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import DemandSpec, Facts
from sqlgen.verification.reference.data import Array, Rows
from sqlgen.verification.reference.demand.levels import Levels
from sqlgen.verification.reference.demand.subject import Fact
from sqlgen.verification.reference.notes import Note

Key = tuple[Any, ...]
# The period and the date of a row with this key and time, or None if the row does not count.
Placing = Callable[[Facts, Key, list[Any]], tuple[int, int] | None]


class FactBook:
    """A period usually holds `usual_dates` dates. `parts` are the columns of a split date.

    A plan whose dates all fall on one of the `week_ends` is by week.
    """

    def __init__(
        self,
        spec: DemandSpec,
        database: DuckDB,
        place: Placing,
        usual_dates: int,
        week_ends: Collection[int],
        parts: Sequence[str] = (),
    ) -> None:
        self.spec, self._readings = spec, spec.readings
        self._values: dict[tuple[Key, int], dict[int, dict[bool, float]]] = defaultdict(dict)
        self._covered: dict[tuple[Key, int], dict[int, float]] = defaultdict(dict)
        self._n_unusual: Counter[tuple[Key, int]] = Counter()
        self._given: set[int] = set()
        self.levels = Levels(spec, database)
        for facts in spec.facts:
            rows, columns = self._read(facts, database, parts)
            lines: dict[tuple[Key, int], dict[int, list[int]]] = defaultdict(dict)
            dates = defaultdict(set)
            for position, row in enumerate(rows):
                key = tuple(row[: len(facts.keys)])
                if placed := place(facts, key, row[len(key) :]):
                    lines[key, placed[0]].setdefault(placed[1], []).append(position)
                    dates[placed[0]].add(placed[1])
            is_by_day = facts.is_plan and usual_dates > 1 and _is_by_day(dates.values(), week_ends)
            for (key, period), days in lines.items():
                for j, column in columns.items():
                    daily = [[x for x in column[at] if x == x] for at in days.values()]
                    if n_days := sum(map(bool, daily)):
                        self._given.add(j)
                    if is_by_day and 0 < 7 * n_days <= 6 * usual_dates:
                        self._covered[key, j][period] = n_days / usual_dates
                    value = self._summary(key, j, daily, max(len(dates[period]), usual_dates))
                    self._values[key, j].setdefault(period, {})[facts.is_plan] = value
        self._pools = [
            (source.path, _labels(Rows(database, source, plain=keys, text=names, numbers=[])))
            for source, keys, names in spec.pool_sources
        ]

    def facts_of(self, key: Key, last_period: int, n: int, horizon: int) -> dict[int, Fact]:
        found, periods = {}, range(last_period - n + 1, last_period + horizon + 1)
        for j in [*(reading.j for reading in self._readings), *self.spec.shares]:
            given, covered = self._values[key, j], self._covered[key, j]
            values = [_chosen(given.get(period, {}), period > last_period) for period in periods]
            shares = [covered.get(period, 1.0) if period > last_period else 1 for period in periods]
            found[j] = Fact(np.array(values), np.isin(periods, list(given)), np.array(shares))
        return found

    def pool_of(self, key: Key, item: Key) -> Hashable:
        return tuple(
            labels.get(item if path == ("items",) else key) for path, labels in self._pools
        )

    def notes_on(self, key: Key) -> list[Note]:
        shares = self.spec.shares.items()
        unusual = [Note("unusual_share", s.value, self._n_unusual[key, j]) for j, s in shares]
        missing = [Note("missing_share", s.value, 1) for j, s in shares if j not in self._given]
        return unusual + missing

    def _read(
        self, facts: Facts, database: DuckDB, parts: Sequence[str]
    ) -> tuple[list[list[Any]], dict[int, Array]]:
        """The keys and the time of each row, and a column for each reading and share."""
        plain = [*facts.keys, *([facts.time] if facts.time else parts)]
        labels = {j: value for j, value in facts.values.items() if j in self.levels.numbers}
        numbers = {j: value for j, value in facts.values.items() if j not in labels}
        rows = Rows(
            database,
            facts.source,
            plain=plain,
            text=[*labels.values()],
            numbers=[*numbers.values()],
        )
        rows.numbers[np.abs(rows.numbers) < 1e-40] = 0
        columns = dict(zip(numbers, rows.numbers.T, strict=True))
        for n, j in enumerate(labels):
            columns |= self.levels.flags(j, [row[n] for row in rows.text])
        for reading in self._readings:
            if (x := columns.get(reading.j)) is not None:
                x = np.where(x > 0, x, np.nan) if reading.driver.kind == "price" else x
                default = np.nan if reading.default is None else reading.default
                columns[reading.j] = np.nan_to_num(x, nan=default)
        return rows.plain, columns

    def _summary(self, key: Key, j: int, daily: list[list[float]], n_dates: int) -> float:
        daily = [values for values in daily if values]
        if j > 0:
            return sum(map(sum, daily)) / sum(map(len, daily)) if daily else np.nan
        means = [sum(values) / len(values) for values in daily]
        self._n_unusual[key, j] += sum(not 0 <= mean <= 1 + 1e-9 for mean in means)
        return 1 - sum(1 - min(max(mean, 0), 1) for mean in means) / n_dates


def _is_by_day(dates: Iterable[set[int]], week_ends: Collection[int]) -> bool:
    days = [date.fromordinal(day) for own in dates for day in own]
    weekdays = {day.weekday() for day in days}
    is_weekly = len(weekdays) == 1 and min(weekdays) in week_ends
    return not is_weekly and all({(d + timedelta(k)).day for d in days} != {1} for k in (0, 1))


def _chosen(values: dict[bool, float], is_coming: bool) -> float:
    value = values.get(is_coming, np.nan)
    return value if value == value else values.get(not is_coming, np.nan)


def _labels(rows: Rows) -> dict[Key, Hashable]:
    texts = defaultdict(list)
    for key, labels in zip(rows.plain, rows.text, strict=True):
        texts[tuple(key)].append(labels)
    return {
        key: tuple(
            max((text for text in column if text is not None), default=None)
            for column in zip(*own, strict=True)
        )
        for key, own in texts.items()
    }
