"""The order point for a fill rate, and the service that a replayed one achieved."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.order_point.plan import Plan


class Result(NamedTuple):
    """What is at stake is a cycle, or for a fill rate its units."""

    n_items: float
    target: float
    stock: float
    demand: float
    missed: float
    at_stake: float
    allowed: float
    variance: float

    @property
    def is_beyond_chance(self) -> bool:
        return abs(self.missed - self.allowed) > 3 * math.sqrt(self.variance) + 1e-6

    @property
    def is_low(self) -> bool:
        return self.is_beyond_chance and self.missed > 2.000001 * self.allowed

    @property
    def is_excessive(self) -> bool:
        return self.is_beyond_chance and self.missed < self.allowed / 4 - 1e-6


def total(results: list[Result]) -> Result:
    return Result(*map(math.fsum, zip(*results, strict=True)))


def fill_point(plan: Plan) -> float:
    if math.isnan(plan.demand + plan.target):
        return 0 if plan.status == "no_orders" else math.nan
    if not plan.demand:
        return 0
    share = max(1 - _cycle_days(plan) / plan.cover, 0)
    lasting = min(plan.rate**2 * plan.lead_time_variance / (plan.variance + 1e-100), 1)
    narrowed = math.sqrt(share + (1 - share) * lasting) * (plan.outcomes - plan.demand)
    earlier = np.clip(share * plan.demand + narrowed, 0, plan.outcomes)
    allowed = (1 - plan.target) * plan.demand * (1 - share)

    def falls_short(point: float) -> bool:
        missed = _shortage(plan, plan.outcomes, point) - _shortage(plan, earlier, point)
        return bool(plan.chances @ missed > allowed * 1.000000001)

    low, width = 0.0, float(plan.outcomes.max())
    if not falls_short(low):
        return 0
    for _ in range(5):
        width /= 8
        low = max(filter(falls_short, low + width * np.arange(8)))
    return low + width


def replayed(plan: Plan, run: int) -> Result | None:
    """None if the item takes no part."""
    history, periods = plan.history, plan.periods
    fits = history.reach <= periods.n_held_out * periods.days + 1e-6
    if not (plan.orders and fits) or math.isnan(plan.order_point):
        return None
    latest_first = sorted(history.deliveries, key=lambda d: (-d.ordered, d.lead_time))
    lead_time = plan.lead_time
    if latest_first:
        lead_time = latest_first[(run - 1) % len(latest_first)].lead_time
    length = (lead_time + plan.given["review_days"]) / periods.days
    cycle = _cycle_days(plan) / periods.days
    by_cycle: dict[int, float] = defaultdict(float)
    for day, quantity in history.orders:
        if day > periods.last_day and (ahead := -1 - periods.age(day)) < length - 1e-9:
            by_cycle[int(ahead / max(cycle, 1) + 1e-9)] += quantity * min(length - ahead, 1)
    parts = np.array(list(by_cycle.values()))
    demand, point, target = float(parts.sum()), plan.order_point, plan.target
    missed, stake = float(demand > point * (1 + 1e-9)), 1.0
    if plan.spec.fill_rate is not None:
        part = min(cycle, 1)
        before = _shortage(plan, demand - part * parts, point)
        missed = float((_shortage(plan, np.array(demand), point) - before).sum() / part)
        stake = demand
    allowed = (1 - target) * stake
    return Result(1, target, point, demand, missed, stake, allowed, allowed * target * stake)


def _cycle_days(plan: Plan) -> float:
    return max(plan.given["review_days"], 1)


def _shortage(plan: Plan, demand: Array, point: float) -> Array:
    """Its mean over the positions that a review leaves."""
    pack = 0 if plan.spec.pack_size is None else plan.given["pack_size"]
    width = max(min(plan.lot, 2 * (plan.lot - plan.rate * _cycle_days(plan))), pack)
    excess = np.maximum(demand - point, 0)
    within = np.minimum(excess, width)
    return excess - within + within**2 / (2 * width) if width else excess
