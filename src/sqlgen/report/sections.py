"""The parts of a page, and those that several models have."""

from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sqlgen.report.figures import Chart, chart, label, numbers
from sqlgen.report.queries import Extracts
from sqlgen.table import Table

MAX_PANELS = 12


class Section(NamedTuple):
    title: str
    note: str
    charts: list[Chart]
    rows: Table | None = None
    # Whether it stands before the notes.
    leads: bool = False


def largest_of(shown: int, total: int, what: str) -> str:
    return f" The {shown} largest of {total:,} {what}." if shown < total else ""


def convergence(data: Extracts) -> Section:
    histories = data.by_key("history", "iteration", 8, 200, thin=True)

    def draw(axes: Axes) -> None:
        lines = [
            axes.plot(numbers(h, "iteration"), numbers(h, "loss"))[0] for h in histories.values()
        ]
        axes.set(xlabel="iteration", ylabel="loss")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if data.keys and lines:
            axes.legend(lines, [f" {label(*key, limit=20)}" for key in histories])

    note = "The loss should level off." + largest_of(
        len(histories), data.count("summary"), "groups"
    )
    return Section("Convergence", note, [chart("Loss", draw)])
