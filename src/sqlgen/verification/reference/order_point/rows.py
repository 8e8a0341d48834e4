"""The rows of an order point's outputs."""

import math
from collections import Counter
from datetime import date

import numpy as np

from sqlgen.table import Row
from sqlgen.verification.expected import approx_or_null
from sqlgen.verification.reference.demand.products import kept_columns
from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.service import Result

_REASONS = (
    *("n_orders_not_positive", "n_orders_incomplete", "n_orders_unknown_item", "n_receipts_open"),
    *("n_receipts_before_order", "n_receipts_incomplete", "n_receipts_unknown_item"),
)


def kept(plan: Plan) -> Row:
    return kept_columns(plan.spec.kept, plan.history.item.kept)


def policy(plan: Plan) -> Row:
    size = plan.demand + math.sqrt(plan.variance)
    return {
        "status": plan.status,
        "orders_per_day": approx_or_null(len(plan.orders) / plan.days),
        "mean_order_quantity": approx_or_null(plan.quantity),
        "order_quantity_variance": approx_or_null(plan.quantity_variance, 1e-6 * plan.quantity**2),
        "mean_lead_time": approx_or_null(plan.lead_time),
        "lead_time_variance": approx_or_null(plan.lead_time_variance, 1e-6 * plan.lead_time**2),
        "lead_time_demand": approx_or_null(plan.demand),
        "lead_time_demand_variance": approx_or_null(plan.variance, 1e-6 * plan.demand**2),
        "safety_stock": approx_or_null(plan.order_point - plan.demand, size),
        "order_point": approx_or_null(plan.order_point, size),
        "eoq": approx_or_null(plan.eoq),
        "n_orders": len(plan.orders),
        "n_receipts": len(plan.deliveries),
        "days_in_stock": approx_or_null(plan.days),
    }


def summary(plans: list[Plan], skipped: Counter[str]) -> Row:
    inventory = [(p.eoq / 2 + p.order_point - p.demand) * p.given["unit_cost"] for p in plans]
    held = known_sum(inventory)
    sold = known_sum([365 * plan.rate * plan.given["unit_cost"] for plan in plans])
    return {
        "n_items": len(plans),
        "n_skipped": skipped.total(),
        **{reason: skipped[reason] for reason in _REASONS},
        "n_valued": int(np.isfinite(inventory).sum()),
        "average_inventory": approx_or_null(held),
        "cogs": approx_or_null(sold),
        "turns": approx_or_null(sold / held) if held else None,
    }


def backtest(origin: date, result: Result) -> Row:
    stake = result.at_stake
    target = 1 - result.allowed / stake if stake else result.target / result.n_items
    return {
        "origin": origin,
        "n_items": int(result.n_items),
        "target": approx_or_null(target, 1),
        "achieved": approx_or_null(1 - result.missed / stake, 1) if stake else None,
        "stock_to_demand": approx_or_null(result.stock / result.demand) if result.demand else None,
    }


def known_sum(values: list[float]) -> float:
    return math.nan if np.isnan(values).all() else float(np.nansum(values))
