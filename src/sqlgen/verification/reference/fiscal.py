"""The periods of the user's own calendar."""

from bisect import bisect_right
from datetime import date
from statistics import fmean

from sqlgen.demand import tuning
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from sqlgen.spec.demand import DemandSpec
from sqlgen.verification.reference.data import Rows
from sqlgen.verification.reference.dates import read_date


class Fiscal:
    """Periods count from 1, and days are ordinals. `days` is a period's mean length."""

    def __init__(self, spec: DemandSpec, database: DuckDB) -> None:
        assert spec.calendar is not None
        source, names = spec.calendar_input, [spec.calendar.date, spec.calendar.period]
        rows = Rows(database, source, plain=names, text=[], numbers=[]).plain
        dated = ([read_date(value, source.date_format) for value in row] for row in rows)
        pairs = {(day.toordinal(), start.toordinal()) for day, start in dated if day and start}
        if not pairs:
            raise RunError("The calendar has no valid row.")
        self._first = min(pairs)[0]
        self._starts = [*sorted({start for _, start in pairs}), max(pairs)[0] + 1]
        lengths = [self.length(period) for period in range(1, len(self._starts))]
        self.days = fmean(lengths[:-1] or lengths)
        fitting = (unit for unit, most in tuning.FISCAL_DAYS.items() if self.days < most)
        self.unit = next(fitting, "quarter")

    def period_of(self, day: int) -> int | None:
        return bisect_right(self._starts, day) if self._first <= day < self._starts[-1] else None

    def start_of(self, period: int) -> int:
        if not 0 < period <= len(self._starts):
            raise RunError("The calendar is too short.")
        return self._starts[period - 1]

    def first_day(self, period: int) -> date:
        return date.fromordinal(self.start_of(period))

    def length(self, period: int) -> int:
        return self.start_of(period + 1) - self.start_of(period)
