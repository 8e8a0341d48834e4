"""The periods in which demand is counted, back from the last day of a run."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

from sqlgen.spec.order_point import OrderPointSpec
from sqlgen.verification.reference.fiscal import Fiscal
from sqlgen.verification.reference.timeline import Extent

LENGTHS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}


@dataclass(frozen=True)
class Periods:
    """`row_days` is the length of the period that a row stands for."""

    days: float
    row_days: float
    first_day: int
    last_day: int
    n_held_out: int = 0
    # Its periods take the place of months.
    fiscal: Fiscal | None = None

    def age(self, day: int) -> int:
        if self.row_days > 7:
            return self.month(self.last_day) - self.month(day)
        return math.floor((self.last_day - day) / self.days)

    def row_age(self, day: int) -> int:
        """In the rows' own periods."""
        return replace(self, days=self.row_days).age(day)

    def rows_since(self, earlier: "Periods") -> int:
        days = self.last_day - earlier.last_day
        return earlier.n_held_out if self.row_days > 7 else math.ceil(days / self.row_days)

    @property
    def today(self) -> int:
        """The day after the period of the last row."""
        if self.row_days > 7:
            return self.start_of(self.month(self.last_day) + 1).toordinal()
        return self.last_day + math.floor(self.row_days)

    def month(self, day: int) -> int:
        return self.fiscal.period_of(day) or -1000 if self.fiscal else _month(day)

    def start_of(self, month: int) -> date:
        if self.fiscal:
            return self.fiscal.first_day(max(month, 1))
        year, month = divmod(max(month, 12 * 1900 + 1), 12)
        return date(year, month + 1, 1)

    def lengths(self, first: int, last: int) -> list[float]:
        """Of the periods with these numbers and those between, as shares of the mean."""
        offset, fiscal = self.month(self.last_day) - self.number(self.last_day), self.fiscal
        return [
            fiscal.length(n + offset) / self.days if fiscal and self.row_days > 7 else 1
            for n in range(first, last + 1)
        ]

    @property
    def unit(self) -> str:
        if self.fiscal and self.row_days > 7:
            return self.fiscal.unit
        return next(unit for unit, days in LENGTHS.items() if days == self.days)

    def number(self, day: int) -> int:
        """As the engine counts. A weekly total stands for the calendar week of its date."""
        if self.row_days == self.days == 7:
            return self.last_day - 1 - (self.last_day - 1) // 7 + (day - 1) // 7
        return self.last_day - 1 - self.age(day)

    def text(self, number: int) -> str:
        """The last day of that period, or the first of a month."""
        last = self.without_last(self.last_day - 1 - number).last_day
        return str(self.start_of(self.month(last)) if self.row_days > 7 else date.fromordinal(last))

    def without_last(self, count: int) -> "Periods":
        last_day = self.last_day - math.ceil(count * self.days)
        if self.row_days > 7:
            last_day = self.start_of(self.month(self.last_day) - count + 1).toordinal() - 1
        return replace(self, last_day=last_day, n_held_out=count)


def periods_of(
    spec: OrderPointSpec, extent: Extent, days: list[int], fiscal: Fiscal | None
) -> Periods:
    row_days = _spacing(days, fiscal)
    asked = LENGTHS[spec.frequency] if spec.frequency and spec.method == "forecast" else 1
    awaits_total = row_days > 1 and extent.end - extent.last < 2 * row_days
    last_day = extent.last if awaits_total else extent.end
    return Periods(max(row_days, asked), row_days, extent.first, last_day, fiscal=fiscal)


def _spacing(days: list[int], fiscal: Fiscal | None) -> float:
    if len(days) < 4:
        return 1
    in_month = [date.fromordinal(day).day for day in days]
    if fiscal:
        if len(set(map(fiscal.period_of, days))) == len(days) and fiscal.unit != "week":
            return fiscal.days
    elif len(set(map(_month, days))) == len(days) and max(in_month) - min(in_month) <= 5:
        return LENGTHS["month"]
    return 7 if max(Counter(day % 7 for day in days).values()) > 0.9 * len(days) else 1


def _month(day: int) -> int:
    on = date.fromordinal(day)
    return 12 * on.year + on.month - 1
