"""An order point's sources, item by item. Days are numbered by `date.toordinal`."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.order_point import OrderPointSpec
from sqlgen.spec.supply import RANGES
from sqlgen.verification.reference.data import Rows
from sqlgen.verification.reference.dates import read_date
from sqlgen.verification.reference.timeline import Extent, cut_off, extent_of

Key = tuple[Any, ...]
_DEFAULTS = {"review_days": 0.0, "on_order": 0.0, "pack_size": 1.0, "min_order": 0.0}


class Receipt(NamedTuple):
    ordered: int
    lead_time: float
    weight: float
    received: int


@dataclass
class Item:
    """`settings` holds the values that the master gives each parameter."""

    lines: list[tuple[int, float]] = field(default_factory=list)
    blank_days: list[int] = field(default_factory=list)
    stray_days: list[int] = field(default_factory=list)
    receipts: list[Receipt] = field(default_factory=list)
    # The day and the quantity of each order that has not come.
    awaited: list[tuple[int, float]] = field(default_factory=list)
    # The due day, if it is known, and the quantity of each line of `arrivals`.
    arrivals: list[tuple[int | None, float]] = field(default_factory=list)
    settings: dict[str, set[float]] = field(default_factory=lambda: defaultdict(set))
    kept: list[list[Any]] = field(default_factory=list)
    is_listed: bool = False
    # Every line by its source, and by the column and the cause if it is skipped.
    faults: Counter[tuple[str, str, str]] = field(default_factory=Counter)

    def parameter(self, spec: OrderPointSpec, key: str) -> float:
        """NaN if it is unknown."""
        value, (low, high) = spec.parameters[key], RANGES[key]
        values = self.settings[key] if isinstance(value, str) else {value}
        values = {max(v, 0) if v and key == "shortage_cost" else v for v in values}
        usable = (v for v in values if v is not None and low <= v <= high)
        largest = max(usable, default=_DEFAULTS.get(key, math.nan))
        return 0.0 if abs(largest) < 1e-40 else largest


class Sources:
    """`skipped` counts the lines under the summary's reasons."""

    def __init__(self, spec: OrderPointSpec, database: DuckDB) -> None:
        self.spec, self.database = spec, database
        self.items: dict[Key, Item] = defaultdict(Item)
        self.skipped: Counter[str] = Counter()
        self.end = cut_off(spec.as_of) or math.inf
        self._read_orders()
        self.extent, self.days = self._set_strays_aside()
        self._read_receipts()
        self._read_master()
        self._read_arrivals()
        for item in self.items.values():
            if not item.is_listed:
                self.skipped["n_orders_unknown_item"] += sum(q >= 1e-40 for _, q in item.lines)
                self.skipped["n_receipts_unknown_item"] += len(item.receipts)

    def _read_orders(self) -> None:
        orders, source = self.spec.orders, self.spec.orders_input
        plain = [*orders.item, orders.date]
        rows = Rows(self.database, source, plain=plain, text=[], numbers=[orders.quantity])
        for (*key, stamp), [quantity] in zip(rows.plain, rows.numbers, strict=True):
            day = day_of(stamp, orders.date_format)
            if day and day > self.end:
                continue
            item = self.items[tuple(key)]
            item.is_listed = not self.spec.items and None not in key
            is_usable = day is not None and None not in key and not math.isnan(quantity)
            fault = "" if is_usable else orders.quantity if day else orders.date
            item.faults["orders", fault, ""] += 1
            if day and is_usable:
                item.lines.append((day, float(quantity)))
            elif day:
                item.blank_days.append(day)
            if quantity < 1e-40:
                self.skipped["n_orders_not_positive"] += 1
            elif not is_usable:
                self.skipped["n_orders_incomplete"] += 1

    def _set_strays_aside(self) -> tuple[Extent, list[int]]:
        counts: Counter[int] = Counter()
        for item in self.items.values():
            days = [day for day, _ in item.lines]
            counts.update(set(days) if self.spec.method == "forecast" else days)
        self.every_day = set(counts)
        extent = extent_of(counts, self.spec.as_of) or Extent(1, 1, 1)
        for item in self.items.values():
            strays = [line for line in item.lines if not extent.first <= line[0] <= extent.last]
            item.lines = [line for line in item.lines if extent.first <= line[0] <= extent.last]
            item.stray_days = [day for day, _ in strays]
            self.skipped["n_orders_incomplete"] += sum(q >= 1e-40 for _, q in strays)
        return extent, [day for day in counts if extent.first <= day <= extent.last]

    def _read_receipts(self) -> None:
        if not (receipts := self.spec.receipts):
            return
        plain = [*receipts.item, receipts.ordered, receipts.received]
        numbers = [receipts.quantity] if receipts.quantity else []
        rows = Rows(self.database, self.spec.receipts_input, plain=plain, text=[], numbers=numbers)
        for row, values in zip(rows.plain, rows.numbers, strict=True):
            ordered, received = (day_of(stamp, receipts.date_format) for stamp in row[-2:])
            if received and received > self.end:
                continue
            item, weight = self.items[tuple(row[:-2])], float(values[0]) if numbers else 1.0
            if received is None:
                column, reason = receipts.received, "open"
                item.awaited += [(ordered, weight if weight >= 1e-40 else 0)] if ordered else []
            elif ordered is None:
                column, reason = receipts.ordered, "incomplete"
            elif received < ordered:
                column, reason = receipts.received, "before_order"
            elif None in row[:-2] or not weight >= 1e-40:
                column, reason = receipts.quantity or "", "incomplete"
            else:
                column, reason = "", ""
                item.receipts.append(Receipt(ordered, received - ordered, weight, received))
            item.faults["receipts", column, reason] += 1
            if reason:
                self.skipped[f"n_receipts_{reason}"] += 1

    def _read_arrivals(self) -> None:
        if not (source := self.spec.arrivals):
            return
        plain, numbers = [*source.item, source.due], [source.quantity]
        rows = Rows(self.database, self.spec.arrivals_input, plain=plain, text=[], numbers=numbers)
        for (*key, stamp), [quantity] in zip(rows.plain, rows.numbers, strict=True):
            item, is_usable = self.items[tuple(key)], 1e-40 <= quantity <= 1e30
            item.faults["arrivals", "" if is_usable else source.quantity, ""] += quantity != 0
            if is_usable:
                item.arrivals.append((day_of(stamp, source.date_format), float(quantity)))

    def _read_master(self) -> None:
        if not (spec := self.spec).items:
            return
        columns = {key: name for key, name in spec.parameters.items() if isinstance(name, str)}
        plain, names = [*spec.items.item, *spec.kept], list(columns.values())
        rows = Rows(self.database, spec.items_input, plain=plain, text=[], numbers=names)
        for row, values in zip(rows.plain, rows.numbers, strict=True):
            key = tuple(row[: len(spec.key_names)])
            item = self.items[key]
            item.is_listed = None not in key
            item.kept.append(row[len(key) :])
            for parameter, value in zip(columns, values, strict=True):
                item.settings[parameter] |= set() if math.isnan(value) else {float(value)}


def day_of(stamp: Any, date_format: str | None) -> int | None:
    day = read_date(stamp, date_format, 1901)
    return day.toordinal() if day else None
