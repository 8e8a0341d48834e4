"""Columns that a program wrote, and that DuckDB's own casts read as the careful rules would.

Those rules ask a dozen questions of every distinct value. Here the first rows suggest one kind
for a column, and one scan confirms it: of the file if that is clean, and else of the cells.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sqlgen.compiler.filters import literal
from sqlgen.samples import numbers
from sqlgen.samples.cells import BOOLEAN, CELLS, HEAD_ROWS, Column, matches
from sqlgen.samples.dates import may_hold_dates

_WHOLE = r"(?:0|-?[1-9]\d{0,17})"
_DAY = r"[1-9]\d{3}-\d\d-\d\d"
_SPELLINGS = {
    "BIGINT": _WHOLE,
    "DOUBLE": r"-?(?:0|[1-9]\d{0,17})(?:\.\d+)?(?:[eE][-+]?\d\d?)?",
    "DATE": _DAY,
    "TIMESTAMP": rf"{_DAY}[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{{1,6}})?",
}
# The usual markers of a missing value, which no cast takes for anything else.
_MISSING = r"NA|NULL|\\N"
_MARKS = {"BIGINT": set(numbers.MARKS), "DOUBLE": {"."}}
# The pattern of a wider row would outgrow the fast matcher.
_MAX_FIELDS = 60


class Plain(NamedTuple):
    """`value` is None for text. `marks` are the decimal marks that fit the column."""

    value: str | None
    marks: set[str]


def kinds_of_clean_file(head: list[Column], file: Path, delimiter: str) -> dict[str, str]:
    """The types for DuckDB to read, if the whole file has the spellings of these first rows.

    One pattern over the file's text takes a fraction of the time of one over each cell.
    """
    kinds, bar = _suggested_kinds(head, CELLS), re.escape(delimiter)
    if not kinds or len(head) > _MAX_FIELDS:
        return {}
    text = rf'[^"\n{bar}]*|"(?:[^"]|"")*"'
    fields = (
        f"(?:{_SPELLINGS[kinds[c.cell]]})?" if c.cell in kinds else f"(?:{text})" for c in head
    )
    rows = rf"\n*(?:{bar.join(fields)}(?:\n+|$))*"
    query = f"SELECT regexp_full_match(content, {literal(rows)}) AS fits"
    fits = head[0].engine.fetch(f"{query} FROM read_text({literal(str(file))})")[0]["fits"]
    return kinds if fits else {}


def plain_columns(columns: list[Column]) -> dict[str, Plain]:
    """By the names of their cells."""
    engine, head = columns[0].engine, f"(FROM {CELLS} LIMIT {HEAD_ROWS})"
    found = {c.cell: Plain(c.cell, _MARKS.get(c.kind, set())) for c in columns if c.kind}
    columns = [column for column in columns if not column.kind]
    kinds = _suggested_kinds(columns, head)
    tests = [f"bool_and({_is_plain(cell, kind)}) AS {cell}" for cell, kind in kinds.items()]
    confirmed = engine.fetch(f"SELECT {', '.join(tests)} FROM {CELLS}")[0] if tests else {}
    for cell, kind in kinds.items():
        if confirmed[cell]:
            found[cell] = Plain(f"TRY_CAST({cell} AS {kind})", _MARKS.get(kind, set()))
    if engine.fetch(f"SELECT 1 FROM {CELLS} LIMIT 1 OFFSET {HEAD_ROWS}"):
        for column in columns:
            if column.cell not in kinds and _is_text(replace(column, rows=head)):
                found[column.cell] = Plain(None, set())
    return found


def _suggested_kinds(columns: list[Column], head: str) -> dict[str, str]:
    options = [(column.cell, kind) for column in columns for kind in _allowed_kinds(column)]
    tests = [
        f"bool_and({_is_plain(cell, kind)}) AND bool_or({_shows(cell, kind)}) AS {cell}_{kind}"
        for cell, kind in options
    ]
    fits = columns[0].engine.fetch(f"SELECT {', '.join(tests)} FROM {head}")[0] if tests else {}
    return {cell: kind for cell, kind in options if fits[f"{cell}_{kind}"]}


def _allowed_kinds(column: Column) -> list[str]:
    """Those that its use in the spec would neither refuse nor read in another way."""
    sample = column.sample
    if column.is_in(sample.texts) or sample.options.missing:
        return []
    may_be_float = not column.is_in(sample.labels | sample.dates) and sample.options.decimal != ","
    kinds = ["BIGINT", "DOUBLE"] if may_be_float else ["BIGINT"]
    return kinds if column.is_in(sample.numbers) else [*kinds, "DATE", "TIMESTAMP"]


def _is_plain(cell: str, kind: str) -> str:
    test = f"regexp_full_match({cell}, {literal(f'{_SPELLINGS[kind]}|{_MISSING}')})"
    if kind in _MARKS:
        return test
    # 2023-02-29 has the right shape.
    return f"{test} AND (TRY_CAST({cell} AS {kind}) IS NOT NULL OR length({cell}) < 5)"


def _shows(cell: str, kind: str) -> str:
    """A value that is not missing. For a float, one whose point cannot separate thousands."""
    pattern = r"\.(?:\d\d?|\d{4,})(?:[eE]|$)|^-?0\.|\d{4}\." if kind == "DOUBLE" else r"\d"
    return f"regexp_matches({cell}, {literal(pattern)})"


def _is_text(head: Column) -> bool:
    """A type must fit every value, so the first rows can rule all of them out."""
    if head.is_in(head.sample.numbers | head.sample.dates):
        return False
    [is_boolean] = head.summarise(f"bool_and({matches(BOOLEAN)})")
    if is_boolean is not False or may_hold_dates(head):
        return False
    return not numbers.marks_that_fit(numbers.as_amounts(head))
