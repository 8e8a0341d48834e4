"""Past reviews, lived through one after the other."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from sqlgen.table import Row
from sqlgen.verification.expected import approx_or_null
from sqlgen.verification.reference.order_point.ordering import Supply, draft
from sqlgen.verification.reference.order_point.periods import Periods
from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.repairs import History
from sqlgen.verification.reference.order_point.rows import known_sum
from sqlgen.verification.reference.order_point.suppliers import meet_minimums


class Lived(NamedTuple):
    """`stock` sums the units at the end of each period."""

    demand: float
    missed: float
    stock: float
    supplies: list[Supply]


def simulated(runs: list[list[Plan]], periods: Periods) -> Iterator[Row]:
    """`runs` has the plans of each review, the latest first. `periods` are today's."""
    later = [0, *(periods.rows_since(plans[0].periods) for plans in runs)]
    supplies: dict[History, list[Supply]] = {}
    for run in range(len(runs), 0, -1):
        plans, n_periods = runs[run - 1], later[run] - later[run - 1]
        for plan in plans:
            if plan.status != "no_orders" and not math.isnan(plan.order_point):
                start = plan.in_some_packs(plan.order_point)
                supplies.setdefault(plan.history, [Supply(0, start * plan.is_stocked)])
        taking_part = [plan for plan in plans if plan.history in supplies]
        lines = {
            plan: draft(plan, [_expected(plan, supply) for supply in supplies[plan.history]])
            for plan in taking_part
            if run % _turns(plan, later[1] * periods.row_days) == 0
        }
        meet_minimums(plans, lines)
        for plan, line in lines.items():
            if line.quantity > 0:
                order = Supply(plan.lead_time, line.quantity, _real_lead_time(plan))
                supplies[plan.history].append(order)
        results = {}
        for plan in taking_part:
            sales = defaultdict[int, float](float)
            for day, quantity in plan.history.orders:
                sales[later[run] - 1 - periods.row_age(day)] += quantity
            results[plan] = _live(
                plan, supplies[plan.history], [sales[n] for n in range(n_periods)]
            )
            supplies[plan.history] = results[plan].supplies
        if results:
            yield _row(results, n_periods)


def _expected(plan: Plan, supply: Supply) -> Supply:
    """`on_order` has no dates. What is overdue is expected after as many days again."""
    due = max(supply.due, -supply.due - plan.periods.row_days, 0)
    return supply._replace(due=due if plan.spec.on_order is None else 0)


def _turns(plan: Plan, days: float) -> int:
    if not isinstance(plan.spec.review_days, str):
        return 1
    return max(math.floor(plan.given["review_days"] / days + 0.500001), 1)


def _real_lead_time(plan: Plan) -> float:
    later = [d for d in plan.history.deliveries if d.ordered > plan.periods.last_day]
    first = min((delivery.ordered for delivery in later), default=None)
    return statistics.fmean([d.lead_time for d in later if d.ordered == first] or [plan.lead_time])


def _live(plan: Plan, supplies: list[Supply], sales: list[float]) -> Lived:
    row_days, end = plan.periods.row_days, len(sales)
    coming = [(s.comes / row_days, s.quantity) for s in supplies if s.comes / row_days < end - 1e-6]
    stock = missed = counted = 0.0
    for start, stop in pairwise(sorted({t for t, _ in coming} | set(range(end + 1)))):
        stock += sum(quantity for t, quantity in coming if t == start)
        wanted = sales[math.floor(start + 1e-9)] * (stop - start)
        missed += wanted - min(max(stock, 0), wanted)
        stock = max(stock - wanted, 0) if plan.loses else stock - wanted
        counted += max(stock, 0) * (math.floor(stop + 1e-9) - math.floor(start + 1e-9))
    days, left = end * row_days, [Supply(0, stock if abs(stock) > 1e-9 * sum(sales) else 0)]
    for due, quantity, comes in supplies:
        if comes / row_days > end + 1e-6:
            left.append(Supply(due - days, quantity, comes - days))
        elif comes / row_days >= end - 1e-6:
            left.append(Supply(0, quantity))
    return Lived(sum(sales), missed, counted, left)


def _row(results: dict[Plan, Lived], n_periods: int) -> Row:
    periods = next(iter(results)).periods
    demand = sum(lived.demand for lived in results.values())
    stock = sum(lived.stock for lived in results.values()) / n_periods
    holding = [lived.stock * periods.row_days * plan.holding for plan, lived in results.items()]
    short = [lived.missed * plan.given["shortage_cost"] for plan, lived in results.items()]
    return {
        "origin": date.fromordinal(periods.last_day),
        "demand": approx_or_null(demand),
        "served": approx_or_null(demand - sum(lived.missed for lived in results.values()), demand),
        "stock": approx_or_null(stock, demand),
        "holding_cost": approx_or_null(known_sum(holding), 1e-3),
        "shortage_cost": approx_or_null(known_sum(short), 1e-3),
    }
