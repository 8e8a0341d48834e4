"""Today's orders: the suggestions, the purchase orders, and the notes on them."""

import math
from collections.abc import Iterator
from datetime import date

from sqlgen.table import Row
from sqlgen.verification.expected import approx_or_null
from sqlgen.verification.reference.notes import Note
from sqlgen.verification.reference.order_point import rows
from sqlgen.verification.reference.order_point.ordering import (
    Line,
    Supply,
    draft,
    is_early,
    runs_out_in,
)
from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.suppliers import meet_minimums, minimum_of, worth


def decide(plans: list[Plan]) -> dict[Plan, Line]:
    """An item without a stock figure has no line."""
    known = [plan for plan in plans if not math.isnan(plan.given["on_hand"])]
    lines = {plan: draft(plan, supplies_of(plan)) for plan in known}
    meet_minimums(plans, lines)
    return lines


def suggestion(plan: Plan, line: Line | None) -> Row:
    last_day = plan.periods.last_day
    position = _stock(plan) + sum(
        quantity
        for day, quantity in plan.history.item.arrivals
        if not day or day >= last_day or last_day - day <= plan.cover
    )
    row: Row = {
        "position": approx_or_null(position),
        "order_point": rows.policy(plan)["order_point"],
        "order_quantity": approx_or_null(line.quantity) if line else None,
        "days_of_cover": approx_or_null(max(position, 0) / plan.rate) if plan.rate else None,
    }
    if plan.spec.arrivals:
        days = runs_out_in(plan, supplies_of(plan)) if line else None
        row["runs_out_on"] = None if days is None else date.fromordinal(plan.periods.today + days)
    return row


def purchase_order(plans: list[Plan], lines: dict[Plan, Line]) -> Row:
    """Of one supplier's items."""
    order = [lines[plan] for plan in plans if plan in lines]
    return {
        "n_lines": sum(line.quantity > 0 for line in order),
        "value": approx_or_null(worth(order)),
        "min_value": approx_or_null(minimum_of(plans)),
        "topped_up": approx_or_null(max(worth(order) - worth(order, "drafted"), 0), worth(order)),
    }


def supplier_notes(plans: list[Plan], lines: dict[Plan, Line]) -> Iterator[Note]:
    order = [lines[plan] for plan in plans if plan in lines]
    name, minimum = str(plans[0].history.supplier), minimum_of(plans)
    if minimum > rows.known_sum([365 * plan.rate * plan.given["unit_cost"] for plan in plans]) > 0:
        yield Note("large_minimum", name, 1)
    if any(line.quantity > 0 for line in order) and worth(order) < minimum * (1 - 1e-6):
        yield Note("below_minimum", name, 1)


def item_notes(plan: Plan, line: Line | None) -> Iterator[Note]:
    spec, given, item = plan.spec, plan.given, plan.history.item
    is_ordered, is_due = bool(line and line.quantity > 0), bool(line and line.drafted > 0)
    for code, key, holds in [
        ("unknown_stock", "on_hand", not line),
        ("negative_stock", "on_hand", plan.loses and given["on_hand"] < 0),
        ("capped_order", "max_cover_days", line and line.wanted > line.most),
        ("large_minimum", "min_order", plan.rate and given["min_order"] > 365 * plan.rate + 1),
        (
            "unvalued_line",
            "unit_cost",
            spec.supplier and is_ordered and math.isnan(given["unit_cost"]),
        ),
    ]:
        value = spec.parameters[key]
        yield Note(code, value if isinstance(value, str) else key, int(bool(holds)))
    yield Note("held_back", str(plan.history.supplier), is_due and not is_ordered)
    if not spec.arrivals:
        return
    days = [day for day, _ in item.arrivals if day]
    yield Note("undated_arrival", spec.arrivals.due, len(item.arrivals) - len(days))
    if overdue := [day for day in days if day < plan.periods.last_day]:
        yield Note("overdue_arrival", str(date.fromordinal(min(overdue))), len(overdue))
    late = [day for day in days if day not in overdue and not is_early(plan, _due(plan, day))]
    if late and is_due and not math.isnan(plan.lead_time):
        yield Note("late_arrival", str(date.fromordinal(min(late))), 1)


def _stock(plan: Plan) -> float:
    on_hand = plan.given["on_hand"]
    return (0 if plan.loses and on_hand < 0 else on_hand) + plan.on_order


def _due(plan: Plan, day: int | None) -> float:
    if not day:
        return 0 if math.isnan(plan.lead_time) else plan.lead_time
    return max(plan.periods.last_day - day, day - plan.periods.today, 0)


def supplies_of(plan: Plan) -> list[Supply]:
    arrivals = (Supply(_due(plan, day), quantity) for day, quantity in plan.history.item.arrivals)
    return [Supply(0, _stock(plan)), *arrivals]
