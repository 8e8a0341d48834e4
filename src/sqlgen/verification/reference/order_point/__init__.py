"""The reference for an order point. Each replay is a whole fit of its own."""

import math
import statistics
from collections.abc import Callable
from datetime import date

import numpy as np

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.order_point import OrderPointSpec
from sqlgen.verification.expected import Expected
from sqlgen.verification.reference.fiscal import Fiscal
from sqlgen.verification.reference.order_point import repeating, rows
from sqlgen.verification.reference.order_point.forecast import Forecaster
from sqlgen.verification.reference.order_point.noting import (
    note_lead_times,
    note_replays,
    source_notes,
)
from sqlgen.verification.reference.order_point.periods import Periods, periods_of
from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.reading import Sources
from sqlgen.verification.reference.order_point.repairs import History, histories_of
from sqlgen.verification.reference.order_point.service import Result, fill_point, replayed, total

# Means and variances of quantities are well conditioned, so the inputs are not shaken.
SHAKES = 0

# It sets the demand of all the plans of one run.
Method = Callable[[list[Plan]], None]


def expected_outputs(
    spec: OrderPointSpec, database: DuckDB, rng: np.random.Generator | None
) -> dict[str, Expected]:
    sources, names = Sources(spec, database), list(spec.key_names)
    histories = histories_of(sources.items, spec)
    fiscal = Fiscal(spec, database) if spec.calendar else None
    periods = periods_of(spec, sources.extent, sources.days, fiscal)
    notes = source_notes(sources, histories, periods)
    method = Forecaster(sources, histories, periods, notes).fit if spec.uses_engine else _repeat
    plans = _fit(spec, list(histories.values()), periods, method)
    keys = dict(zip(plans, histories, strict=True))
    for plan in plans:
        note_lead_times(notes, keys[plan], plan)
        if not spec.uses_engine and (doubt := repeating.doubt(plan)):
            notes.add(keys[plan], doubt[0], spec.orders.date, int(doubt[1]))

    named = {plan: dict(zip(names, key, strict=True)) for plan, key in keys.items()}
    outputs = {
        "policy": Expected(names, [named[p] | rows.kept(p) | rows.policy(p) for p in plans]),
        "summary": Expected([], [rows.summary(plans, sources.skipped)]),
    }
    if spec.on_hand is not None:
        suggestions = [named[p] | rows.kept(p) | rows.suggestion(p) for p in plans]
        outputs["suggestions"] = Expected(names, suggestions)
    if spec.holdout:
        results = _replay(spec, list(histories.values()), periods, method)
        outputs["backtest"] = Expected(["origin"], [rows.backtest(*r) for r in results.items()])
        note_replays(notes, (None,) * len(names), results, spec.holdout)
    if spec.keep_distribution:
        totals = [
            named[plan] | {"quantity": float(quantity), "trials": round(chance * spec.trials)}
            for plan in plans
            for quantity, chance in zip(plan.outcomes, plan.chances, strict=True)
        ]
        outputs["distribution"] = Expected([*names, "quantity"], totals)
    return outputs | {"notes": notes}


def _repeat(plans: list[Plan]) -> None:
    for plan in plans:
        if plan.has_stock:
            (repeating.normal if plan.spec.method == "normal" else repeating.monte_carlo)(plan)


def _fit(
    spec: OrderPointSpec, histories: list[History], periods: Periods, method: Method
) -> list[Plan]:
    days = [day for history in histories for day, _ in history.orders if day <= periods.last_day]
    has_end = spec.as_of not in (None, "latest") and days
    span = min(days, default=0), periods.last_day if has_end else max(days, default=0)
    plans = [Plan(history, spec, periods, span) for history in histories]
    method(plans)
    for plan in plans:
        plan.order_point = max(plan.quantile, 0) if spec.fill_rate is None else fill_point(plan)
    return plans


def _replay(
    spec: OrderPointSpec, histories: list[History], periods: Periods, method: Method
) -> dict[date, Result]:
    reaches = [h.reach for h in histories if h.orders and not math.isnan(h.reach)]
    step = max(math.ceil(statistics.fmean(reaches or [1]) / periods.days - 1e-9), 1)
    results = {}
    for run in range(1, spec.holdout + 1):
        earlier = periods.without_last(run * step)
        selling = [plan for plan in _fit(spec, histories, earlier, method) if not plan.has_ended]
        if scored := [result for plan in selling if (result := replayed(plan, run))]:
            results[date.fromordinal(earlier.last_day)] = total(scored)
    return results
