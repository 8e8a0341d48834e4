"""The service that a replayed order point achieved."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.search import shortage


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
    cycle = plan.cycle_days / periods.days
    by_cycle: dict[int, float] = defaultdict(float)
    for day, quantity in history.orders:
        if day > periods.last_day and (ahead := -1 - periods.age(day)) < length - 1e-9:
            by_cycle[int(ahead / max(cycle, 1) + 1e-9)] += quantity * min(length - ahead, 1)
    parts = np.array(list(by_cycle.values()))
    demand, point, target = float(parts.sum()), plan.order_point, plan.promise
    missed, stake = float(demand > point * (1 + 1e-9)), 1.0
    if plan.spec.target != "service_level":
        part = min(cycle, 1)
        before = shortage(demand - part * parts, point, plan.width)
        missed = float((shortage(np.array(demand), point, plan.width) - before).sum() / part)
        stake = demand
    allowed = (1 - target) * stake
    return Result(1, target, point, demand, missed, stake, allowed, allowed * target * stake)
