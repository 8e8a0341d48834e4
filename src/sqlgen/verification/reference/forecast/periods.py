"""The calendar of a forecast: consecutive periods have consecutive numbers."""

from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from pydantic import ConfigDict

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import Fiscal as FiscalSource
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.dates import date_of, monday_of, read_date, read_hour
from sqlgen.verification.reference.fiscal import Fiscal

_MONTHS = {"month": 1, "quarter": 3, "year": 12}


class WithPeriods(FiscalSource):
    """A spec's `calendar`, once it has been read."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    periods: Fiscal


def with_periods(spec: ForecastSpec, database: DuckDB) -> ForecastSpec:
    if not spec.calendar:
        return spec
    read = WithPeriods.model_construct(**vars(spec.calendar), periods=Fiscal(spec, database))
    return spec.model_copy(update={"calendar": read})


def fiscal_of(spec: ForecastSpec) -> Fiscal | None:
    return spec.calendar.periods if isinstance(spec.calendar, WithPeriods) else None


class Moment(NamedTuple):
    """`day` is an ordinal, or the index."""

    period: int
    day: int
    hour: int = 0


def read_moment(time: list[Any], spec: ForecastSpec, date_format: str | None) -> Moment | None:
    if None in time:
        return None
    if spec.unit == "index":
        index = float(time[0])
        return Moment(int(index), int(index)) if abs(index) <= 1e15 and index % 1 == 0 else None
    if len(time) == 1 and (spec.time.column or len(spec.time.parts) > 1):
        day = read_date(time[0], date_format)
    else:
        parts = dict(zip(spec.time.parts, map(float, time), strict=True))
        month = parts.get("month", 3 * parts.get("quarter", 1) - 2)
        if "week" in parts:
            day = monday_of(parts["year"], parts["week"])
        else:
            day = date_of(parts["year"], month, parts.get("day", 1))
    if day is None or (spec.calendar and period_of(day, spec) < 0):
        return None
    hour = read_hour(time[0], date_format) if spec.has_clock else 0
    return Moment(period_of(day, spec, hour), day.toordinal(), hour)


def period_of(day: date, spec: ForecastSpec, hour: int = 0) -> int:
    """Below 0 outside the user's calendar."""
    if fiscal := fiscal_of(spec):
        return fiscal.period_of(day.toordinal()) or -1000
    if spec.unit in _MONTHS:
        return (12 * day.year + day.month - 1) // _MONTHS[spec.unit]
    if spec.unit == "week":
        return (day.toordinal() - 1 - spec.first_weekday) // 7
    return 24 * day.toordinal() + hour if spec.unit == "hour" else day.toordinal()


def first_day(period: int, spec: ForecastSpec) -> date:
    if fiscal := fiscal_of(spec):
        return fiscal.first_day(period)
    if spec.unit in _MONTHS:
        year, month = divmod(period * _MONTHS[spec.unit], 12)
        return date(year, month + 1, 1)
    if spec.unit == "week":
        return date.fromordinal(7 * period + 1 + spec.first_weekday)
    return date.fromordinal(period // 24 if spec.unit == "hour" else period)


def period_value(period: int, spec: ForecastSpec) -> date | int:
    if spec.unit == "hour":
        return datetime.fromordinal(period // 24) + timedelta(hours=period % 24)
    return period if spec.unit == "index" else first_day(period, spec)


def period_text(period: int, spec: ForecastSpec) -> str:
    value = period_value(period, spec)
    return value.isoformat(" ", "minutes") if isinstance(value, datetime) else str(value)
