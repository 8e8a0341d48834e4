"""Orders by supplier: topped up to its minimum, or held back."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from sqlgen.verification.reference.order_point.ordering import Line
from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.search import Cycle

HORIZONS = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 91, 128, 181, 256, 365, 512, 730)


def by_supplier(plans: list[Plan]) -> dict[Any, list[Plan]]:
    found = defaultdict(list)
    for plan in plans:
        found[plan.history.supplier].append(plan)
    return found


def minimum_of(plans: list[Plan]) -> float:
    """Of one supplier's items. Those without a supplier have none."""
    given = [plan.given["min_value"] for plan in plans if plan.history.supplier is not None]
    return max((value for value in given if not math.isnan(value)), default=math.nan)


def worth(lines: list[Line], column: str = "quantity") -> float:
    return float(
        np.nansum([getattr(line, column) * line.plan.given["unit_cost"] for line in lines])
    )


def meet_minimums(plans: list[Plan], lines: dict[Plan, Line]) -> None:
    """`plans` are all those of one run, in the order of their keys."""
    for own in by_supplier(plans).values():
        order, minimum = [lines[plan] for plan in own if plan in lines], minimum_of(own)
        missing = minimum - worth(order)
        if not (worth(order) > 0 and missing > 1e-9 * minimum):
            continue
        due = [line for line in order if line.quantity > 0]
        is_urgent = any(line.held < 0 or math.isnan(line.plan.given["unit_cost"]) for line in due)
        is_reached = _top_up(order, missing)
        if not is_urgent and (not is_reached or _waiting_is_cheaper(order)):
            for line in order:
                line.quantity *= 0


def _top_up(order: list[Line], missing: float) -> bool:
    def slack(line: Line) -> int:
        spare = line.held + line.drafted - line.plan.order_point
        return math.floor(100 * spare / line.plan.rate + 0.3)

    offers = [
        line
        for line in order
        if line.plan.rate > 0 and line.plan.given["unit_cost"] > 0 and line.plan.is_stocked
        if not math.isnan(line.drafted)
    ]
    spent = 0.0
    for days in HORIZONS:
        for line in sorted(offers, key=slack):
            plan, cost = line.plan, line.plan.given["unit_cost"]
            need = plan.order_point + plan.rate * days - line.held
            if need > line.drafted + 1e-6:
                enough = line.quantity + (missing - spent) / cost
                wanted = plan.in_packs(max(min(need, enough), plan.given["min_order"]))
                added = max(min(wanted, line.most) - line.quantity, 0)
                line.quantity, spent = line.quantity + added, spent + added * cost
            if spent >= missing * (1 - 1e-9):
                return True
    for line in order:
        line.quantity = line.drafted
    return False


def _waiting_is_cheaper(order: list[Line]) -> bool:
    if order[0].plan.spec.target != "shortage_cost":
        return False
    lines = [(Cycle(ln.plan), ln) for ln in order if ln.quantity > 0 and ln.plan.demand > 0]
    return sum(c.cost(line.held, line.quantity) - c.cost(line.held, 0) for c, line in lines) > 0
