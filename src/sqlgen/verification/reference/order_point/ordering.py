"""What each item would order by itself, and when its stock runs out."""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from sqlgen.verification.reference.order_point.plan import Plan


class Supply(NamedTuple):
    """Stock or an open order. It is `due` in so many days, and in a simulation `comes` in those."""

    due: float
    quantity: float
    comes: float = 0


@dataclass
class Line:
    """`held` counts against the order point. `drafted` comes before a supplier's minimum."""

    plan: Plan
    held: float
    wanted: float
    most: float
    drafted: float
    quantity: float


def draft(plan: Plan, supplies: list[Supply]) -> Line:
    spec, given = plan.spec, plan.given
    held = sum(supply.quantity for supply in supplies)
    spare = held - plan.demand
    if spec.arrivals or plan.loses:
        held, spare = _run_down(plan, supplies)
    slack = 1e-9 if spec.arrivals or plan.loses or spec.simulate else 0
    wanted = math.nan
    if held > plan.order_point + slack or (held >= 0 and not plan.is_stocked):
        wanted = 0 * plan.order_point
    elif held <= plan.order_point + slack:
        wanted = plan.in_some_packs(max(plan.order_point - held, plan.lot))
    room = plan.rate * (given["max_cover_days"] - given["review_days"]) - spare
    most = math.inf
    if not math.isnan(room):
        most = given["pack_size"] * math.floor(room / given["pack_size"] + 1e-6)
        most = 0 if most < given["min_order"] * (1 - 1e-9) else most
    quantity = most if wanted > most else wanted
    return Line(plan, held, wanted, most, quantity, quantity)


def is_early(plan: Plan, due: float) -> bool:
    """Whether it may come before today's order."""
    return due <= plan.lead_time + 2 * math.sqrt(plan.lead_time_variance) + 1e-6


def runs_out_in(plan: Plan, supplies: list[Supply]) -> int | None:
    days = sorted({supply.due for supply in supplies})
    totals = accumulate(sum(s.quantity for s in supplies if s.due == day) for day in days)
    for units, next_due in zip(totals, [*days[1:], 3650], strict=True):
        for start, end, rate, before in plan.stretches:
            day = start + max(units - before, 0) / rate + 1e-6 if rate > 1e-12 else math.inf
            if day < min(end, next_due, 3650):
                return math.floor(day)
    return None


def _run_down(plan: Plan, supplies: list[Supply]) -> tuple[float, float]:
    """What counts against the order point, and what is left after the days to cover."""
    point = plan.order_point
    if math.isnan(plan.cover):
        return sum(supply.quantity for supply in supplies if not supply.due), math.nan
    early = [supply for supply in supplies if is_early(plan, supply.due)]
    late = [s for s in supplies if not is_early(plan, s.due) and s.due < plan.cover - 1e-6]

    def rest(day: float) -> float:
        start, _, rate, before = next(s for s in plan.stretches if s[0] <= day < s[1])
        return abs(1 - (before + (day - start) * rate) / plan.demand) if plan.demand > 0 else 1

    later = sum(supply.quantity for supply in late)
    useful = (sum(s.quantity for s in late if s.due < due) + rest(due) * point for due, *_ in late)
    held = sum(supply.quantity for supply in early)
    spare = held - plan.demand
    if plan.loses:
        last = max(min(plan.lead_time, plan.cover - 1), 0)
        starts = {min(supply.due, last) for supply in early} | {last}
        since = [(rest(d), sum(s.quantity for s in early if s.due >= d)) for d in starts]
        held = max(units + _spared(plan, share) for share, units in since)
        spare = max(units - share * plan.demand for share, units in since)
    return held + min([later, *useful]), spare + later


def _spared(plan: Plan, rest: float) -> float:
    """What the last share of the demand does not need of the order point."""
    if rest < 1e-9:
        return plan.order_point + 1
    top = plan.order_point + plan.given["pack_size"] / 2 * (plan.spec.target == "shortage_cost")
    lasting = min(plan.rate**2 * plan.lead_time_variance / (plan.variance + 1e-100), 1)
    margin = max(top - plan.demand, 0) * (math.sqrt(rest + (1 - rest) * lasting) - rest)
    return 0 if plan.order_point < 1 else min((1 - rest) * top - margin, plan.order_point - 1)
