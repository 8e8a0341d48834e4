"""What a planner reads first: the total, the accuracy and the exceptions."""

from collections.abc import Iterator
from datetime import date

from matplotlib.axes import Axes

from sqlgen.report.cells import cell_text, figure
from sqlgen.report.figures import BLUE, ORANGE, Chart, chart, numbers, periods
from sqlgen.report.queries import Extracts
from sqlgen.report.sections import Section
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.spec.order_point import OrderPointSpec
from sqlgen.table import Row, Table

_MAX_EXCEPTIONS = 50
_PAST_PERIODS = 120


def total(spec: ForecastSpec, data: Extracts) -> Iterator[Section]:
    past = data.latest("fitted", "SUM(actual) AS actual", _PAST_PERIODS)
    if not past:
        return
    columns = ["forecast", "final"] if spec.overrides else ["forecast"]
    sums = ", ".join(f"SUM({name}) AS {name}" for name in columns)
    ahead = data.latest("forecast", sums, spec.horizon)
    if has_band := "all" in spec.summed.labels:
        ahead = data.select("totals", "*", "WHERE total_by = 'all' ORDER BY step")
    unit = "period" if spec.calendar or spec.unit == "index" else spec.unit
    last = past[-1]["period"]
    note = f"The data end with the {unit} {'of ' * isinstance(last, date)}{cell_text(last)}."
    if len(data.select("forecast", "DISTINCT period", "WHERE step = 1")) > 1:
        note += " Some series end earlier, so they have no total. Add 'as_of: latest' to the spec."
        yield Section("The total", note, [], leads=True)
        return
    coming = f"{len(ahead)} {unit}s together" if ahead[1:] else unit
    note += (
        f" Its total was {figure(past[-1]['actual'])}. The forecast for the next {coming} is"
        f" {figure(float(numbers(ahead, 'forecast').sum()))}."
    )
    if spec.overrides:
        note += f" With the overrides that is {figure(float(numbers(ahead, 'final').sum()))}."

    def draw(axes: Axes) -> None:
        coming, marker = periods(ahead), "." if len(ahead) < 15 else ""
        axes.plot(periods(past), numbers(past, "actual"), "#333", linewidth=1, label="actual")
        for name, colour in reversed(list(zip(columns, (ORANGE, BLUE), strict=False))):
            axes.plot(coming, numbers(ahead, name), color=colour, marker=marker, label=name)
        if has_band:
            bounds = numbers(ahead, "lower"), numbers(ahead, "upper")
            axes.fill_between(coming, *bounds, color=ORANGE, alpha=0.25)
        axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 0.98))

    charts = [chart(f"{spec.value}, of all the series", draw)] if data.count("summary") > 1 else []
    yield Section("The total", note, charts, leads=True)


def accuracy(spec: ForecastSpec, data: Extracts) -> Section:
    if spec.archive and (steps := data.head("live_accuracy", 1000)):
        return _live_accuracy(spec, steps)
    note = (
        "No forecast in the archive has met its actual value yet."
        if spec.archive
        else "Add 'archive' to the spec, to learn from week to week how wrong the forecasts were."
    )
    if spec.origins and (found := _tested(data))["wape"] is not None:
        note = f"In the back-tests, the forecasts {_verdict(found)} {note}"
    return Section("Accuracy", note, [], leads=True)


def exceptions(spec: ForecastSpec | OrderPointSpec, data: Extracts, charts: list[Chart]) -> Section:
    title, note, rows = "Check these first", "", data.head("exceptions", _MAX_EXCEPTIONS)
    if isinstance(spec, OrderPointSpec):
        [found] = data.select("reported", "MAX(origin) AS origin")
        note = f"The history ends on {cell_text(found['origin'])}. "
    if not rows:
        return Section(title, f"{note}Nothing stands out.", [], leads=True)
    note += f"The impact is in {'units' if spec.unit_cost is None else 'money'}."
    if len(rows) < (count := data.count("exceptions")):
        note += f" The first {len(rows)} of {count:,} exceptions."
    return Section(title, note, charts, _rounded(rows, "expected", "actual", "impact"), leads=True)


def _live_accuracy(spec: ForecastSpec, steps: Table) -> Section:
    note = "Each error is in percent of the actual values. A positive bias is a forecast too high."
    if first := next((row for row in steps if row["wape"] is not None), None):
        ahead = f"{first['step']} periods ahead" if first["step"] > 1 else "the next period"
        note = f"The forecasts for {ahead} {_verdict(first)} {note}"
    names = {"step": "periods ahead", "n": "forecasts", "wape": "error"}
    names |= {"final_wape": "with overrides"} if spec.overrides else {}
    names |= {"naive_wape": "last season", "bias": "bias"}
    inside = f"inside the {spec.confidence * 100:g}% interval"
    lines = (
        [*(row[name] for name in names), row["coverage"] and 100 * row["coverage"]]
        for row in steps[:: len(steps) // 13 + 1]
    )
    rows = _rounded(Table([*names.values(), inside], lines), *names.values(), inside)
    return Section("Accuracy", note, [], rows, leads=True)


def _tested(data: Extracts) -> Row:
    """The errors of all the series together, each weighed by its held-out values."""
    keys = "".join(f"{data.engine.quote(key)}, " for key in data.keys)
    scores, tests = (data.outputs[name].table for name in ("accuracy", "backtest"))
    return data.engine.fetch(
        "SELECT SUM(wape * amount) / NULLIF(SUM(amount), 0) AS wape,"
        " SUM(naive_wape * amount) / NULLIF(SUM(amount), 0) AS naive_wape"
        " FROM (SELECT MAX(wape) AS wape, MAX(naive_wape) AS naive_wape, SUM(amount) AS amount"
        f" FROM (SELECT {keys}wape, naive_wape, NULL AS amount FROM {scores}"
        f" UNION ALL SELECT {keys}NULL, NULL, ABS(actual) FROM {tests})"
        f" AS parts {'GROUP BY ' + keys[:-2] if keys else ''}) AS sums"
    )[0]


def _verdict(row: Row) -> str:
    text = f"were off by {row['wape']:.1f}%."
    if row["naive_wape"] is not None:
        text += f" Repeating the last season was off by {row['naive_wape']:.1f}%."
    return text


def _rounded(rows: Table, *names: str) -> Table:
    def shown(name: str, value: object) -> object:
        if name not in names or not isinstance(value, float):
            return value
        return round(value) if abs(value) >= 100 else float(f"{value:.3g}")

    return Table(rows.columns, ([shown(*cell) for cell in row.items()] for row in rows))
