"""Guessing a forecast's time, value and series."""

from datetime import datetime, timedelta
from itertools import pairwise
from math import gcd
from statistics import median

from sqlgen.errors import UsageError
from sqlgen.starter.causes import causes_among
from sqlgen.starter.choosing import ITEMS, Guesses, amount, chosen, dates_of, keys_among, pick
from sqlgen.starter.profile import Facts, Profile

# The parts that may stand beside a year, the finest last.
_PARTS = {"quarter": ("quarter|qtr", 4), "month": ("month|mon", 12), "week": ("(iso)?week|wk", 53)}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_AS_TIME = {
    "yyyymmdd": "try_strptime(CAST(CAST({0} AS BIGINT) AS VARCHAR), '%Y%m%d')",
    "excel": "TIMESTAMP '1899-12-30' + to_minutes(CAST(nullif({0}, 0) * 1440 AS BIGINT))",
    None: "TRY_CAST({0} AS TIMESTAMP)",
}


def guess(profiles: list[Profile], model: str, value_name: str | None) -> Guesses:
    [profile] = profiles
    value = profile.find(value_name)
    dates, parts = dates_of(profile, value), _calendar_parts(profile)
    week_start = None
    if dates and (dates[0].n_distinct > 1 or not parts):
        time = {"column": dates[0]}
        frequency, week_start = _frequency(profile, dates[0])
    elif parts:
        frequency = list(parts)[-1]
        time = {"year": parts["year"], frequency: parts[frequency]}
    else:
        counters = [c for c in profile.columns if c.kind == "integer" and c != value]
        counter = pick(profile, counters, "t|time|period|index|step", "a column of dates")
        time, frequency = {"column": counter}, "index"
    rest = [c for c in profile.columns if c not in (*dates, *time.values(), *parts.values())]
    causes = causes_among(profile, [column for column in rest if column != value])
    # A table of prices alone is there to forecast them.
    if not any(c.is_number and c not in causes.columns for c in rest):
        causes = causes_among(profile, [])
    rest = [column for column in rest if column not in causes.columns]
    value = amount(profile, rest, value)
    keys = [c for c in keys_among(profile, rest, value) if 1 < c.n_distinct <= profile.n_rows / 2]
    keys = [c for c in keys if c.kind == "label" or c.is_code or c.is_called(ITEMS)]
    if any(key.is_called("month|quarter") for key in keys) and frequency == "year":
        raise UsageError(f"{profile.label}: write the months or quarters as numbers, or as dates.")
    series = [pick(profile, sorted(keys, key=lambda c: c.is_place), ITEMS, "")] if keys else []
    numbers = [c for c in rest if c.is_measure and c.n_distinct > 1 and c not in (value, *keys)]
    reasons = dict.fromkeys(parts.values(), "the time says this already")
    reasons |= dict.fromkeys(numbers, "one value is forecast; if this moves it, make it a driver")
    used = [*time.values(), value, *series, *causes.columns]
    otherwise = "the rows are summed over it; to tell its values apart, add it to series"
    return {
        "source": chosen(profile, used, reasons, otherwise, time.get("column")),
        "time": {part: column.name for part, column in time.items()},
        "frequency": frequency,
        "week_start": week_start,
        "value": value.name,
        "series": [column.name for column in series],
        "causes": causes,
    }


def _calendar_parts(profile: Profile) -> dict[str, Facts]:
    """A year, and any of its parts that have columns of their own."""
    years = [
        c for c in profile.columns if c.is_called("(iso)?year|yr") and c.lies_within(1000, 8999)
    ]
    parts = {"year": years[0]} if years else {}
    for part, (names, count) in _PARTS.items() if years else ():
        for column in profile.columns:
            # The week of a month, or a day of the week, is no part of a year.
            is_other = column.is_called("day|of") and not column.is_called("year")
            if column.is_called(names) and column.lies_within(1, count) and not is_other:
                parts.setdefault(part, column)
    return parts


def _frequency(profile: Profile, column: Facts) -> tuple[str, str | None]:
    """The dates' own spacing, or for raw lines a period that gives a history of useful length.

    With it, the day on which weekly rows are dated, unless that is Monday.
    """
    if column.date_format in ("yyyymm", "yyyyww"):
        return "month" if column.date_format == "yyyymm" else "week", None
    found = profile.value(f"list(DISTINCT {_AS_TIME[column.date_format]})", column)
    times = sorted(time for time in found if isinstance(time, datetime))
    if _is_hourly(times, profile.is_cut):
        return "hour", None
    days = sorted({time.date() for time in times})
    spacing = min(((later - day).days for day, later in pairwise(days)), default=31)
    for frequency, least in (("year", 360), ("quarter", 80), ("month", 20)):
        if spacing >= least:
            return frequency, None
    if spacing >= 5:
        weekday, *others = {day.weekday() for day in days}
        return "week", _WEEKDAYS[weekday] if weekday and not others else None
    span = (days[-1] - days[0]).days
    if span < 120 or (profile.n_rows == len(days) and profile.n_all > 0.7 * span):
        return "day", None
    return "week" if span < 730 else "month", None


def _is_hourly(times: list[datetime], is_cut: bool) -> bool:
    """Readings keep to a grid of an hour or less. The times of single sales do not."""
    steps = [later - time for time, later in pairwise(times)]
    is_on_a_grid = not any(step % timedelta(minutes=5) for step in steps)
    seconds = [int(step.total_seconds()) for step in steps]
    # Part of a table lacks most neighbours, but still shows the grid.
    return bool(steps) and is_on_a_grid and (gcd(*seconds) if is_cut else median(seconds)) <= 3600
