"""A spec's holidays, and the periods that they touch."""

from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

from sqlgen.demand.holidays import Holiday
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


class HolidayBook:
    """`layers` has the term of each period that has one, under the engine's term for it.

    `nearest` is the one that names a period. `run_ups` has each period's share of the days up to
    a moving holiday, by layer and holiday.
    """

    def __init__(
        self,
        spec: DemandSpec,
        database: DuckDB,
        notes: Notes,
        unit: str,
        period_of: Callable[[date], int],
    ) -> None:
        dated = sorted(_days(spec, database, notes), key=lambda pair: (pair[0], pair[1].name))
        self.days = {day for day, _ in dated}
        self.layers: dict[str, dict[int, Term]] = defaultdict(dict)
        self.run_ups: dict[str, dict[str, dict[int, float]]] = defaultdict(dict)
        around, nearest = [], dict[int, Term]()
        for day, holiday in dated:
            before, after, run_up = holiday.reach
            reaches = {"day": (before, after), "week": ((before + 6) // 7, (after + 4) // 7)}
            before, after = reaches.get(unit, (0, 0))
            around += [(shift, period_of(day), holiday) for shift in range(-before, after + 1)]
            shares = self.run_ups[holiday.term].setdefault(holiday.name, {}) if run_up else {}
            for period, n in Counter(period_of(day - timedelta(n)) for n in range(run_up)).items():
                shares[period] = shares.get(period, 0) + n / run_up
        for shift, period, holiday in sorted(around, key=lambda row: (abs(row[0]), row[0])):
            for terms in (self.layers[holiday.term], nearest):
                terms.setdefault(period + shift, Term(holiday.name, shift))
        near = range(-1, 1) if unit == "week" else range(-2, 3)
        self.nearest = {
            period: term
            for period, term in nearest.items()
            if term.shift in near or not spec.uses_engine
        }


def unlisted(spec: DemandSpec, first: date, last: date) -> bool:
    if not spec.holidays or not spec.holidays.country:
        return False
    low, high = spec.holidays.known_years
    return first.year < low or last.year > high


def _days(spec: DemandSpec, database: DuckDB, notes: Notes) -> list[tuple[date, Holiday]]:
    if not spec.holidays:
        return []
    listed = spec.holidays.listed(spec.uses_engine)
    if spec.holidays.country:
        return [(day, holiday) for holiday in listed for day in holiday.days]
    source, column, name = spec.holidays_input, str(spec.holidays.date), spec.holidays.name
    rows = Rows(database, source, plain=[column], text=[name] if name else [], numbers=[])
    days = [read_date(row[0], source.date_format, first_year=1901) for row in rows.plain]
    notes.add((None,) * len(spec.group_keys), "skipped_rows", column, days.count(None), "holidays")
    texts = ["holiday" if not row or row[0] is None else row[0] for row in rows.text]
    return [
        (day, listed[0]._replace(name=text)) for day, text in zip(days, texts, strict=True) if day
    ]
