"""How a table and its values read, on a terminal and on a page."""

from typing import Any

from sqlgen.table import Table


def readable(table: Table) -> Table:
    """A summary of a few wide rows is turned on its side."""
    if not 0 < len(table) <= 4 or {"status", "n_skipped"}.isdisjoint(table.columns):
        return table
    columns = [" " * n for n in range(len(table) + 1)]
    return Table(columns, ([name, *(row[name] for row in table)] for name in table.columns))


def numeric_columns(table: Table) -> set[str]:
    return {name for row in table for name, value in row.items() if isinstance(value, int | float)}


def figure(value: object) -> str:
    """Few digits, since a forecast or a held-out metric has no more that mean anything."""
    if not isinstance(value, float):
        return cell_text(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def cell_text(value: Any) -> str:
    """Control characters are spelt out, so that a terminal's escapes in the data do nothing."""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:.6g}"
    text = "" if value is None else str(value)
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
