"""The reference for an order point. Each replay is a whole fit of its own."""

import math
import statistics
from collections.abc import Callable
from datetime import date

import numpy as np

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.order_point import OrderPointSpec
from sqlgen.verification.expected import Expected
from sqlgen.verification.reference.exceptions import Holder, exceptions_of
from sqlgen.verification.reference.fiscal import Fiscal
from sqlgen.verification.reference.notes import Notes
from sqlgen.verification.reference.order_point import repeating, rows, simulation, suggestions
from sqlgen.verification.reference.order_point.forecast import Forecaster
from sqlgen.verification.reference.order_point.noting import (
    note_costs,
    note_lead_times,
    note_replays,
    source_notes,
)
from sqlgen.verification.reference.order_point.periods import Periods, periods_of
from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.reading import Key, Sources
from sqlgen.verification.reference.order_point.repairs import History, histories_of
from sqlgen.verification.reference.order_point.search import set_order_point
from sqlgen.verification.reference.order_point.service import Result, replayed, total
from sqlgen.verification.reference.order_point.suppliers import by_supplier
from sqlgen.verification.reference.order_point.troubles import troubles_of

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
    keys, nobody = dict(zip(plans, histories, strict=True)), (None,) * len(names)
    for plan, key in keys.items():
        note_lead_times(notes, key, plan)
        note_costs(notes, key, plan)
        if not spec.uses_engine and (doubt := repeating.doubt(plan)):
            notes.add(key, doubt[0], spec.orders.date, int(doubt[1]))

    named = {plan: dict(zip(names, key, strict=True)) for plan, key in keys.items()}
    outputs = {
        "policy": Expected(names, [named[p] | rows.kept(p) | rows.policy(p) for p in plans]),
        "summary": Expected([], [rows.summary(plans, sources.skipped)]),
    }
    if spec.on_hand is not None:
        outputs |= _orders(spec, keys, notes)
    if spec.exceptions:
        outage = min((periods.age(day) for plan in plans for day in plan.dates), default=0)
        holders = [
            Holder(
                named[plan] | rows.kept(plan),
                plan.given["unit_cost"],
                list(troubles_of(plan, outage)),
            )
            for plan in sorted(plans, key=lambda plan: keys[plan])
        ]
        outputs |= exceptions_of(spec, holders, periods.last_day, date.fromordinal)
    if spec.simulate:
        outputs["simulation"] = _simulate(spec, list(histories.values()), periods, method, notes)
    if spec.holdout:
        results = _replay(spec, list(histories.values()), periods, method)
        outputs["backtest"] = Expected(["origin"], [rows.backtest(*r) for r in results.items()])
        note_replays(notes, nobody, results, spec.holdout)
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
        set_order_point(plan)
    return plans


def _orders(spec: OrderPointSpec, keys: dict[Plan, Key], notes: Notes) -> dict[str, Expected]:
    names, lines = list(spec.key_names), suggestions.decide(list(keys))
    outputs = {"suggestions": Expected(names)}
    for plan, key in keys.items():
        labels = dict(zip(names, key, strict=True)) | rows.kept(plan)
        outputs["suggestions"].rows.append(labels | suggestions.suggestion(plan, lines.get(plan)))
        for note in suggestions.item_notes(plan, lines.get(plan)):
            notes.add(key, *note)
    if spec.supplier:
        outputs["purchase_orders"] = orders = Expected([spec.supplier.by])
        for name, own in by_supplier(list(keys)).items():
            orders.rows.append({spec.supplier.by: name} | suggestions.purchase_order(own, lines))
            for note in suggestions.supplier_notes(own, lines):
                notes.add((None,) * len(names), *note)
    return outputs


def _simulate(
    spec: OrderPointSpec, histories: list[History], periods: Periods, method: Method, notes: Notes
) -> Expected:
    shortest = min(history.given["review_days"] for history in histories)
    step = max(math.floor(shortest / periods.days + 0.500001), 1)
    earlier = [periods.without_last(run * step) for run in range(1, spec.simulate + 1)]
    runs = [_fit(spec, histories, own, method) for own in earlier]
    found, nobody = list(simulation.simulated(runs, periods)), (None,) * len(spec.key_names)
    notes.add(nobody, "short_history", "simulate", spec.simulate - len(found))
    days, asked = periods.rows_since(earlier[0]) * periods.row_days, max(shortest, 1)
    if abs(days - asked) > 0.1 * asked + 1e-6:
        notes.add(nobody, "review_spacing", "simulate", math.floor(days + 0.5))
    return Expected(["origin"], found)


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
