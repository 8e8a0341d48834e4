"""The methods that assume that the past repeats, and the items for which it does not."""

import math
from collections import Counter, defaultdict

import numpy as np
from scipy import stats

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.order_point.plan import CHANCES, SCORES, Plan
from sqlgen.verification.reference.random import RANGE, below, draw


def normal(plan: Plan) -> None:
    plan.demand = plan.rate * plan.cover
    plan.variance = plan.cover * _daily_variance(plan) + plan.rate**2 * plan.lead_time_variance
    spread = math.sqrt(plan.variance)
    plan.quantile = plan.demand + float(stats.norm.ppf(plan.target)) * spread
    plan.outcomes, plan.chances = np.maximum(plan.demand + SCORES * spread, 0), CHANCES


def monte_carlo(plan: Plan) -> None:
    totals = np.sort(_simulate(plan))
    needed = plan.target * len(totals) * (1 - 1e-12)
    plan.quantile = math.nan if math.isnan(needed) else totals[math.ceil(needed) - 1]
    plan.demand, plan.variance = float(totals.mean()), float(totals.var(ddof=1))
    plan.outcomes, counts = np.unique(totals, return_counts=True)
    plan.chances = counts / len(totals)


def doubt(plan: Plan) -> tuple[str, float] | None:
    """The code of a note, and its count of days."""
    totals: dict[int, float] = defaultdict(float)
    for day, quantity in plan.orders:
        totals[day] += quantity
    if len(totals) <= 2 or math.isnan(plan.days):
        return None
    first, last = min(totals), max(totals)
    silence = max(15 * (last - first + 1) / len(totals), 21) + 1e-6
    if plan.end_day - last > silence:
        return "ended_early", plan.end_day - last
    if (before := plan.days - (plan.end_day - first + 1)) > silence:
        return "new_item", before
    square = sum(total**2 for total in totals.values()) / plan.days
    variance = max(square - plan.rate**2, 1e-6 * square)
    days = min(math.ceil(plan.days / 4), 91)
    recent = sum(total for day, total in totals.items() if day > plan.end_day - days)
    expected = plan.rate * days
    is_far = not expected / 1.5 <= recent <= expected * 1.5
    if is_far and abs(recent - expected) > 5 * math.sqrt(variance * days):
        return "changed_demand", days
    is_uneven = abs(math.log(variance / _daily_variance(plan))) > math.log(2) + 1e-9
    if plan.spec.method == "normal" and len(totals) >= 30 and is_uneven:
        return "uneven_lines", len(totals)
    return None


def _daily_variance(plan: Plan) -> float:
    return len(plan.orders) / plan.days * (plan.quantity_variance + plan.quantity**2)


def _simulate(plan: Plan) -> Array:
    seed, trials = plan.spec.seed, plan.spec.trials
    counts = np.sort(list(Counter(plan.dates).values()))
    scale = 10.0 ** max(10 - math.floor(math.log10(max(plan.quantities)) + 0.3), 0)
    sizes = np.floor(np.sort(plan.quantities) * scale + 0.5)
    lead_times = [(d.lead_time, d.weight) for d in plan.deliveries] or [(plan.lead_time, 1)]
    days, weights = np.array(lead_times, dtype=float).T
    whole, fraction = np.divmod(days + plan.given["review_days"], 1)
    covers = np.concatenate([whole, whole + 1]).astype(int)
    shares = np.concatenate([weights * (1 - fraction), weights * fraction])
    offset = (float(draw(seed, 0)) + 0.5) / RANGE
    totals = np.zeros(trials)
    for k in range(1, covers.max() + 1):
        chances = stats.binom.sf(k - 1, covers, len(counts) / plan.days)
        reached = np.arange(math.floor(np.average(chances, weights=shares) * trials + offset))
        if not len(reached):
            break
        orders = counts[below(len(counts), seed, reached, k)]
        for order in range(1, orders.max() + 1):
            active = reached[orders >= order]
            totals[active] += sizes[below(len(sizes), seed, active, k, order)]
    return totals / scale
