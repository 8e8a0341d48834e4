"""Numbers, with a decimal point or a decimal comma, and with or without thousands separators."""

from sqlgen.compiler.filters import literal
from sqlgen.errors import RunError
from sqlgen.samples.cells import Column, matches

MARKS = (".", ",")
_SPACERS = " '\u2019\u00a0\u202f"
_MINUS = "\u2212"


def is_number(mark: str) -> str:
    """Groups of two digits before the last of three are India's lakhs and crores."""
    separator = f"[{_SPACERS}{',' if mark == '.' else '.'}]"
    grouped = rf"[1-9]\d{{0,2}}({separator}\d{{3}})+"
    grouped += r"|[1-9]\d?(,\d\d)+,\d{3}" if mark == "." else ""
    digits = rf"(\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+"
    return matches(rf"[-+{_MINUS}]?(({digits})([eE][+-]?\d+)?|(?i:inf|infinity))")


def number(mark: str, kind: str = "DOUBLE") -> str:
    """A value that `is_number`, as a number."""
    dropped = _SPACERS + ("," if mark == "." else ".")
    replaced = literal(mark + _MINUS + dropped)
    return f"TRY_CAST(translate(v, {replaced}, '.-') AS {kind})"


def marks_that_fit(column: Column) -> set[str]:
    """The decimal marks under which every value is a number."""
    fits = column.summarise(*(f"bool_and({is_number(mark)})" for mark in MARKS))
    return {mark for mark, does_fit in zip(MARKS, fits, strict=True) if does_fit}


def mark_of_file(columns: list[Column], fits: list[set[str]], delimiter: str) -> str | None:
    """The mark that the file's clear columns agree on.

    A column that the spec does not use as a number may be a list such as 1,2 or a version such as
    1.0. So it can confirm the mark that the delimiter suggests, but not overrule it.
    """
    usual = "," if delimiter == ";" else "."
    clear = [(c, min(marks)) for c, marks in zip(columns, fits, strict=True) if len(marks) == 1]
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
    if len(fits) < 2 or of_file:
        return of_file if len(fits) == 2 else next(iter(fits), None)
    doubtful = column.first("regexp_matches(v, '[.,]')")
    if doubtful is None or ("." in doubtful.text and delimiter != ";"):
        return "."
    if column.is_computed_with:
        raise RunError(
            f"in the column '{column.name}', {doubtful.text!r} may have a decimal mark or a "
            "thousands separator. Give the source decimal: ',' or decimal: '.'."
        )
    return None


def _refuse_text(column: Column, mark: str) -> None:
    if found := column.first(f"NOT {is_number(mark)}"):
        raise RunError(
            f"the column '{column.name}' must hold numbers like 1234{mark}5, but row {found.row} "
            f"has {found.text!r}. Correct it, or list such text under the source's 'missing'. "
            "In a regression, a column of labels belongs under 'categorical'."
        )
