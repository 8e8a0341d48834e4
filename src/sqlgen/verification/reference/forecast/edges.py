"""Which periods of a source, and of each series, are whole."""

import math
from collections import Counter
from datetime import date
from typing import get_args

import numpy as np

from sqlgen.errors import RunError
from sqlgen.spec.forecast import ForecastSpec, Weekday
from sqlgen.verification.reference.demand.subject import lost_share
from sqlgen.verification.reference.forecast.periods import Moment, first_day, period_of
from sqlgen.verification.reference.notes import Notes
from sqlgen.verification.reference.timeline import Extent, cut_off, extent_of

_MISSING_DAYS = {"week": 1, "month": 4, "quarter": 10, "year": 37}
_WEEKEND = 3
_TOO_FAR = {"week": 14, "month": 59, "quarter": 181}


class Edges:
    """From the moments of all the rows that have a value, and the days of all the rows."""

    def __init__(self, moments: list[Moment], days: set[int], spec: ForecastSpec) -> None:
        self.spec, self.is_cut = spec, cut_off(spec.as_of) is not None
        rows_by_day = Counter(moment.day for moment in moments)
        self._every_day = sorted(rows_by_day)
        latest = max(rows_by_day)
        whole = Extent(min(rows_by_day), latest, latest)
        rows_by_day.update(dict.fromkeys(days, 0))
        extent = whole if spec.unit == "index" else extent_of(rows_by_day, spec.as_of)
        if extent is None:
            raise RunError("Every usable row is later than 'as_of'.")
        self.extent = extent
        kept = [moment for moment in moments if self.holds(moment)]
        self.days = sorted({moment.day for moment in kept})
        periods = {moment.period for moment in kept}
        self.first_period, self.last_period = min(periods), max(periods)
        self.has_parts = spec.unit in _MISSING_DAYS
        self.usual_dates = math.ceil(len(self.days) / len(periods)) if self.has_parts else 1
        # Only a source with several dates in a period has a fine gap.
        self.usual_gap, self.fine_gap = math.inf, math.inf
        if self.has_parts:
            self._trim(len(periods))
        elif self.is_cut:
            self.last_period = period_of(date.fromordinal(extent.end), spec, hour=23)
        elif spec.unit == "day" and spec.has_clock:
            self.last_period -= _ends_early(kept, len(moments))

    def holds(self, moment: Moment) -> bool:
        return self.extent.first <= moment.day <= self.extent.last

    def is_too_late(self, moment: Moment) -> bool:
        return self.is_cut and moment.day > self.extent.end

    def span(self, moments: list[Moment]) -> tuple[int, int]:
        """The first and last period of a series with these rows."""
        first, last, days = min(moments), max(moments), {moment.day for moment in moments}
        own_gap = math.inf
        if self.fine_gap < math.inf and len(days) >= 8 and last.period - first.period > 1:
            wait = (last.day - first.day) / (len(days) - 1)
            own_gap = max(4 * (wait - 1), self.fine_gap, _MISSING_DAYS[self.spec.unit])
        starts_late = first.period < min(self.first_period, last.period, self.last_period)
        if own_gap < math.inf and self._days_before(first.day, first.period) >= own_gap:
            starts_late = True
        if self.spec.as_of or last.period >= self.last_period:
            return first.period + starts_late, self.last_period
        ends_early = own_gap < math.inf and self._days_after(last.day, last.period) >= own_gap
        return first.period + starts_late, last.period - ends_early

    def lost(self, moments: list[Moment]) -> dict[int, float]:
        """The share of its first and of its last period in which such a series was not selling."""
        if self.fine_gap == math.inf:
            return {}
        first, last = min(moments), max(moments)
        before, after = (
            [
                self._days_before(moment.day, moment.period),
                self._days_after(moment.day, moment.period),
            ]
            for moment in (first, last)
        )
        early, late = lost_share(
            (before[0], sum(before) + 1),
            (after[1], sum(after) + 1),
            list({moment.day for moment in moments}),
            self.extent.last,
            max(self.fine_gap, _MISSING_DAYS[self.spec.unit]),
        )
        return {first.period: early} | {last.period: late + early * (last.period == first.period)}

    def note_the_source(self, notes: Notes) -> None:
        nobody, weekdays = (None,) * len(self.spec.series), {(day - 1) % 7 for day in self.days}
        is_weekly = self.spec.unit == "week" and not self.spec.week_start
        if is_weekly and len(weekdays) == 1 and len(self.days) > 2 and weekdays != {0}:
            name = get_args(Weekday)[min(weekdays)]
            notes.add(nobody, "week_start", name, len(self.days))
        spec, gaps = self.spec, np.diff(self._every_day)
        if spec.has_days and spec.unit != "year" and not spec.calendar and len(gaps) >= 7:
            is_uneven = spec.unit in ("month", "quarter") and not np.any(gaps % 7)
            if is_uneven or gaps.min() >= _TOO_FAR.get(spec.unit, 7):
                name = spec.time.column or ", ".join(spec.time.parts.values())
                notes.add(nobody, "date_spacing", name, gaps.min())
        silence, least = self.extent.end - self.extent.last, 1.0
        if self.has_parts:
            least = max(self.usual_gap, _WEEKEND) if self.usual_gap < math.inf else _WEEKEND
        if silence >= least:
            notes.add(nobody, "stale_source", str(date.fromordinal(self.extent.last)), silence)

    def _trim(self, n_periods: int) -> None:
        if gaps := sorted(np.diff(self.days)):
            self.usual_gap = int(gaps[-(-9 * len(gaps) // 10) - 1])
        if n_periods > 1 and len(self.days) >= 2 * n_periods:
            self.fine_gap = self.usual_gap
        missing = self._days_before(self.extent.first, self.first_period)
        self.first_period += missing >= max(self.fine_gap, _MISSING_DAYS[self.spec.unit])
        period = period_of(date.fromordinal(self.extent.end), self.spec)
        days_left = self._days_after(self.extent.end, period)
        if not self.is_cut:
            is_whole = days_left < self.fine_gap
        elif self.spec.as_of == "today" or self.last_period < period or not days_left:
            is_whole = not days_left
        else:
            is_whole = len(self.days) == n_periods or days_left < min(self.usual_gap, _WEEKEND)
        self.last_period = period - (not is_whole)

    def _days_before(self, day: int, period: int) -> int:
        return day - first_day(period, self.spec).toordinal()

    def _days_after(self, day: int, period: int) -> int:
        return first_day(period + 1, self.spec).toordinal() - 1 - day


def _ends_early(moments: list[Moment], n_rows: int) -> bool:
    """Whether the last day's rows stop hours before those of other days."""
    closings = np.array(list({moment.day: moment.hour for moment in sorted(moments)}.values()))
    n, last = len(closings), closings[-1]
    is_rare = (closings[:-1] <= last).sum() < 0.1 * n
    return bool(is_rare and closings.mean() - last > 2 and n >= 8 and n_rows > 8 * n)
