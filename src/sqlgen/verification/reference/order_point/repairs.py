"""An item's history without reversed orders and absurd lead times."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from sqlgen.spec.order_point import OrderPointSpec
from sqlgen.verification.reference.demand.products import Product
from sqlgen.verification.reference.order_point.reading import Item, Key, Receipt


class Entry(NamedTuple):
    amount: float
    day: int
    n_negative: int


class History:
    def __init__(self, key: Key, item: Item, spec: OrderPointSpec, usual_range: float) -> None:
        self.item = item
        self.supplier = [*key, *item.kept[0]][spec.supplier_place] if spec.supplier else None
        # With lives in `items`: its own, and the items whose lead times it may take.
        self.product: Product | None = None
        self.relatives: list[History] = []
        self.given = {key: item.parameter(spec, key) for key in spec.parameters}
        entries = [Entry(q, day, q < 0) for day, q in item.lines if abs(q) >= 1e-40]
        self.orders, self.n_netted = _net(
            _by_day(entries) if spec.method == "forecast" else entries
        )
        fixed = self.given["fixed_lead_time_days"]
        self.stated_lead_time = self.given["lead_time_days"] if math.isnan(fixed) else fixed
        receipts = _receipts(item, spec)
        plausible = _plausible(receipts, usual_range)
        self.n_absurd = len(receipts) - len(plausible)
        by_order: dict[int, list[Receipt]] = defaultdict(list)
        for receipt in plausible:
            by_order[receipt.ordered].append(receipt)
        if spec.receipts and spec.receipts.quantity:
            self.deliveries, self.n_split = list(map(_merged, by_order.values())), 0
        else:
            spreads = (np.ptp([part.lead_time for part in parts]) for parts in by_order.values())
            self.deliveries, self.n_split = plausible, sum(int(days > 7) for days in spreads)

    @property
    def reach(self) -> float:
        """The most days that its stock has had to last."""
        lead_times = [delivery.lead_time for delivery in self.deliveries]
        return max(lead_times, default=self.stated_lead_time) + self.given["review_days"]


def histories_of(items: dict[Key, Item], spec: OrderPointSpec) -> dict[Key, History]:
    listed = {key: item for key, item in items.items() if item.is_listed}
    several = [own for item in listed.values() if len(own := _receipts(item, spec)) > 1]
    ranges = [high - low for low, high in map(_quartiles, several)]
    usual = np.average(ranges, weights=[*map(len, several)]) if several else 0
    return {key: History(key, listed[key], spec, float(usual)) for key in sorted(listed)}


def _receipts(item: Item, spec: OrderPointSpec) -> list[Receipt]:
    return item.receipts if math.isnan(item.parameter(spec, "fixed_lead_time_days")) else []


def _by_day(entries: list[Entry]) -> list[Entry]:
    days: dict[int, list[float]] = defaultdict(list)
    for entry in entries:
        days[entry.day].append(entry.amount)
    totals = []
    for day, amounts in days.items():
        total = math.fsum(amounts)
        is_zero = abs(total) <= 1e-12 * max(map(abs, amounts))
        totals.append(Entry(0 if is_zero else total, day, sum(q < 0 for q in amounts)))
    return totals


def _net(entries: list[Entry]) -> tuple[list[tuple[int, float]], int]:
    """The orders as (day, quantity), and how many negative lines went into them."""
    positive = Counter((entry.amount, entry.day) for entry in entries if entry.amount > 0)
    orders, n_netted = [], sum(entry.n_negative for entry in entries if entry.amount >= 0)
    for entry in sorted(entry for entry in entries if entry.amount < 0):
        matches = [
            (amount, day)
            for amount, day in positive
            if 0 <= entry.day - day <= 31 and 0.500000001 <= -entry.amount / amount <= 1.000000001
        ]
        match = min(matches, key=lambda m: (m[0], -m[1]), default=None)
        if match and positive[match]:
            positive[match] -= 1
            n_netted += entry.n_negative
            if match[0] + entry.amount > 1e-9 * match[0]:
                orders.append((match[1], match[0] + entry.amount))
    return orders + [(day, amount) for amount, day in positive.elements()], n_netted


def _quartiles(receipts: list[Receipt]) -> tuple[float, float]:
    days = sorted(receipt.lead_time for receipt in receipts)
    return days[len(days) // 4], days[3 * len(days) // 4 - 1]


def _plausible(receipts: list[Receipt], usual_range: float) -> list[Receipt]:
    if len(receipts) < 2:
        return receipts
    low, high = _quartiles(receipts)
    longest = high + 6 * max(high - low, usual_range) + max(90, 360 / len(receipts)) + 1e-6
    return [receipt for receipt in receipts if receipt.lead_time <= longest]


def _merged(parts: list[Receipt]) -> Receipt:
    ordered, lead_times, weights, received = zip(*parts, strict=True)
    delay = np.average(np.subtract(lead_times, min(lead_times)), weights=weights)
    return Receipt(ordered[0], min(lead_times) + float(delay), sum(weights), max(received))
