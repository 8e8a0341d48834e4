"""Outputs as compact tables, and what a reader should be warned of."""

import io
import sys
from collections.abc import Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from sqlgen.compiler.script import Published
from sqlgen.running import Results
from sqlgen.table import Table

MAX_ROWS = 40
# Outputs of which a few rows give the idea.
_LONG_OUTPUTS = (
    "predictions",
    "history",
    "fitted",
    "backtest",
    "distribution",
    "row_factors",
    "column_factors",
)
_STATUS_HOLDERS = {"summary": "model(s)", "policy": "item(s)"}
# Wide enough that no number is ever cut short; a narrow terminal wraps the line instead.
_UNLIMITED = 100_000


def show(results: Results) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # In an ASCII locale, a name with an accent must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    console = Console(width=_UNLIMITED, highlight=False)
    for output in results.outputs:
        if output.internal:
            continue
        limit = 10 if output.name in _LONG_OUTPUTS else MAX_ROWS
        table = results.engine.fetch(output.listing, limit + 1)
        title = output.name
        if len(table) > limit:
            total = results.engine.fetch(f"SELECT COUNT(*) AS n FROM {output.table}")[0]["n"]
            title += f" (the first {limit} of {total:,} rows)"
            del table[limit:]
        console.print(Text(title, style="bold"))
        console.print(_draw(readable(table)))
        console.print()


def warnings(results: Results) -> Iterator[str]:
    for output in results.outputs:
        if "n_skipped" in output.columns and (skipped := _total("n_skipped", output, results)):
            has_reasons = "n_items" in output.columns
            reason = "as the summary details" if has_reasons else "for a missing or unusable value"
            yield f"{skipped:,} row(s) skipped, {reason}."
        if "n_filled" in output.columns and (filled := _total("n_filled", output, results)):
            yield f"{filled:,} period(s) had no value, and were filled as 'gaps' says."
        if output.name in _STATUS_HOLDERS and "status" in output.columns:
            query = (
                f"SELECT status, COUNT(*) AS n FROM {output.table} GROUP BY status ORDER BY status"
            )
            for row in results.engine.fetch(query):
                if row["status"] != "ok":
                    holders = _STATUS_HOLDERS[output.name]
                    yield f"{row['n']:,} {holders} with status {row['status']}."


def _total(column: str, output: Published, results: Results) -> int:
    return int(results.engine.fetch(f"SELECT SUM({column}) AS n FROM {output.table}")[0]["n"] or 0)


def readable(table: Table) -> Table:
    """A summary of a few wide rows is turned on its side."""
    if not 0 < len(table) <= 4 or {"status", "n_skipped"}.isdisjoint(table.columns):
        return table
    columns = [" " * n for n in range(len(table) + 1)]
    return Table(columns, ([name, *(row[name] for row in table)] for name in table.columns))


def numeric_columns(table: Table) -> set[str]:
    return {name for row in table for name, value in row.items() if isinstance(value, int | float)}


def cell_text(value: Any) -> str:
    """Control characters are spelt out, so that a terminal's escapes in the data do nothing."""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:.6g}"
    text = "" if value is None else str(value)
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _draw(table: Table) -> RichTable:
    numeric = numeric_columns(table)
    has_header = any(name.strip() for name in table.columns)
    drawn = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, show_header=has_header, padding=(0, 1, 0, 0)
    )
    for name in table.columns:
        drawn.add_column(_cell(name), justify="right" if name in numeric else "left")
    for row in table:
        drawn.add_row(*map(_cell, row.values()))
    return drawn


def _cell(value: Any) -> Text:
    """Text, so that rich's markup in the data takes no effect."""
    return Text(cell_text(value))
