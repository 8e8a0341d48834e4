"""The overrides of series and of totals, as each run's `final`."""

from collections import Counter
from typing import Any

import numpy as np

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.edits import Edit, Edits
from sqlgen.verification.reference.forecast.history import Series
from sqlgen.verification.reference.forecast.periods import period_text, read_moment
from sqlgen.verification.reference.forecast.run import Run
from sqlgen.verification.reference.forecast.totals import Total, parts_of
from sqlgen.verification.reference.notes import Notes


def apply_overrides(
    spec: ForecastSpec, database: DuckDB, every: list[Series], runs: list[Run], notes: Notes
) -> None:
    assert spec.overrides is not None
    summed, edits = spec.summed, _read(spec, database)
    blanks = (None,) * len(spec.overrides.by or ())
    reached: dict[Any, list[Run]] = {run.series.key + blanks: [run] for run in runs}
    reached |= parts_of(runs)
    sizes = Counter(Total(*total).level for total in {t for s in every for t in s.totals})
    may_be_negative = any(run.is_signed for run in runs)
    for run in runs:
        run.coming["final"] = run.coming["forecast"].copy()

    def turn(edit: Edit) -> tuple[float, int]:
        total = _total_of(spec, edit)
        return (-sizes[total.level], total.level) if total else (-np.inf, 0)

    settled: set[tuple[Run, int]] = set()
    for edit in sorted(edits, key=turn):
        total = _total_of(spec, edit)
        parts = reached.get(total or edit.key, [])
        if (
            edit.period is None
            or not parts
            or not edit.amount >= (-np.inf if may_be_negative else 0)
        ):
            continue
        h = edit.period - parts[0].series.first - parts[0].n
        if not 0 <= h < spec.horizon:
            continue
        edit.is_used = True
        if total:
            _share(edit.amount, h, parts, [run for run in parts if (run, h) not in settled])
            finals = np.array([[run.coming[n][h] for n in ("final", "forecast")] for run in parts])
            is_unmet = abs(finals[:, 0].sum() - edit.amount) > 1e-9 * np.abs(finals).sum()
            edits.note(notes, edit, "unmet_override", int(is_unmet))
            if len(summed.editable) < len(summed.levels) and spec.overrides.by is None:
                edits.note(notes, edit, "shared_override")
        else:
            parts[0].coming["final"][h] = edit.amount
        settled |= {(run, h) for run in parts}
    edits.note_unused(notes, max(s.first + s.length - 1 for s in every if s.length))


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


def _share(amount: float, h: int, parts: list[Run], free: list[Run]) -> None:
    lacking = amount - sum(run.coming["final"][h] for run in parts)
    size = sum(abs(run.coming["final"][h]) for run in free)
    for run in free:
        final = run.coming["final"]
        final[h] += lacking * (abs(final[h]) / size if size > 1e-20 else 1 / len(free))
        final[h] = final[h] if run.is_signed else max(final[h], 0)
