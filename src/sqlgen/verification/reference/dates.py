"""A source's dates, by Python's calendar."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

from sqlgen.errors import RunError
from sqlgen.spec.sources import INTEGER_DATES

_SERIAL_ROUNDING = 1e-5


def read_date(value: Any, date_format: str | None, first_year: int = 1000) -> date | None:
    """None for a date that scripts skip."""
    day = _parse(value, date_format)
    return day if day and day.year >= first_year else None


def _parse(value: Any, date_format: str | None) -> date | None:
    if value is None:
        return None
    if date_format in INTEGER_DATES:
        if isinstance(value, date):
            raise RunError("Conversion Error: Unimplemented type for cast (DATE -> DOUBLE)")
        try:
            digits = float(value)
        except ValueError:
            raise RunError(f"'{value}' is not a date of the form {date_format}.") from None
        if date_format == "excel":
            return _serial(digits)
        if date_format == "yyyyww":
            return monday_of(*divmod(digits, 100))
        year, rest = divmod(digits * 100 + 1 if date_format == "yyyymm" else digits, 10_000)
        return date_of(year, *divmod(rest, 100))
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip())
        except ValueError:
            raise RunError(f"'{value}' is not a date. Write dates like 2024-01-31.") from None
    if not isinstance(value, date):
        raise RunError("Conversion Error: Unimplemented type for cast (BIGINT -> DATE)")
    return date_of(value.year, value.month, value.day)


def date_of(year: float, month: float, day: float) -> date | None:
    if 1000 <= year <= 8999 and all(part % 1 == 0 for part in (year, month, day)):
        with suppress(ValueError, OverflowError):
            return date(int(year), int(month), int(day))
    return None


def monday_of(year: float, week: float) -> date | None:
    if 1000 <= year <= 8999 and year % 1 == week % 1 == 0:
        with suppress(ValueError, OverflowError):
            return date.fromisocalendar(int(year), int(week), 1)
    return None


def read_hour(value: Any, date_format: str | None) -> int:
    """Of a value that `read_date` accepts."""
    if date_format == "excel":
        return int((float(value) + _SERIAL_ROUNDING) % 1 * 24)
    if isinstance(value, str) and not date_format:
        value = datetime.fromisoformat(value.strip())
    return value.hour if isinstance(value, datetime) else 0


def _serial(number: float) -> date | None:
    if not 61 <= number < 2_593_000:
        return None
    return date(1899, 12, 30) + timedelta(int(number + _SERIAL_ROUNDING))
