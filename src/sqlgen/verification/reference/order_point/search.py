"""The order point for a fill rate or a shortage cost."""

import math
from typing import NamedTuple

import numpy as np

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.order_point.plan import Plan


class Balance(NamedTuple):
    """Of one review period. `scale` turns what holds where demand waits into what holds here."""

    due: float
    sold: float
    unsold: float
    scale: float


def shortage(demand: Array, point: float, width: float) -> Array:
    """Its mean over the positions from `point` to `width` above it."""
    excess = np.maximum(demand - point, 0)
    within = np.minimum(excess, width)
    return excess - within + within**2 / (2 * width) if width else excess


class Cycle:
    """An item's last review period among the days to cover, in each outcome."""

    def __init__(self, plan: Plan) -> None:
        self.plan, days = plan, plan.cycle_days
        self.share = days / max(plan.cover, days)
        lumped = self.share * plan.outcomes + (1 - self.share) * plan.lump
        self.parts = np.minimum(lumped, plan.outcomes)
        self.hits = plan.chances * self.share * plan.outcomes / np.where(self.parts, self.parts, 1)
        self.keeping = plan.holding * days
        held_for = max(days - plan.periods.row_days, 0) / 2
        self.margin = plan.given["shortage_cost"] - plan.holding * held_for

    def balance(self, point: float, width: float) -> Balance:
        outcomes, held = self.plan.outcomes, point + width / 2
        short = shortage(outcomes, point, width)
        missed = short - shortage(outcomes - self.parts, point, width)
        sold = float(self.hits @ np.maximum(self.parts - missed, 1e-9 * self.parts))
        unsold = abs(float(self.plan.chances @ (held - outcomes + short)))
        scale = held / (sold / self.share + unsold + 1e-60) if self.plan.loses else 1
        return Balance(float(self.hits @ self.parts), sold, unsold, scale)

    def cost(self, point: float, width: float) -> float:
        """Beyond that of having no stock. NaN if a cost is missing."""
        _, sold, unsold, scale = self.balance(point, width)
        return scale * (self.keeping * unsold - self.margin * sold) + 1e-9 * self.keeping * point

    def serves(self, point: float) -> bool:
        due, sold, _, scale = self.balance(point, self.plan.width)
        is_cut_off = self.plan.spec.method == "normal"
        allowed = (1 - self.plan.target) * (self.plan.demand * self.share if is_cut_off else due)
        return due - scale * sold <= 1.000000001 * allowed


def set_order_point(plan: Plan) -> None:
    target = plan.spec.target
    if target == "service_level":
        plan.order_point = max(plan.quantile, 0)
    elif math.isnan(plan.demand + plan.target):
        plan.order_point = 0 if plan.status == "no_orders" else math.nan
    else:
        plan.order_point, pays = _search(plan) if plan.demand else (0, not plan.cover)
        if target == "shortage_cost":
            plan.is_stocked = pays and plan.rate > 0
            return
    plan.is_stocked = plan.rate > 0 or plan.order_point > 0


def _search(plan: Plan) -> tuple[float, bool]:
    """The order point, and whether stock pays at all."""
    cycle, width, by_cost = Cycle(plan), plan.width, plan.spec.target == "shortage_cost"
    low = 0 if plan.loses else max(float((plan.outcomes - cycle.parts).min()) - width, 0)
    point, gap = (plan.outcomes.max() + low) / 2, (plan.outcomes.max() - low) / 8
    for _ in range(5 if by_cost else 6):
        points = [tried if tried > gap / 2 else 0 for tried in point + gap * np.arange(-4, 5)]
        if by_cost and not math.isnan(cycle.margin):
            losses = [cycle.cost(tried, width) for tried in points]
        else:
            losses = [(n - 9) * cycle.serves(tried) for n, tried in enumerate(points)]
        point, gap = points[np.argmin(losses)], gap / 4
    if by_cost and min(losses) >= 0:
        plan.promise = 0
        return 0, False
    if by_cost or plan.loses:
        balance = cycle.balance(point, width)
        plan.promise = balance.sold / (balance.due + 1e-60)
    return float(point), True
