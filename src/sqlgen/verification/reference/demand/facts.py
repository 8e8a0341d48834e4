"""The drivers, the shares of the time and the pools, from their sources."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import DemandSpec, Facts
from sqlgen.verification.reference.data import Rows
from sqlgen.verification.reference.demand.subject import Fact
from sqlgen.verification.reference.notes import Note

Key = tuple[Any, ...]
# The period and the date of a row with this key and time, or None if the row does not count.
Placing = Callable[[Facts, Key, list[Any]], tuple[int, int] | None]


class FactBook:
    """A period usually holds `usual_dates` dates. `parts` are the columns of a split date."""

    def __init__(
        self,
        spec: DemandSpec,
        database: DuckDB,
        place: Placing,
        usual_dates: int,
        parts: Sequence[str] = (),
    ) -> None:
        self.spec = spec
        self._values: dict[tuple[Key, int], dict[int, dict[bool, float]]] = defaultdict(dict)
        self._n_unusual: Counter[tuple[Key, int]] = Counter()
        self._given: set[int] = set()
        for facts in spec.facts:
            plain = [*facts.keys, *([facts.time] if facts.time else parts)]
            numbers = list(facts.values.values())
            rows = Rows(database, facts.source, plain=plain, text=[], numbers=numbers)
            rows.numbers[np.abs(rows.numbers) < 1e-40] = 0
            lines: dict[tuple[Key, int], dict[int, list[int]]] = defaultdict(dict)
            dates = defaultdict(set)
            for position, row in enumerate(rows.plain):
                key = tuple(row[: len(facts.keys)])
                if placed := place(facts, key, row[len(key) :]):
                    lines[key, placed[0]].setdefault(placed[1], []).append(position)
                    dates[placed[0]].add(placed[1])
            for (key, period), days in lines.items():
                for column, j in zip(rows.numbers.T, facts.values, strict=True):
                    daily = [[x for x in column[at] if x == x] for at in days.values()]
                    if any(daily):
                        self._given.add(j)
                    value = self._summary(key, j, daily, max(len(dates[period]), usual_dates))
                    self._values[key, j].setdefault(period, {})[facts.is_plan] = value
        self._pools = [
            _labels(Rows(database, source, plain=keys, text=names, numbers=[]))
            for source, keys, names in spec.pool_sources
        ]

    def facts_of(self, key: Key, last_period: int, n: int, horizon: int) -> dict[int, Fact]:
        found, periods = {}, range(last_period - n + 1, last_period + horizon + 1)
        for j in [*range(1, len(self.spec.drivers) + 1), *self.spec.shares]:
            given = self._values[key, j]
            values = [_chosen(given.get(period, {}), period > last_period) for period in periods]
            found[j] = Fact(np.array(values), np.isin(periods, list(given)))
        return found

    def pool_of(self, key: Key) -> Hashable:
        return tuple(labels.get(key) for labels in self._pools)

    def notes_on(self, key: Key) -> list[Note]:
        shares = self.spec.shares.items()
        unusual = [Note("unusual_share", s.value, self._n_unusual[key, j]) for j, s in shares]
        missing = [Note("missing_share", s.value, 1) for j, s in shares if j not in self._given]
        return unusual + missing

    def _summary(self, key: Key, j: int, daily: list[list[float]], n_dates: int) -> float:
        daily = [values for values in daily if values]
        if j > 0:
            return sum(map(sum, daily)) / sum(map(len, daily)) if daily else np.nan
        means = [sum(values) / len(values) for values in daily]
        self._n_unusual[key, j] += sum(not 0 <= mean <= 1 + 1e-9 for mean in means)
        return 1 - sum(1 - min(max(mean, 0), 1) for mean in means) / n_dates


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
