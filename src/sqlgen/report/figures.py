"""Charts as SVG that can stand inside a page."""

import io
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sqlgen.table import Row

BLUE, ORANGE, GREY = "#2563a8", "#d9731a", "#8a8f98"
_STYLE: dict[Any, Any] = {
    # Text stays text, for the browser to draw, and a $ in a user's name starts no formula.
    "svg.fonttype": "none",
    "text.parse_math": False,
    "svg.hashsalt": "sqlgen",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "date.converter": "concise",
    "legend.frameon": False,
}


class Chart(NamedTuple):
    caption: str
    svg: str


def chart(caption: str, draw: Callable[[Axes], object], height: float = 2.7) -> Chart:
    text = io.StringIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((5.2, height), layout="constrained")
        draw(figure.subplots())
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    svg = text.getvalue()
    # HTML needs no namespaces, and a page without an address in it is plainly offline.
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)
    return Chart(caption, re.sub(r"\n +", "\n", svg))


def numbers(rows: Iterable[Row], column: str) -> NDArray[np.float64]:
    """NULL becomes NaN, which is not drawn."""
    return np.array([row[column] for row in rows], dtype=float)


def periods(rows: Iterable[Row]) -> NDArray[Any]:
    return np.array([row["period"] for row in rows])


def label(*values: object, limit: int = 36) -> str:
    text = ", ".join("NULL" if value is None else str(value) for value in values)
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= limit else f"{text[: limit - 1]}\u2026"
