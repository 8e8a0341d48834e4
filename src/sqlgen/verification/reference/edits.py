"""A planner's overrides, by key and period."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import DemandSpec
from sqlgen.verification.reference.data import Rows
from sqlgen.verification.reference.notes import Notes

Key = tuple[Any, ...]


@dataclass
class Edit:
    """`dates` has the quantities of each date. `texts` are its keys as a note shows them."""

    key: Key
    texts: list[str]
    period: int | None
    dates: dict[int | None, list[float]] = field(default_factory=lambda: defaultdict(list))
    is_used: bool = False

    @property
    def amount(self) -> float:
        means = [statistics.fmean(values) for values in self._known if values]
        return sum(means) if means else math.nan

    @property
    def n_disputed(self) -> int:
        return sum(len(values) for values in self._known if len(set(values)) > 1)

    @property
    def _known(self) -> list[list[float]]:
        return [[x for x in values if x == x] for values in self.dates.values()]


class Edits(list[Edit]):
    """`place` gives the period and the date of a row's time. `when` is an edit's as text."""

    def __init__(
        self,
        spec: DemandSpec,
        database: DuckDB,
        parts: list[str],
        place: Callable[[list[Any]], tuple[int, int] | None],
        when: Callable[[Edit], str],
    ) -> None:
        assert spec.overrides is not None
        self._value, self._when, n_keys = spec.overrides.value, when, len(spec.group_keys)
        self._nobody = (None,) * n_keys
        names, time = spec.override_columns
        plain = [*names, *([time] if time else parts)]
        rows = Rows(database, spec.overrides_input, plain=plain, text=names, numbers=[self._value])
        found: dict[tuple[Key, int | None], Edit] = {}
        for row, texts, [amount] in zip(rows.plain, rows.text, rows.numbers, strict=True):
            n_read = len(names) if None in row[:n_keys] else n_keys
            blanks = [None] * (len(names) - n_read)
            key, shown = (*row[:n_read], *blanks), [*texts[:n_read], *blanks]
            period, day = place(row[len(names) :]) or (None, None)
            edit = Edit(key, ["NULL" if text is None else text for text in shown], period)
            found.setdefault((key, period), edit).dates[day].append(amount * (abs(amount) >= 1e-40))
        super().__init__(found.values())

    def note(self, notes: Notes, edit: Edit, code: str, n: int = 1) -> None:
        when = "no date" if edit.period is None else self._when(edit)
        notes.add(self._nobody, code, ", ".join([*edit.texts, when]), n, repr(edit.key))

    def note_unused(self, notes: Notes, now: int) -> None:
        for edit in self:
            n_rows = sum(map(len, edit.dates.values()))
            if edit.is_used:
                self.note(notes, edit, "disputed_override", edit.n_disputed)
            elif edit.period is not None and edit.period <= now:
                notes.add(self._nobody, "past_overrides", self._value, n_rows)
            else:
                self.note(notes, edit, "unused_override", n_rows)
