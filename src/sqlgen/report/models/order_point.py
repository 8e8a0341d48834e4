"""An order point's charts."""

from collections.abc import Iterator
from functools import partial
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from sqlgen.report.cells import cell_text
from sqlgen.report.figures import BLUE, GREY, ORANGE, chart, label, numbers
from sqlgen.report.models import planning
from sqlgen.report.queries import Extracts
from sqlgen.report.sections import MAX_PANELS, Section, largest_of
from sqlgen.spec.order_point import PURCHASE_COLUMNS, OrderPointSpec
from sqlgen.table import Row, Table

Sizes = NDArray[np.float64]
MAX_LINES = 20
SIZE = ("policy", "MAX(CASE WHEN lead_time_demand_variance > 0 THEN order_point END)")


def with_all_charts(spec: OrderPointSpec) -> OrderPointSpec:
    return spec.model_copy(update={"keep_distribution": spec.method == "monte_carlo"})


def sections(spec: OrderPointSpec, data: Extracts) -> Iterator[Section]:
    if spec.exceptions:
        yield planning.exceptions(spec, data, [])
    if spec.on_hand is not None:
        if spec.supplier:
            yield _purchase_orders(spec.supplier.by, data)
        yield _running_out(spec, data)
        yield _suggestions(data)
    if spec.simulate:
        yield _simulation(spec, data)
    if spec.holdout:
        yield _service(spec, data)
    yield _order_points(data) if spec.method == "forecast" else _lead_time_demand(spec, data)


def _purchase_orders(by: str, data: Extracts) -> Section:
    title, due, quote = "Orders by supplier", "n_lines > 0", data.engine.quote
    columns = [by, *PURCHASE_COLUMNS]
    rows = _first(data, "purchase_orders", f"{quote('value')} DESC, {quote(by)}", due, MAX_LINES)
    if not rows:
        return Section(title, "No order is due.", [])
    note = "Each order's value at cost, and how much of it was added to reach the minimum."
    note += largest_of(len(rows), data.count("purchase_orders", due), "orders")
    return Section(title, note, [], _listed(rows, columns))


def _running_out(spec: OrderPointSpec, data: Extracts) -> Section:
    title, column = "What runs out first", "runs_out_on" if spec.arrivals else "days_of_cover"
    order = ", ".join([column, *map(data.engine.quote, data.keys)])
    rows = _first(data, "suggestions", order, f"{column} IS NOT NULL", MAX_LINES)
    if not rows:
        return Section(title, "No item with a stock figure is expected to run out.", [])
    columns = [*data.keys, *spec.kept, column, "position", "order_quantity"]
    note = "At the expected demand, with the open orders and without today's."
    return Section(title, note, [], _listed(rows, columns))


def _listed(rows: list[Row], columns: list[str]) -> Table:
    """An engine may have changed the case of a name."""
    folded = [{name.casefold(): value for name, value in row.items()} for row in rows]
    return Table(columns, ([row[name.casefold()] for name in columns] for row in folded))


def _simulation(spec: OrderPointSpec, data: Extracts) -> Section:
    title, rows = "The past, ordered this way", data.head("simulation", spec.simulate)
    if not rows:
        return Section(title, "The history is too short for a simulation.", [])
    origins = [row["origin"] for row in rows]
    known = (name for name in ("holding_cost", "shortage_cost") if rows[-1][name] is not None)
    costs = {name.replace("_", " "): np.nan_to_num(numbers(rows, name)) for name in known}

    def draw(lines: dict[str, Sizes], unit: str, axes: Axes) -> None:
        for (name, values), color in zip(lines.items(), (BLUE, ORANGE), strict=False):
            axes.plot(origins, values, ".-", color=color, label=name)
        axes.set(xlabel="origin", ylabel=unit, ylim=(0, None))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)

    demand, served, stock = (numbers(rows, name) for name in ("demand", "served", "stock"))
    charts = [
        chart("Demand served", partial(draw, {"served": served, "demand": demand}, "units")),
        chart("Stock", partial(draw, {"mean stock": stock}, "units")),
    ]
    charts += [chart("Costs", partial(draw, costs, "money"))] if costs else []
    note = f"{len(rows)} past reviews, each decided from the rows before it."
    if demand.sum():
        note += f" Stock served {served.sum() / demand.sum():.1%} of the demand."
    note += "".join(f" The {name} was {cost.sum():,.2f}." for name, cost in costs.items())
    return Section(title, note, charts)


def _service(spec: OrderPointSpec, data: Extracts) -> Section:
    rows = data.head("backtest", spec.holdout)
    if not rows:
        return Section("Service achieved", "The history is too short for a replay.", [])
    origins = [row["origin"] for row in rows]

    def draw_service(axes: Axes) -> None:
        axes.plot(origins, numbers(rows, "achieved"), "o-", color=BLUE, label="achieved")
        axes.plot(origins, numbers(rows, "target"), "_--", color=ORANGE, label="target")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set(
            xlabel="origin",
            ylabel="service level" if spec.target == "service_level" else "fill rate",
        )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)

    def draw_stock(axes: Axes) -> None:
        axes.plot(origins, numbers(rows, "stock_to_demand"), "o-", color=BLUE)
        axes.axhline(1, color=GREY, linewidth=0.8)
        axes.set(xlabel="origin", ylabel="order points / demand", ylim=(0, None))

    note = "Order points from the rows up to each origin, against the demand that came next."
    if scored := [row for row in rows if row["achieved"] is not None]:
        achieved, target = (numbers(scored, name).mean() for name in ("achieved", "target"))
        note += f" On average they achieved {achieved:.1%}, for a target of {target:.1%}."
    charts = [chart("Achieved against target", draw_service), chart("Stock held", draw_stock)]
    return Section("Service achieved", note, charts)


def _suggestions(data: Extracts) -> Section:
    due = "order_quantity > 0"
    rows = _largest(data, "suggestions", "order_quantity", due)
    if not rows:
        return Section("Suggestions", "No order is due.", [])

    def draw(axes: Axes) -> None:
        held = numbers(rows, "position")
        _bars(axes, data, rows, held, ("position", "to order"), numbers(rows, "order_quantity"))

    note = "The stock on hand and on order, and what to order now."
    note += largest_of(len(rows), data.count("suggestions", due), "orders that are due")
    return Section("Suggestions", note, [chart("Largest orders", draw, 1.2 + len(rows) / 5)])


def _order_points(data: Extracts) -> Section:
    stocked = "order_point > 0"
    rows = _largest(data, "policy", "order_point", stocked)
    if not rows:
        return Section("Order points", "No item needs stock.", [])

    def draw(axes: Axes) -> None:
        demand, safety = numbers(rows, "lead_time_demand"), numbers(rows, "safety_stock")
        _bars(axes, data, rows, demand, ("forecast", "safety stock"), safety)

    note = "The demand that is forecast until a next order can arrive, and the margin for error."
    note += largest_of(len(rows), data.count("policy", stocked), "items that need stock")
    return Section("Order points", note, [chart("Order points", draw, 1.2 + len(rows) / 5)])


def _largest(data: Extracts, output: str, column: str, where: str) -> list[Row]:
    order = ", ".join([f"{column} DESC", *map(data.engine.quote, data.keys)])
    return _first(data, output, order, where, MAX_PANELS)


def _first(data: Extracts, output: str, order: str, where: str, limit: int) -> list[Row]:
    rows = data.numbered(output, f"ROW_NUMBER() OVER (ORDER BY {order}) AS sqlgen_n", where)
    query = f"SELECT * FROM {rows} WHERE sqlgen_n <= {limit} ORDER BY sqlgen_n"
    return list(data.engine.fetch(query))


def _bars(
    axes: Axes, data: Extracts, rows: list[Row], base: Sizes, names: tuple[str, str], added: Sizes
) -> None:
    """Two stacked bars for each item, and a mark at its order point."""
    places = np.arange(len(rows))
    axes.barh(places, base, color=GREY, label=names[0])
    axes.barh(places, added, left=base, color=BLUE, label=names[1])
    points = numbers(rows, "order_point")
    axes.plot(points, places, "|", color=ORANGE, markersize=12, mew=2, label="order point")
    axes.set_yticks(places, [label(*data.key_of(row), limit=24) for row in rows])
    axes.invert_yaxis()
    axes.set_xlabel("units")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3)


def _lead_time_demand(spec: OrderPointSpec, data: Extracts) -> Section:
    def draw(item: Row, totals: list[Row] | None, axes: Axes) -> None:
        if totals:
            quantities = numbers(totals, "quantity")
            is_whole = quantities.max() < 60 and not (quantities % 1).any()
            bins = list(np.arange(quantities.max() + 2) - 0.5) if is_whole else 40
            heights, edges = np.histogram(quantities, bins, weights=numbers(totals, "trials"))
            axes.stairs(heights, edges, fill=True, color=BLUE)
            axes.set_ylabel("trials")
        else:
            mean, spread = item["lead_time_demand"], item["lead_time_demand_variance"] ** 0.5
            scores = np.linspace(-3.5, 3.5, 61)
            axes.fill_between(
                mean + spread * scores, [NormalDist().pdf(z) for z in scores], color=BLUE
            )
            axes.set_yticks([])
        point = item["order_point"]
        axes.axvline(point, color=ORANGE, label=f"order point {cell_text(point)}")
        axes.set(xlabel="demand over a lead time", ylim=(0, None))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98))

    is_simulated = spec.method == "monte_carlo"
    if is_simulated and not spec.keep_distribution:
        return Section("Lead-time demand", "The histograms need 'keep_distribution: true'.", [])
    varies = "lead_time_demand_variance > 0 AND order_point IS NOT NULL"
    items = data.by_key("policy", "status", MAX_PANELS, 1, varies)
    totals = {}
    note = "The normal distribution that the method assumes."
    note += " If much of it lies below zero, use 'method: forecast'."
    if is_simulated:
        totals = data.by_key(
            "distribution", "quantity", MAX_PANELS, 10**7, f"trials < {spec.trials}"
        )
        items = {key: rows for key, rows in items.items() if key in totals}
        note = "The simulated totals."
    charts = [
        chart(label(*key), partial(draw, item, totals.get(key))) for key, [item] in items.items()
    ]
    note += largest_of(len(charts), data.count("policy", varies), "items whose demand varies")
    return Section("Lead-time demand", note, charts)
