"""A forecast's charts: the largest series, and those that are forecast worst."""

import re
from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sqlgen.report.figures import BLUE, GREY, ORANGE, Chart, chart, label, numbers
from sqlgen.report.queries import Extracts
from sqlgen.report.sections import MAX_PANELS, Section, largest_of
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.table import Row

SIZE = ("forecast", "SUM(ABS(forecast))")

_PAST_PERIODS = 250
_WORST_PANELS = 6
_GREEN, _RED = "#2f8f5b", "#c0392b"


class _Series(NamedTuple):
    past: list[Row]
    ahead: list[Row]
    tests: list[Row]
    notes: list[Row]


def sections(spec: ForecastSpec, data: Extracts) -> Iterator[Section]:
    charts, n_series = _charts(spec, data, MAX_PANELS), data.count("summary")
    note = (
        f"The bands are {spec.confidence * 100:g}% intervals. "
        f"At most {_PAST_PERIODS} past periods are drawn."
    )
    yield Section("Forecasts", note + largest_of(len(charts), n_series, "series"), charts)
    if n_series > 1:
        worst = copy(data)
        worst.size, measure = _badness(spec)
        charts = _charts(spec, worst, min(_WORST_PANELS, n_series // 2))
        yield Section("Check these first", f"The series with the {measure}.", charts)


def _badness(spec: ForecastSpec) -> tuple[tuple[str, str], str]:
    if spec.holdout:
        error = "SUM(ABS(forecast - actual)) / NULLIF(SUM(ABS(forecast) + ABS(actual)), 0)"
        return ("backtest", error), "largest back-test errors for their size"
    width = "SUM(upper - lower) / NULLIF(SUM(ABS(forecast)), 0)"
    return ("forecast", width), "widest intervals for their size. 'holdout' would rank by error"


def _charts(spec: ForecastSpec, data: Extracts, count: int) -> list[Chart]:
    pasts = data.by_key("fitted", "period DESC", count, _PAST_PERIODS)
    tests = data.by_key("backtest", "period DESC", count, _PAST_PERIODS) if spec.holdout else {}
    notes = {}
    if spec.note_keys == spec.series:
        marked = "code IN ('filled_periods', 'outlier')"
        notes = data.by_key("notes", "subject DESC", count, _PAST_PERIODS, marked)
    charts = []
    for key, ahead in data.by_key("forecast", "step", count, 1000).items():
        series = _Series(pasts[key][::-1], ahead, tests.get(key, [])[::-1], notes.get(key, []))
        charts.append(chart(label(*key) or spec.value, partial(_draw, spec, series)))
    return charts


def _draw(spec: ForecastSpec, series: _Series, axes: Axes) -> None:
    past, ahead, tests, _ = series
    marker = "." if len(past) + len(ahead) < 40 else ""
    for rows, column, name, colour, opacity in (
        (past, "actual", "actual", "#333", 1),
        (past, "fitted", "fitted", BLUE, 0.5),
        (tests, "forecast", "back-test", _GREEN, 1),
        (ahead, "forecast", "forecast", ORANGE, 1),
    ):
        if rows:
            style: dict[str, Any] = {
                "color": colour,
                "alpha": opacity,
                "marker": marker,
                "linewidth": 1,
            }
            axes.plot(_periods(rows), numbers(rows, column), label=name, **style)
    band = axes.fill_between if len(ahead) > 1 else axes.vlines
    bounds = numbers(ahead, "lower"), numbers(ahead, "upper")
    band(_periods(ahead), *bounds, color=ORANGE, alpha=0.25)
    filled = _noted(series, "filled_periods")
    if spec.gaps == "zero" and any(note["code"] == "filled_periods" for note in series.notes):
        filled = [row for row in past if row["actual"] == 0]
    for name, rows, shape, colour in (
        ("no rows, or 0" if spec.gaps == "zero" else "filled", filled, "x", GREY),
        ("unknown", [row for row in past if row["actual"] is None], "s", GREY),
        ("outlier", _noted(series, "outlier"), "o", _RED),
        ("holiday", [row for row in past if _is_holiday(row)], "^", BLUE),
    ):
        if rows:
            values = numbers(rows, "baseline" if name == "unknown" else "actual")
            axes.plot(_periods(rows), values, shape, color=colour, markersize=3.5, label=name)
    axes.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 0.98), columnspacing=1)


def _periods(rows: list[Row]) -> np.ndarray:
    return np.array([row["period"] for row in rows])


def _noted(series: _Series, code: str) -> list[Row]:
    """Such a note names the first of its periods, to the minute at most."""
    lengths = {note["subject"]: int(note["n"]) for note in series.notes if note["code"] == code}
    starts = (lengths.get(str(row["period"])[:16], 0) for row in series.past)
    return [row for at, n in enumerate(starts) for row in series.past[at : at + n]]


def _is_holiday(row: Row) -> bool:
    """And not a day beside one."""
    return bool(row.get("holiday")) and not re.search(r" [-+]\d+$", row["holiday"])
