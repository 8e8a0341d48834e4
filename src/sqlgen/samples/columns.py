"""The types of a delimited file's columns.

A column gets a type only if every value has it, so that nothing is changed by a guess: 007 stays a
code, and NA is missing only among numbers, dates or booleans.
"""

from sqlgen.compiler.filters import literal
from sqlgen.samples import numbers
from sqlgen.samples.cells import BOOLEAN, CELLS, GUARDED_FORMULA, Column, matches
from sqlgen.samples.dates import typed_dates
from sqlgen.samples.plain import plain_columns

# Leading zeros, or more digits than a bigint holds, mark a code.
_CODE = r"[-+]?(0\d.*|\d{19,})"


def typed_values(columns: list[Column], delimiter: str) -> list[str]:
    """For each column, an expression on its cells."""
    plain = plain_columns(columns)
    read = [(c, plain[c.cell].marks) if c.cell in plain else numbers.as_read(c) for c in columns]
    of_file = numbers.mark_of_file(read, delimiter)
    return [
        (plain[column.cell].value or _label(column))
        if column.cell in plain
        else _typed(column, marks, of_file, delimiter)
        for column, marks in read
    ]


def _typed(column: Column, fits: set[str], of_file: str | None, delimiter: str) -> str:
    sample = column.sample
    if column.is_in(sample.texts):
        return _label(column)
    count, is_boolean, is_clear, has_digits, is_digits = column.summarise(
        "count(*)",
        f"bool_and({matches(BOOLEAN)})",
        # Postgres writes t and f. One of them alone, or a capital, may as well be a code.
        "bool_and(length(v) > 1) OR (count(*) = 2 AND min(v) = 'f' AND max(v) = 't')",
        "bool_and(regexp_matches(v, '[0-9]'))",
        f"bool_and({matches(r'[0-9]+([.]0*)?')})",
    )
    if is_boolean and (is_clear or column.is_in(sample.numbers)) and not column.is_in(sample.dates):
        return f"CAST({column.value} AS BOOLEAN)"
    if column.is_in(sample.dates) and not is_digits:
        return column.applied(typed_dates(column) or "NULL")
    if not count and column.is_in(sample.numbers):
        return "CAST(NULL AS DOUBLE)"
    mark = numbers.choose_mark(column, fits, of_file, delimiter)
    typed = _number(column, mark) if mark else typed_dates(column) if has_digits else None
    return column.applied(typed) if typed else _label(column)


def _number(column: Column, mark: str) -> str | None:
    """None for codes that only look like numbers."""
    whole = numbers.number(mark, "BIGINT")
    as_float = f"replace(CAST({numbers.number(mark)} AS VARCHAR), '.', '{mark}')"
    is_whole, has_codes, keeps_spelling = column.summarise(
        f"bool_and(NOT regexp_matches(v, '[{mark}a-zA-Z]') AND {whole} IS NOT NULL)",
        f"bool_or({matches(_CODE)})",
        f"bool_and(v IN (CAST({whole} AS VARCHAR), {as_float}))"
        f" AND count(*) IN (count(DISTINCT {whole}), count(DISTINCT {as_float}))",
    )
    # As labels, 1.1 and 1.10 are two, and 12E3 is not 12000.
    is_changed = column.is_in(column.sample.labels) and not keeps_spelling
    if (has_codes or is_changed) and not column.is_in(column.sample.numbers):
        return None
    return whole if is_whole else numbers.number(mark)


def _label(column: Column) -> str:
    if column.is_in(column.sample.labels):
        distinct = f"(SELECT DISTINCT {column.cell} FROM {CELLS})"
        is_marker = "v IS NULL AND label IS NOT NULL AND label NOT ILIKE 'none'"
        n_padded, n_labels, n_folded, has_markers = column.engine.fetch(
            "SELECT count(label), count(DISTINCT label), count(DISTINCT lower(label)),"
            f" bool_or({is_marker})"
            f" FROM (SELECT {column.text} AS label, {column.value} AS v FROM {distinct})"
        )[0].values()
        if has_markers and (found := column.first(is_marker)):
            column.sample.warn(
                f"{found.text!r} is read as a value of '{column.name}', in {found.total:,} row(s). "
                "If it means missing, list it under the source's 'missing'."
            )
        if n_padded > n_labels:
            column.sample.warn(f"values of '{column.name}' that differ only in padding are merged.")
        if n_labels > n_folded:
            column.sample.warn(
                f"values of '{column.name}' that differ only in case are kept apart."
            )
    # An apostrophe that keeps a spreadsheet from running a formula is no part of the text.
    unguarded = f"regexp_replace({column.text}, {literal(GUARDED_FORMULA)}, '\\1')"
    return f"CASE WHEN prefix({column.cell}, '''') THEN {unguarded} ELSE {column.text} END"
