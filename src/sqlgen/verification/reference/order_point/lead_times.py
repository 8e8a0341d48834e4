"""How far an item's next lead time may lie from its mean."""

import math

import numpy as np

from sqlgen.verification.reference.demand.quantiles import Shapes
from sqlgen.verification.reference.order_point.plan import Plan


def lead_spreads(plans: list[Plan]) -> tuple[dict[Plan, float], Shapes]:
    """Each item's spread, and the errors of forecasting each delivery from the others."""
    timed = [plan for plan in plans if plan.deliveries and not math.isnan(plan.lead_time)]
    freedom = np.array([len(plan.deliveries) - 1 for plan in timed])
    relative = [plan.lead_time_variance / (plan.lead_time + 1) ** 2 for plan in timed]
    usual = freedom @ relative / max(freedom.sum(), 1)

    def spread(n: int, mean: float, squares: float) -> float:
        return math.sqrt((squares + usual * (mean + 1) ** 2) / n * (1 + 1 / n))

    spreads, shapes = {}, Shapes()
    for plan in timed:
        days = np.array([delivery.lead_time for delivery in plan.deliveries])
        spreads[plan] = spread(len(days), plan.lead_time, plan.lead_time_variance * (len(days) - 1))
        for place in range(len(days) if len(days) > 1 else 0):
            others = np.delete(days, place)
            mean = others.mean()
            if (width := spread(len(others), mean, others.var() * len(others))) > 1e-4:
                shapes.add(days[place] + 1, mean + 1, width)
    return spreads, shapes
