"""Dates and timestamps in their usual spellings. Day and month are never told apart by a guess."""

import re

from sqlgen.compiler.filters import literal
from sqlgen.errors import RunError
from sqlgen.samples.cells import Column, matches

_TIME = r"[ T,]+(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?) ?((?i:[ap]m))? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$"
# The date alone, with one space between its parts.
_PARTS = f"regexp_replace(regexp_replace(v, {literal(_TIME)}, ''), '[-/., ]+', ' ', 'g')"
_PARTS = f"regexp_replace({_PARTS}, '(?i)Sept ', 'Sep ')"
_NAME = r"[A-Za-z]{3,9}"

# Each shape of a date, and the formats that it may have.
Shapes = dict[str, list[str]]
_CLEAR: Shapes = {
    r"\d{4} \d\d? \d\d?": ["%Y %m %d"],
    rf"\d\d? {_NAME} \d{{4}}": ["%d %b %Y", "%d %B %Y"],
    rf"\d\d? {_NAME} \d\d": ["%d %b %y", "%d %B %y"],
    rf"{_NAME} \d\d? \d{{4}}": ["%b %d %Y", "%B %d %Y"],
}
_MONTHS: Shapes = {
    r"\d{4} \d\d?": ["%Y %m"],
    r"\d\d? \d{4}": ["%m %Y"],
    rf"{_NAME} \d{{4}}": ["%b %Y", "%B %Y"],
    rf"{_NAME} \d\d": ["%b %y", "%B %y"],
}
# 2024-Q1, Q1 2024, 2024M01 and the ISO week 2024-W05, each as its first day.
_YEAR = f"TRY_CAST(regexp_extract({_PARTS}, '\\d{{4}}') AS INT)"
_COUNT = f"TRY_CAST(regexp_extract({_PARTS}, '(?i)[QMW](\\d\\d?)', 1) AS INT)"
_MONDAY = f"CAST(date_trunc('week', make_date({_YEAR}, 1, 4)) AS DATE) + 7 * ({_COUNT} - 1)"
_PERIODS = {
    r"(?i)\d{4} ?Q[1-4]|Q[1-4] \d{4}": f"make_date({_YEAR}, 3 * {_COUNT} - 2, 1)",
    r"(?i)\d{4} ?M(0?[1-9]|1[0-2])": f"make_date({_YEAR}, {_COUNT}, 1)",
    r"(?i)\d{4} ?W\d\d?": f"CASE WHEN isoyear({_MONDAY}) = {_YEAR} THEN {_MONDAY} END",
}
_LONG, _SHORT = r"\d\d? \d\d? \d{4}", r"\d\d? \d\d? \d\d"
_ORDERS: dict[str, Shapes] = {
    "dd/mm/yyyy": {_LONG: ["%d %m %Y"], _SHORT: ["%d %m %y"]},
    "mm/dd/yyyy": {_LONG: ["%m %d %Y"], _SHORT: ["%m %d %y"]},
    "yy/mm/dd": {r"\d\d \d\d \d\d": ["%y %m %d"]},
}
# Text in place of a date, such as "not shipped".
_IS_NOTE = matches(r"\D*")


def typed_dates(column: Column) -> str | None:
    """An expression on `v`, or None if the column does not hold dates.

    One that must is refused with the cause. In any other, 10-11-12 and 2024-01 may be codes.
    """
    sample, is_needed = column.sample, column.is_in(column.sample.dates)
    given = sample.options.date_format
    orders = [given] if given in _ORDERS else list(_ORDERS)
    readings = {order: _day(order, is_needed) for order in orders}
    is_read = {order: f"{day} IS NOT NULL" for order, day in readings.items()}
    excuse = f" OR {_IS_NOTE}" if is_needed else ""
    *fit, has_times, has_codes, only_notes = column.summarise(
        *(f"bool_and({test}{excuse})" for test in is_read.values()),
        f"bool_or(regexp_matches(v, {literal(_TIME)}))",
        f"bool_or(regexp_full_match({_PARTS}, {literal(_SHORT)}))",
        f"coalesce(bool_and({_IS_NOTE}), false)",
    )
    fitting = [order for order, does_fit in zip(orders, fit, strict=True) if does_fit is not False]
    may_be_codes = has_codes and not (given or column.is_computed_with)
    if not is_needed and (not fitting or fit[0] is None or may_be_codes):
        return None
    if not fitting or only_notes:
        _refuse_misfit(column, list(is_read.values()), only_notes)
    day = readings[fitting[0]]
    for other in fitting[1:]:
        if found := column.first(f"{day} <> {readings[other]}"):
            if not (is_needed or column.is_computed_with):
                return None
            choices = " or ".join(f"date_format: {order}" for order in fitting)
            raise RunError(
                f"the dates in '{column.name}', such as {found.text!r} in row {found.row}, are "
                f"ambiguous: nothing shows which part is the day. Give the source {choices}."
            )
    if is_needed and (note := column.first(_IS_NOTE)):
        sample.warn(
            f"{note.total:,} cell(s) of '{column.name}' hold text, such as {note.text!r}. "
            "They count as missing dates."
        )
    return f"{day} + {_time_of_day()}" if has_times else day


def may_hold_dates(column: Column) -> bool:
    """False if its values rule that out, in a column that the spec does not take for dates."""
    shapes = "|".join([*_CLEAR, _LONG, _SHORT])
    return column.summarise(f"bool_and(regexp_full_match({_PARTS}, {literal(shapes)}))") != [False]


def _day(order: str, with_periods: bool) -> str:
    shapes = _CLEAR | _ORDERS[order] | (_MONTHS if with_periods else {})
    days = {shape: f"try_strptime({_PARTS}, {formats})" for shape, formats in shapes.items()}
    cases = " ".join(
        f"WHEN regexp_full_match({_PARTS}, {literal(shape)}) THEN {day}"
        for shape, day in ((_PERIODS if with_periods else {}) | days).items()
    )
    return f"CAST(CASE {cases} END AS DATE)"


def _time_of_day() -> str:
    """The clock time as it is written, whatever its zone."""
    clock = f"coalesce(TRY_CAST(regexp_extract(v, {literal(_TIME)}, 1) AS TIME), TIME '00:00')"
    half = f"upper(regexp_extract(v, {literal(_TIME)}, 2))"
    is_off = f"{half} <> '' AND ({half} = 'PM') <> (hour({clock}) >= 12)"
    return f"({clock} + to_hours(CASE WHEN {is_off} THEN 12 ELSE 0 END))"


def _refuse_misfit(column: Column, is_read: list[str], only_notes: bool) -> None:
    unread = (
        f"v IS NOT NULL AND NOT ({' OR '.join([*is_read, 'false' if only_notes else _IS_NOTE])})"
    )
    if found := column.first(unread):
        if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", found.text):
            raise RunError(
                f"the column '{column.name}' has {found.text!r} in row {found.row}, which looks "
                "like one of Excel's serial dates. If all its dates are such numbers, give the "
                "source 'date_format: excel'. If not, format the whole column as dates."
            )
        raise RunError(
            f"the column '{column.name}' must hold dates, but row {found.row} has {found.text!r}. "
            "Write it like 2024-01-31, check the source's 'date_format', or list it as 'missing'."
        )
    first, second, *_ = (column.first(f"NOT ({test} OR {_IS_NOTE})") for test in is_read)
    examples = " and ".join(repr(found.text) for found in (first, second) if found)
    raise RunError(
        f"the column '{column.name}' mixes orders of day and month, as in {examples}. "
        "Write its dates like 2024-01-31."
    )
