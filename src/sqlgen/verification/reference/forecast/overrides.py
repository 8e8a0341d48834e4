"""The overrides of series and of totals, as each run's `final`."""

from collections import Counter
from typing import Any

import numpy as np

from sqlgen.demand import tuning
from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.edits import Edit, Edits
from sqlgen.verification.reference.forecast.history import Series
from sqlgen.verification.reference.forecast.periods import period_text, read_moment
from sqlgen.verification.reference.forecast.run import Run
from sqlgen.verification.reference.forecast.totals import Total, parts_of
from sqlgen.verification.reference.notes import Notes


class _Override:
    """One that reaches the step `h` of its parts. That of a series has the level 0."""

    def __init__(self, edit: Edit, level: int, h: int, parts: list[Run]) -> None:
        self.edit, self.level, self.h, self.parts = edit, level, h, parts

    def settle(self, others: list["_Override"]) -> None:
        """Finds the parts that no override within it sets."""
        size, own = (len(self.parts), self.level), set(self.parts)
        within = [o for o in others if own >= set(o.parts) and (len(o.parts), o.level) < size]
        self._is_free = np.array([all(run not in o.parts for o in within) for run in self.parts])
        self._usual = np.array([np.abs(run.coming["forecast"]).mean() for run in self.parts])
        beyond = np.abs(self._values("forecast")) - tuning.QUIET * self._usual
        self._is_quiet = beyond @ self._is_free < 0

    @property
    def weights(self) -> Array:
        sizes = self._usual if self._is_quiet else np.abs(self._values("final"))
        return np.asarray(self._is_free * sizes)

    def is_off_by(self, share: float) -> bool:
        final, forecast = self._values("final"), self._values("forecast")
        return bool(abs(final.sum() - self.edit.amount) > share * np.abs([final, forecast]).sum())

    def share(self) -> None:
        weights, old = self.weights, self._values("final")
        if weights.sum() > 1e-20:
            new = old + (self.edit.amount - old.sum()) * weights / weights.sum()
            for run, value in zip(self.parts, new * (abs(new) >= 1e-12 * abs(old)), strict=True):
                run.coming["final"][self.h] = value if run.is_signed else max(value, 0)

    def _values(self, name: str) -> Array:
        return np.array([run.coming[name][self.h] for run in self.parts])


def apply_overrides(
    spec: ForecastSpec, database: DuckDB, every: list[Series], runs: list[Run], notes: Notes
) -> None:
    assert spec.overrides is not None
    summed, edits = spec.summed, _read(spec, database)
    blanks = (None,) * len(spec.overrides.by or ())
    reached: dict[Any, list[Run]] = {run.series.key + blanks: [run] for run in runs}
    reached |= parts_of(runs)
    least = -np.inf if any(run.is_signed for run in runs) else 0
    for run in runs:
        run.coming["final"] = run.coming["forecast"].copy()
    applied = []
    for edit in edits:
        total = _total_of(spec, edit)
        parts = reached.get(total or edit.key, [])
        if edit.period is not None and parts and edit.amount >= least:
            h = edit.period - parts[0].series.first - parts[0].n
            edit.is_used = 0 <= h < spec.horizon
            applied += [_Override(edit, total.level if total else 0, h, parts)] * edit.is_used
    for own in (own for own in applied if not own.level):
        own.parts[0].coming["final"][own.h] = own.edit.amount
    sizes = Counter(level for level, _ in {total for s in every for total in s.totals})
    _share_all(applied, sorted(summed.editable, key=lambda level: -sizes[level]))
    for own in (own for own in applied if own.level):
        edits.note(notes, own.edit, "unmet_override", int(own.is_off_by(1e-4)))
        if len(summed.editable) < len(summed.levels) and spec.overrides.by is None:
            edits.note(notes, own.edit, "shared_override")
    edits.note_unused(notes, max(s.first + s.length - 1 for s in every if s.length))


def _share_all(applied: list[_Override], levels: list[int]) -> None:
    totals = [own for own in applied if own.level]
    for own in totals:
        own.settle([other for other in applied if other.h == own.h])
    for level in levels * (tuning.SHARING_CYCLES if levels[1:] else 1):
        for own in (own for own in totals if own.level == level):
            own.share()
        if not any(own.weights.sum() > 1e-20 and own.is_off_by(1e-10) for own in totals):
            break


def _read(spec: ForecastSpec, database: DuckDB) -> Edits:
    def place(time: list[Any]) -> tuple[int, int] | None:
        moment = read_moment(time, spec, spec.overrides_input.date_format)
        return moment and (moment.period, moment.period if spec.unit == "hour" else moment.day)

    parts = list(spec.time.parts.values())
    return Edits(spec, database, parts, place, lambda edit: period_text(edit.period or 0, spec))


def _total_of(spec: ForecastSpec, edit: Edit) -> Total | None:
    summed = spec.summed
    given = {
        n: value for n, value in zip(summed.edited, edit.key, strict=True) if value is not None
    }
    for level, names in summed.editable.items():
        if set(names) == set(given) != set(spec.series):
            return Total(level, tuple(map(given.get, summed.names)))
    return None
