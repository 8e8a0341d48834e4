"""The periods in which demand is counted, back from the last day of a run."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

from sqlgen.spec.order_point import OrderPointSpec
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

    def age(self, day: int) -> int:
        if self.row_days > 7:
            return _month(self.last_day) - _month(day)
        return math.floor((self.last_day - day) / self.days)

    @property
    def unit(self) -> str:
        return next(unit for unit, days in LENGTHS.items() if days == self.days)

    def number(self, day: int) -> int:
        """As the engine counts. A weekly total stands for the calendar week of its date."""
        if self.row_days == self.days == 7:
            return self.last_day - 1 - (self.last_day - 1) // 7 + (day - 1) // 7
        return self.last_day - 1 - self.age(day)

    def text(self, number: int) -> str:
        """The last day of that period, or the first of a month."""
        last = date.fromordinal(self.without_last(self.last_day - 1 - number).last_day)
        return str(last.replace(day=1) if self.row_days > 7 else last)

    def without_last(self, count: int) -> "Periods":
        last_day = self.last_day - math.ceil(count * self.days)
        if self.row_days > 7:
            year, month = divmod(max(_month(self.last_day) - count, 12 * 1900) + 1, 12)
            last_day = date(year, month + 1, 1).toordinal() - 1
        return replace(self, last_day=last_day, n_held_out=count)


def periods_of(spec: OrderPointSpec, extent: Extent, days: list[int]) -> Periods:
    row_days = LENGTHS[_spacing(days)]
    asked = LENGTHS[spec.frequency] if spec.frequency and spec.method == "forecast" else 1
    awaits_total = row_days > 1 and extent.end - extent.last < 2 * row_days
    last_day = extent.last if awaits_total else extent.end
    return Periods(max(row_days, asked), row_days, extent.first, last_day)


def _spacing(days: list[int]) -> str:
    if len(days) < 4:
        return "day"
    in_month = [date.fromordinal(day).day for day in days]
    if len(set(map(_month, days))) == len(days) and max(in_month) - min(in_month) <= 5:
        return "month"
    return "week" if max(Counter(day % 7 for day in days).values()) > 0.9 * len(days) else "day"


def _month(day: int) -> int:
    on = date.fromordinal(day)
    return 12 * on.year + on.month - 1
