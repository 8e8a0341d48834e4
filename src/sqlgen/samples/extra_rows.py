"""A spreadsheet's row of units, and its rows of totals, which would be fitted as data."""

import re
from math import isclose
from typing import Any

from sqlgen.compiler.filters import literal
from sqlgen.errors import RunError
from sqlgen.samples import numbers
from sqlgen.samples.cells import CELLS, HEAD_ROWS, Column, is_marker

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum)( ?:)?", re.IGNORECASE)
_STATISTIC = re.compile(r"(average|avg|mean|median|count|m(in|ax)(imum)?):?", re.IGNORECASE)
_NAMES_A_TOTAL = literal(r"(?i)\b(sub)?(total|sum)")
_STARTS_AS_A_NUMBER = re.compile(rf"[-+({numbers.MINUS}]?\W?\s?\d")
# Fewer values than this may well add up to the next by chance.
_LEAST_SUMMED = 4

Row = dict[str, str]


def drop_extra_rows(columns: list[Column]) -> None:
    engine = columns[0].engine
    [ends] = engine.fetch(f"SELECT min(rowid) AS first, max(rowid) AS last FROM {CELLS}")
    if ends["first"] == ends["last"]:
        return
    if _drop_units(columns, ends["first"]):
        ends["first"] += 1
    if not _drop_totals(columns, _drop_statistics(columns, ends["last"]), "last"):
        _drop_totals(columns, ends["first"], "first")


def _drop_units(columns: list[Column], place: int) -> bool:
    """No value is in that row, and some words of it head columns of numbers."""
    row = _filled(columns, place)
    if any(map(_STARTS_AS_A_NUMBER.match, row.values())):
        return False
    below = [c.within(f"rowid > {place}") for c in columns if c.cell in row]
    units = [row[c.cell] for c in below if not is_marker(row[c.cell]) and _holds_numbers(c)]
    if not units or not all(_is_unique(c, row[c.cell]) for c in below):
        return False
    _delete(columns, f"rowid = {place}")
    columns[0].sample.warn(
        f"the row under the header holds units, such as {units[0]!r}. It is passed over."
    )
    return True


def _drop_statistics(columns: list[Column], last: int) -> int:
    """Closing rows such as Average, if a total stands among them. Returns the last that is left."""
    totals: list[int] = []
    others: list[tuple[str, int]] = []
    for place in range(last, 0, -1):
        label = next(iter(_filled(columns, place).values()), "")
        if _TOTAL.fullmatch(label) and not totals:
            totals.append(place)
        elif _STATISTIC.fullmatch(label) and label not in dict(others):
            others.append((label, place))
        else:
            break
    if not (totals and others):
        return last
    _delete(columns, f"rowid IN ({', '.join(str(place) for _, place in others)})")
    labels = ", ".join(repr(label) for label, _ in reversed(others))
    columns[0].sample.warn(f"the closing row(s) labelled {labels} are passed over.")
    return totals[0]


def _drop_totals(columns: list[Column], place: int, where: str) -> bool:
    """It is labelled as one, or else it looks unlike the others and holds their sums."""
    row = _filled(columns, place)
    others = [column.within(f"rowid <> {place}") for column in columns]
    labels = [c for c in others if c.cell in row and not re.search(r"\d", row[c.cell])]
    label = row[labels[0].cell] if labels else ""
    figures = [c for c in others if c.cell in row and c not in labels]
    if where == "last" and _TOTAL.fullmatch(label) and labels[0].cell == next(iter(row)):
        is_total = _is_unique(labels[0], label)
    else:
        odd = labels or [column for column in others if column.cell not in row]
        is_total = (
            len(labels) <= 1
            and all(numbers.looks_like_an_amount(row[c.cell]) for c in figures)
            and any(_is_unique(column, label) for column in odd)
            and _add_up(figures, row, 1)
        )
    if not is_total:
        return False
    if labels and _add_up(figures, row, 2):
        _drop_subtotals(labels[0], figures, row)
    _delete(columns, f"rowid = {place}")
    name = f", labelled {label!r}," if label else ""
    columns[0].sample.warn(
        f"the {where} row{name} holds totals. It is passed over. If it is data, move it further in."
    )
    return True


def _drop_subtotals(label: Column, figures: list[Column], total: Row) -> None:
    """The other rows add up to twice the total."""
    is_subtotal = f"regexp_matches({label.cell}, {_NAMES_A_TOTAL})"
    rest = [column.within(f"({is_subtotal}) IS NOT TRUE") for column in figures]
    if not _add_up(rest, total, 1):
        raise RunError(
            "the rows add up to twice their row of totals, so some must be subtotals. Delete them."
        )
    _delete([label], is_subtotal)
    label.sample.warn("the rows of subtotals are passed over.")


def _add_up(figures: list[Column], row: Row, times: int) -> bool:
    """Whether half the row's figures or more, `times` over, are the sums of their columns."""
    n_sums = sum(
        any(_is_sum(column, row[column.cell], mark, times) for mark in numbers.MARKS)
        for column in figures
    )
    return n_sums > 0 and 2 * n_sums >= len(figures)


def _is_sum(column: Column, text: str, mark: str, times: int) -> bool:
    number = f"CASE WHEN {numbers.is_number(mark)} THEN {numbers.number(mark)} END"

    def over(rows: str, *aggregates: str) -> list[Any]:
        values = f"SELECT {numbers.as_amounts(column).value} AS v FROM {rows}"
        query = f"SELECT {', '.join(aggregates)} FROM (SELECT {number} AS x FROM ({values}))"
        return list(column.engine.fetch(query)[0].values())

    [stated] = over(f"(SELECT {literal(text)} AS {column.cell})", "max(x)")
    aggregates = ("count(*)", "max(abs(x))", "count(nullif(x, 0))", "sum(x)")
    n_rows, largest, n_summed, total = over(f"(FROM {column.rows} LIMIT {HEAD_ROWS})", *aggregates)
    # A long file is summed only for a figure that stands out.
    if stated and n_rows == HEAD_ROWS and abs(stated) > (largest or 0):
        n_rows, largest, n_summed, total = over(column.rows, *aggregates)
    # The figures may be rounded for display.
    return (
        bool(stated) and n_summed >= _LEAST_SUMMED and isclose(total, times * stated, rel_tol=1e-4)
    )


def _filled(columns: list[Column], place: int) -> Row:
    items = ", ".join(f"{column.text} AS {column.cell}" for column in columns)
    rows = columns[0].engine.fetch(f"SELECT {items} FROM {CELLS} WHERE rowid = {place}")
    return {cell: text for row in rows for cell, text in row.items() if text}


def _is_unique(others: Column, text: str) -> bool:
    """A value that the column holds elsewhere is a label like any other."""
    same = f"coalesce({others.text}, '') = {literal(text)}"
    return not others.engine.fetch(f"SELECT 1 FROM {others.rows} WHERE {same} LIMIT 1")


def _holds_numbers(column: Column) -> bool:
    return bool(numbers.marks_that_fit(numbers.as_amounts(column)))


def _delete(columns: list[Column], condition: str) -> None:
    columns[0].engine.execute(f"DELETE FROM {CELLS} WHERE {condition}")
