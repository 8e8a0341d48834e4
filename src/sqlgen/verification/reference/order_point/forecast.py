"""`method: forecast`: a blend of forecasts, and the pooled quantiles of its errors."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.order_point.candidates import Frame, Origin
from sqlgen.verification.reference.order_point.periods import Periods
from sqlgen.verification.reference.order_point.plan import CHANCES, LEVELS, SCORES, STEPS, Plan


class Outlook(NamedTuple):
    rate: float
    mean: float
    spread: float


class Pools:
    """Errors in spreads, by how large the spread is beside the mean."""

    def __init__(self) -> None:
        self.errors: dict[int, list[float]] = defaultdict(list)

    def add(self, error: float, spread: float, mean: float) -> None:
        self.errors[_pool(spread, mean)].append(error / spread)

    def margins(self, spread: float, mean: float, target: float) -> Array:
        """Those at the steps, and last that at the target."""
        pool = _pool(spread, mean)
        errors, ratio = np.sort(self.errors[pool]), min(0.09 * 2**pool, 2)
        z = (np.maximum(1 - ratio**2 / 9 + SCORES * ratio / 3, 0) ** 3 - 1) / ratio
        if n := len(errors):
            places = np.minimum(np.ceil(LEVELS * (n + 1) - 1e-7), n).astype(int)
            beyond = n * np.minimum(LEVELS, 1 - LEVELS)
            z = (beyond * errors[places - 1] + 6 * z) / (beyond + 6)
        z = np.maximum.accumulate(z)
        step = math.log2(target / (1 - target))
        k = int(np.clip(np.searchsorted(STEPS, step, "right") - 1, 0, len(STEPS) - 2))
        return np.append(spread * z, spread * (z[k] + (z[k + 1] - z[k]) * (step - STEPS[k])))


def forecast(plans: list[Plan], periods: Periods) -> Iterator[tuple[Plan, str, int]]:
    """Sets each plan's demand. Yields its notes, with their counts."""
    frame, pools = Frame(periods), Pools()
    stocked = [plan for plan in plans if plan.has_stock]
    series = {plan: y for plan in stocked if (y := frame.series(plan)).any()}
    season = frame.season(list(series.values())) if series else np.empty(0)
    origins = {
        plan: list(frame.origins(y, season, max(int(plan.cover / periods.days + 0.500001), 1)))
        for plan, y in series.items()
    }
    losses = [_losses(origin) for own in origins.values() for origin in own if origin.age]
    usual = np.mean(losses or [np.zeros(7)], axis=0) + 1e-9
    outlooks = {plan: _blend(plan, origins.get(plan, []), usual, pools) for plan in stocked}
    lead_spreads, lead_pools = _lead_times(plans)
    for plan, outlook in outlooks.items():
        if plan in series and len(series[plan]) < max(frame.overlap, 3):
            yield plan, "short_history", len(series[plan])
        if outlook is None:
            yield plan, "ended_early", periods.last_day - max(plan.dates)
        plan.rate, plan.demand, spread = outlook or (0, 0, 0)
        lead_spread = lead_spreads.get(plan, 0)
        by_demand = pools.margins(spread, plan.demand, plan.target)
        by_lead = plan.rate * lead_pools.margins(lead_spread, plan.lead_time + 1, plan.target)
        squares = by_demand * abs(by_demand) + by_lead * abs(by_lead)
        points = plan.demand + np.sign(squares) * np.sqrt(abs(squares))
        plan.variance = spread**2 + (plan.rate * lead_spread) ** 2
        plan.quantile, plan.outcomes, plan.chances = points[-1], np.maximum(points[:-1], 0), CHANCES


def _pool(spread: float, mean: float) -> int:
    return min(math.ceil(math.log2(max(spread / max(mean, 1e-60), 0.1)) + 3.01), 6)


def _losses(origin: Origin) -> Array:
    level = (origin.forecasts.mean() + origin.actual) / 2
    return (origin.actual - origin.forecasts) ** 2 / origin.variance(level, origin.horizon)


def _blend(plan: Plan, origins: list[Origin], usual: Array, pools: Pools) -> Outlook | None:
    """Walks forward, and adds its errors to the pools. None if the item has ended."""
    losses, squares, evidence = 4 * usual, 4.0, 4.0
    for origin in origins:
        periods = origin.horizon if origin.age else plan.cover / plan.periods.days
        blend = float(np.average(origin.forecasts, weights=losses**-3))
        disagreement = np.average((origin.forecasts - blend) ** 2, weights=losses**-3)
        stretch = periods / origin.horizon
        variance = origin.variance(blend * stretch, periods) + 1.5 * disagreement * stretch**2
        own_share = origin.has_own * (losses[-2:] ** -3).sum() / (losses**-3).sum()
        variance += origin.dispersion * blend * (stretch * own_share) ** 2
        spread = math.sqrt(variance * squares / evidence)
        if not origin.age:
            return Outlook(blend / origin.horizon / plan.periods.days, blend * stretch, spread)
        pools.add(origin.actual - blend, spread, blend)
        weight = blend / (blend + 3 * origin.dispersion)
        squares += weight * min((origin.actual - blend) ** 2 / variance, 4)
        evidence += weight
        losses = losses + _losses(origin)
    return None


def _lead_times(plans: list[Plan]) -> tuple[dict[Plan, float], Pools]:
    """Each item's spread, and the errors of forecasting each delivery from the others."""
    timed = [plan for plan in plans if plan.deliveries and not math.isnan(plan.lead_time)]
    freedom = np.array([len(plan.deliveries) - 1 for plan in timed])
    relative = [plan.lead_time_variance / (plan.lead_time + 1) ** 2 for plan in timed]
    usual = freedom @ relative / max(freedom.sum(), 1)

    def spread(n: int, mean: float, squares: float) -> float:
        return math.sqrt((squares + usual * (mean + 1) ** 2) / n * (1 + 1 / n))

    spreads, pools = {}, Pools()
    for plan in timed:
        days = np.array([delivery.lead_time for delivery in plan.deliveries])
        spreads[plan] = spread(len(days), plan.lead_time, plan.lead_time_variance * (len(days) - 1))
        for place in range(len(days) if len(days) > 1 else 0):
            others = np.delete(days, place)
            mean = others.mean()
            if (width := spread(len(others), mean, others.var() * len(others))) > 1e-4:
                pools.add(days[place] - mean, width, mean + 1)
    return spreads, pools
