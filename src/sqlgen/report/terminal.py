"""Outputs as compact tables on a terminal."""

import io
import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from sqlgen.report.cells import cell_text, numeric_columns, readable
from sqlgen.running import Results
from sqlgen.spec.base import NOTES
from sqlgen.table import Table

MAX_ROWS = 40
# Outputs of which a few rows give the idea.
_LONG_OUTPUTS = (
    "predictions",
    "history",
    "fitted",
    "components",
    "archive",
    "backtest",
    "distribution",
    "row_factors",
    "column_factors",
)
# Wide enough that no number is ever cut short; a narrow terminal wraps the line instead.
_UNLIMITED = 100_000


def show(results: Results) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # In an ASCII locale, a name with an accent must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    console = Console(width=_UNLIMITED, highlight=False)
    for output in results.outputs:
        # The notes are shown as warnings, grouped by code.
        if output.internal or output.name in NOTES:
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
