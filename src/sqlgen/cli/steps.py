"""Showing which step a long command is at."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

QUIET_SECONDS = 5.0


@contextmanager
def shown_steps() -> Iterator[Callable[[str], None]]:
    """On standard error: a line that changes in place, or in a log a line for each step."""
    with _on_a_terminal() if sys.stderr.isatty() else _in_a_log() as show:
        yield show


@contextmanager
def _on_a_terminal() -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as line:
        task = line.add_task("", total=None)
        yield lambda step: line.update(task, description=step)


@contextmanager
def _in_a_log() -> Iterator[Callable[[str], None]]:
    """A command that is soon done says nothing."""
    unsaid: list[str] = []
    is_slow, lock = threading.Event(), threading.Lock()

    def show(*steps: str) -> None:
        with lock:
            unsaid.extend(steps)
            if unsaid and is_slow.is_set():
                click.echo(f"{unsaid[-1]} ...", err=True)
                unsaid.clear()

    def speak_up() -> None:
        is_slow.set()
        show()

    timer = threading.Timer(QUIET_SECONDS, speak_up)
    timer.start()
    try:
        yield show
    finally:
        timer.cancel()
        timer.join()
