"""A progress bar for a running script."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from sqlgen.engines.base import Progress


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """Drawn on standard error, if that is a terminal. It pulses until it hears of a statement."""
    if not sys.stderr.isatty():
        yield None
        return
    columns = (TextColumn("Running"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Bar(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
