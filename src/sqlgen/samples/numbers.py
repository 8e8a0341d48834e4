"""Numbers, with a decimal point or a decimal comma, and with or without thousands separators."""

import re
from dataclasses import replace

from sqlgen.compiler.filters import literal
from sqlgen.errors import RunError
from sqlgen.samples.advice import advice_on_text
from sqlgen.samples.cells import Column, matches

MARKS = (".", ",")
_SPACERS = " '\u2019\u00a0\u202f"
MINUS = "\u2212"
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|kr\\.?|zł|Kč"
_CURRENCY = rf"(?:[A-Z]{{0,2}}\p{{Sc}}|{_CODES})"
_GAP = "[ \u00a0\u202f]*"


def is_number(mark: str) -> str:
    """Groups of two digits before the last of three are India's lakhs and crores."""
    separator = f"[{_SPACERS}{',' if mark == '.' else '.'}]"
    grouped = rf"[1-9]\d{{0,2}}({separator}\d{{3}})+"
    grouped += r"|[1-9]\d?(,\d\d)+,\d{3}" if mark == "." else ""
    digits = rf"(\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+"
    return matches(rf"[-+{MINUS}]?(({digits})([eE][+-]?\d+)?|(?i:inf|infinity))")


def number(mark: str, kind: str = "DOUBLE") -> str:
    """A value that `is_number`, as a number."""
    dropped = _SPACERS + ("," if mark == "." else ".")
    replaced = literal(mark + MINUS + dropped)
    return f"TRY_CAST(translate(v, {replaced}, '.-') AS {kind})"


def marks_that_fit(column: Column) -> set[str]:
    """The decimal marks under which every value is a number."""
    fits = column.summarise(*(f"bool_and({is_number(mark)})" for mark in MARKS))
    return {mark for mark, does_fit in zip(MARKS, fits, strict=True) if does_fit}


def as_amounts(column: Column) -> Column:
    """Without a currency, and with a minus in front where accountants write (5) or 5-."""
    steps = (
        # Excel's accounting format writes 0 as a dash.
        (rf"^(?:{_CURRENCY}{_GAP}-|-{_GAP}{_CURRENCY})$", "0"),
        (rf"^([-+{MINUS}(]?){_GAP}{_CURRENCY}{_GAP}(.+)$", r"\1\2"),
        (rf"^(.*[\d)-]){_GAP}{_CURRENCY}(\)?)$", r"\1\2"),
        (r"^\(([\d.,].*)\)$|^([\d.,].*)-$", r"-\1\2"),
    )
    cleaned = "{}"
    for pattern, replacement in steps:
        cleaned = f"regexp_replace({cleaned}, {literal(pattern)}, {literal(replacement)})"
    return replace(column, cleaned=cleaned)


def looks_like_an_amount(text: str) -> bool:
    """Unlike a date or a code, it has one run of digits and their separators."""
    return bool(re.fullmatch(rf"\D{{0,5}}\d[\d.,{_SPACERS}]*\D{{0,5}}", text))


def as_read(column: Column) -> tuple[Column, set[str]]:
    """The column, as amounts if only that makes it numbers, and the marks that fit it."""
    sample = column.sample
    fits, is_needed = marks_that_fit(column), column.is_in(sample.numbers)
    if fits or (column.is_in(sample.labels | sample.texts | sample.dates) and not is_needed):
        return column, fits
    sign = f"nullif(regexp_extract(v, {literal(_CURRENCY)}), '')"
    first, last = column.summarise(f"min({sign})", f"max({sign})")
    amounts = as_amounts(column)
    fits = marks_that_fit(amounts) if first or is_needed else set()
    if fits and first != last and is_needed:
        raise RunError(
            f"the column '{column.name}' mixes currencies, such as {first} and {last}. "
            "Convert its amounts to one."
        )
    return (amounts, fits) if is_needed or (fits and first == last) else (column, set())


def mark_of_file(read: list[tuple[Column, set[str]]], delimiter: str) -> str | None:
    """The mark that the file's clear columns agree on.

    A column that the spec does not use as a number may be a list such as 1,2 or a version such as
    1.0. So it can confirm the mark that the delimiter suggests, but not overrule it.
    """
    usual = "," if delimiter == ";" else "."
    clear = [(c, min(marks)) for c, marks in read if len(marks) == 1]
    if shown := {mark for column, mark in clear if column.is_in(column.sample.numbers)}:
        return shown.pop() if len(shown) == 1 else None
    shown = {mark for _, mark in clear}
    return usual if delimiter == "," or shown == {usual} else None


def choose_mark(column: Column, fits: set[str], of_file: str | None, delimiter: str) -> str | None:
    """None if the column does not hold numbers. One that must is refused with the cause."""
    given, is_needed = column.sample.options.decimal, column.is_in(column.sample.numbers)
    fits = fits & {given} if given else fits
    if not fits and is_needed:
        _refuse_text(column, given or of_file or ".")
    # No delimiter shows whether 1.200 € is more than a thousand.
    is_money = column.cleaned != "{}" and len(fits) == 2 and of_file != ","
    if is_money and (doubtful := column.first("contains(v, '.')")):
        _refuse_doubt(column, doubtful.text)
        return None
    if len(fits) < 2 or of_file:
        return of_file if len(fits) == 2 else next(iter(fits), None)
    doubtful = column.first("regexp_matches(v, '[.,]')")
    if doubtful is None or ("." in doubtful.text and delimiter != ";"):
        return "."
    _refuse_doubt(column, doubtful.text)
    return None


def _refuse_doubt(column: Column, text: str) -> None:
    """A column that the spec does not compute with stays text."""
    if column.is_computed_with:
        raise RunError(
            f"in the column '{column.name}', {text!r} may have a decimal mark or a "
            "thousands separator. Give the source decimal: ',' or decimal: '.'."
        )


def _refuse_text(column: Column, mark: str) -> None:
    if found := column.first(f"NOT {is_number(mark)}"):
        raise RunError(
            f"the column '{column.name}' must hold numbers like 1234{mark}5, but row {found.row} "
            f"has {found.text!r}. {advice_on_text(column)}"
        )
