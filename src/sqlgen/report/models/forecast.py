"""A forecast's charts: the series that need a look, and the largest."""

import re
from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from sqlgen.report.figures import BLUE, GREY, ORANGE, Chart, chart, label, numbers, periods
from sqlgen.report.models import planning
from sqlgen.report.queries import Extracts
from sqlgen.report.sections import MAX_PANELS, Section, largest_of
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.table import Row

SIZE = ("forecast", "SUM(ABS(forecast))")

_PAST_PERIODS = 250
_WORST_PANELS = 6
_GREEN, _RED, _PURPLE = "#2f8f5b", "#c0392b", "#7b3fa0"


class _Series(NamedTuple):
    past: list[Row]
    ahead: list[Row]
    tests: list[Row]
    notes: list[Row]


def sections(spec: ForecastSpec, data: Extracts) -> Iterator[Section]:
    yield from planning.total(spec, data)
    yield planning.accuracy(spec, data)
    n_series, worst = data.count("summary"), copy(data)
    if spec.exceptions:
        worst.size = "exceptions", f"-MIN({data.engine.quote('rank')})"
        has_any = n_series > 1 and data.count("exceptions")
        yield planning.exceptions(
            spec, data, _charts(spec, worst, _WORST_PANELS) if has_any else []
        )
    elif n_series > 1:
        worst.size, measure = _badness(spec)
        note = f"The series with the {measure}, in units. 'exceptions' would say what is wrong."
        charts = _charts(spec, worst, min(_WORST_PANELS, n_series // 2))
        yield Section("Check these first", note, charts, leads=True)
    charts = _charts(spec, data, MAX_PANELS)
    note = (
        f"The bands are {spec.confidence * 100:g}% intervals. "
        f"At most {_PAST_PERIODS} past periods are drawn."
    )
    yield Section("Forecasts", note + largest_of(len(charts), n_series, "series"), charts)


def _badness(spec: ForecastSpec) -> tuple[tuple[str, str], str]:
    if spec.holdout:
        return ("backtest", "SUM(ABS(forecast - actual))"), "largest back-test errors"
    return ("forecast", "SUM(upper - lower)"), "widest intervals"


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
        names = [ahead[0][name] for name in spec.kept if ahead[0].get(name) is not None]
        charts.append(
            chart(label(*key, *names, limit=60) or spec.value, partial(_draw, spec, series))
        )
    return charts


def _draw(spec: ForecastSpec, series: _Series, axes: Axes) -> None:
    past, ahead, tests, _ = series
    marker = "." if len(past) + len(ahead) < 40 else ""
    for rows, column, name, colour, opacity in (
        (past, "actual", "actual", "#333", 1),
        (past, "fitted", "fitted", BLUE, 0.5),
        (tests, "forecast", "back-test", _GREEN, 1),
        (ahead if spec.overrides and _is_edited(ahead) else [], "final", "final", _PURPLE, 1),
        (ahead, "forecast", "forecast", ORANGE, 1),
    ):
        if rows:
            style: dict[str, Any] = {
                "color": colour,
                "alpha": opacity,
                "marker": marker,
                "linewidth": 1,
            }
            axes.plot(periods(rows), numbers(rows, column), label=name, **style)
    band = axes.fill_between if len(ahead) > 1 else axes.vlines
    bounds = numbers(ahead, "lower"), numbers(ahead, "upper")
    band(periods(ahead), *bounds, color=ORANGE, alpha=0.25)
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
            axes.plot(periods(rows), values, shape, color=colour, markersize=3.5, label=name)
    axes.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 0.98), columnspacing=1)


def _noted(series: _Series, code: str) -> list[Row]:
    """Such a note names the first of its periods, to the minute at most."""
    lengths = {note["subject"]: int(note["n"]) for note in series.notes if note["code"] == code}
    starts = (lengths.get(str(row["period"])[:16], 0) for row in series.past)
    return [row for at, n in enumerate(starts) for row in series.past[at : at + n]]


def _is_edited(ahead: list[Row]) -> bool:
    return any(row["final"] != row["forecast"] for row in ahead)


def _is_holiday(row: Row) -> bool:
    """And not a day beside one."""
    return bool(row.get("holiday")) and not re.search(r" [-+]\d+$", row["holiday"])
