"""A spec's holidays, and the periods that they touch."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import DemandSpec
from sqlgen.verification.reference.data import Rows
from sqlgen.verification.reference.dates import read_date
from sqlgen.verification.reference.notes import Notes


class Term(NamedTuple):
    name: str
    shift: int

    def __str__(self) -> str:
        return f"{self.name} {self.shift:+}" if self.shift else self.name


def read_terms(
    spec: DemandSpec, database: DuckDB, notes: Notes, unit: str, period_of: Callable[[date], int]
) -> dict[int, Term]:
    """The term of each period that has one."""
    shifts: Iterable[int] = {"day": (0, -1, 1, -2, 2), "week": (0, -1)}.get(unit, (0,))
    days, terms = sorted(_days(spec, database, notes)), dict[int, Term]()
    for shift in shifts:
        for day, name in days:
            terms.setdefault(period_of(day) + shift, Term(name, shift))
    return terms


def _days(spec: DemandSpec, database: DuckDB, notes: Notes) -> list[tuple[date, str]]:
    if not spec.holidays:
        return []
    if spec.holidays.country:
        names, years = spec.holidays.calendar
        return [
            (d, name) for row in years.values() for d, name in zip(row, names, strict=True) if d
        ]
    source, column, name = spec.holidays_input, str(spec.holidays.date), spec.holidays.name
    rows = Rows(database, source, plain=[column], text=[name] if name else [], numbers=[])
    days = [read_date(row[0], source.date_format, first_year=1901) for row in rows.plain]
    notes.add((None,) * len(spec.group_keys), "skipped_rows", column, days.count(None), "holidays")
    texts = ["holiday" if not row or row[0] is None else row[0] for row in rows.text]
    return [(day, text) for day, text in zip(days, texts, strict=True) if day]
