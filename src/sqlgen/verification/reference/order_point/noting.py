"""The notes on an order point's sources and replays."""

import math
from datetime import date
from itertools import pairwise

from sqlgen.verification.reference.notes import Notes
from sqlgen.verification.reference.order_point.periods import LENGTHS, Periods
from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.reading import Key, Sources
from sqlgen.verification.reference.order_point.repairs import History
from sqlgen.verification.reference.order_point.service import Result, total


def source_notes(sources: Sources, histories: dict[Key, History], periods: Periods) -> Notes:
    spec = sources.spec
    notes, nobody = Notes(spec), (None,) * len(spec.key_names)
    for key, item in sources.items.items():
        for (source, column, cause), count in item.faults.items():
            if not item.is_listed:
                columns = ", ".join(getattr(spec, source).item)
                notes.add(nobody, "skipped_rows", columns, count, source)
            elif column:
                notes.add(key, "skipped_rows", column, count, source + cause)
    forecasts = spec.method == "forecast"
    for key, history in histories.items():
        item = history.item
        unused = sum(q < 1e-40 and not (forecasts and q == 0) for _, q in item.lines)
        notes.add(key, "skipped_rows", spec.orders.quantity, unused - history.n_netted, "orders")
        notes.add(key, "reversed_orders", spec.orders.quantity, history.n_netted)
        if item.stray_days:
            notes.add(key, "stray_date", _text(min(item.stray_days)), len(item.stray_days))
        if spec.receipts:
            notes.add(key, "absurd_lead_time", spec.receipts.received, history.n_absurd)
            notes.add(key, "split_receipts", spec.receipts.received, history.n_split)
    if periods.row_days > (LENGTHS.get(spec.frequency or "", math.inf) if forecasts else 1):
        notes.add(nobody, "coarse_rows", spec.orders.date)
    gap = min((b - a for a, b in pairwise(sorted(sources.every_day))), default=0)
    if forecasts and not spec.calendar and periods.row_days == 7 and gap > 7:
        notes.add(nobody, "date_spacing", spec.orders.date, gap)
    if (quiet := periods.last_day - sources.extent.last) > 7:
        notes.add(nobody, "stale_source", _text(sources.extent.last), quiet)
    return notes


def note_lead_times(notes: Notes, key: Key, plan: Plan) -> None:
    recent, stated = plan.recent, plan.given["lead_time_days"]
    if recent.changed_on:
        notes.add(key, "changed_lead_time", _text(recent.changed_on))
    lost = recent.lost if plan.given["on_order"] > 0 else set()
    for code, days in (("late_order", recent.late), ("lost_order", lost)):
        if days:
            notes.add(key, code, _text(min(days)), plan.periods.last_day - min(days))
    if (n := len(plan.deliveries)) > 1:
        error = math.sqrt(plan.lead_time_variance / n)
        if abs(plan.lead_time - stated) > stated / 4 + 2.000001 + 2 * error:
            if isinstance(column := plan.spec.lead_time_days, str):
                notes.add(key, "contradicted_lead_time", column, n)
            else:
                notes.add((None,) * len(key), "contradicted_lead_time", "lead_time_days")


def note_costs(notes: Notes, key: Key, plan: Plan) -> None:
    spec = plan.spec
    for names, cost in [
        ([spec.shortage_cost], plan.given["shortage_cost"]),
        ([spec.holding_cost, spec.unit_cost, spec.carrying_rate], plan.holding),
    ]:
        if spec.target == "shortage_cost" and math.isnan(cost) and plan.rate > 0:
            notes.add(key, "missing_cost", next(name for name in names if isinstance(name, str)))


def note_replays(notes: Notes, nobody: Key, results: dict[date, Result], n_asked: int) -> None:
    notes.add(nobody, "short_history", "holdout", n_asked - len(results))
    judged = {str(origin): result for origin, result in results.items()}
    judged |= {"holdout": total(list(results.values()))} if results else {}
    for subject, result in judged.items():
        if result.is_low:
            notes.add(nobody, "low_service", subject, int(result.n_items))
        elif result.is_excessive and subject == "holdout":
            notes.add(nobody, "excess_service", subject, int(result.n_items))


def _text(day: int) -> str:
    return str(date.fromordinal(day))
