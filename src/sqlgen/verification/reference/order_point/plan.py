"""One item's figures in one run. NaN stands for what cannot be computed."""

import math
import statistics

import numpy as np
from scipy import stats

from sqlgen.spec.order_point import OrderPointSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.order_point.periods import Periods
from sqlgen.verification.reference.order_point.recent import Recent
from sqlgen.verification.reference.order_point.repairs import History

# A distribution is held at the odds 2^step.
STEPS = np.arange(-5, 14)
LEVELS = 1 / (1 + 0.5**STEPS)
SCORES = stats.norm.ppf(LEVELS)
CHANCES = LEVELS * (1 - LEVELS) / (LEVELS * (1 - LEVELS)).sum()


class Plan:
    """A method sets the demand, its variance, its `quantile`, and `outcomes` with `chances`."""

    def __init__(
        self, history: History, spec: OrderPointSpec, periods: Periods, span: tuple[int, int]
    ) -> None:
        self.history, self.spec, self.periods, self.end_day = history, spec, periods, span[1]
        self.given, self.loses = history.given, spec.unmet == "lost"
        # An item that lacks a cost is stocked for a fill rate.
        self.target = 0.95 if spec.target == "shortage_cost" else history.given[spec.target]
        # The service that a back-test is held against.
        is_implied = spec.target == "shortage_cost" or (self.loses and spec.target == "fill_rate")
        self.promise = 1 if is_implied else self.target
        self.orders = [order for order in history.orders if order[0] <= periods.last_day]
        self.dates = [day for day, _ in self.orders]
        self.quantities = [quantity for _, quantity in self.orders]
        self.recent = Recent(history, periods)
        self.deliveries = self.recent.present if spec.uses_engine else self.recent.known
        is_wanted = bool(self.orders or (history.product and history.product.borrows))
        days = self._days_in_stock(span)
        n_order_days = 0 if spec.method == "forecast" else len(set(self.dates))
        self.days = max(days, n_order_days, 1)
        self.quantity = statistics.fmean(self.quantities) if self.orders else math.nan
        self.quantity_variance = 0 * self.quantity
        if len(self.orders) > 1:
            self.quantity_variance = statistics.variance(self.quantities)
        self.lead_time, self.lead_time_variance = self._lead_time()
        faults = {
            "duplicate_item": any(len(values) > 1 for values in history.item.settings.values()),
            "no_orders": not is_wanted,
            "no_lead_time": math.isnan(self.lead_time),
            "no_service_level": math.isnan(self.target),
            "too_few_days": days < n_order_days,
        }
        self.status = next((status for status, holds in faults.items() if holds), "ok")
        if self.status == "duplicate_item":
            self.days = self.lead_time = self.lead_time_variance = math.nan
        self.cover = self.lead_time + self.given["review_days"]
        self.has_stock = is_wanted and not math.isnan(self.cover)
        # One without a lead time may still lend its history.
        self.is_fitted = is_wanted and not math.isnan(self.days if spec.has_lives else self.cover)
        self.has_ended = self.is_stocked = self.is_closed = False
        # The planner's quantities, by how many periods ahead they lie.
        self.overrides: dict[int, float] = {}
        self.lump = self.quantity + self.quantity_variance / self.quantity
        # The forecast's steps within the days to cover: their first and last days, and units.
        self.steps: list[tuple[float, float, float]] = []
        self.rate = sum(self.quantities) / self.days
        self.demand = 0.0 if self.status == "no_orders" else math.nan
        self.variance = self.quantile = self.order_point = self.demand
        self.outcomes: Array = np.zeros(1 if self.status == "no_orders" else 0)
        self.chances: Array = np.ones(len(self.outcomes))

    @property
    def eoq(self) -> float:
        fee = self.given["order_cost"]
        return math.sqrt(2 * self.rate * fee / self.holding) if fee > 1e-30 else math.nan

    @property
    def holding(self) -> float:
        """The cost of one unit for one day."""
        given, carried = (
            self.given["holding_cost"],
            self.given["unit_cost"] * self.given["carrying_rate"],
        )
        return carried / 365 if math.isnan(given) and carried > 1e-27 else given

    @property
    def cycle_days(self) -> float:
        return max(self.given["review_days"], 1)

    @property
    def width(self) -> float:
        """How far above the order point the position ranges."""
        in_packs = self.spec.pack_size is not None or self.spec.target == "shortage_cost"
        spread = min(self.lot, 2 * (self.lot - self.rate * self.cycle_days))
        return max(spread, self.given["pack_size"] * in_packs)

    @property
    def stretches(self) -> list[tuple[float, float, float, float]]:
        """From and to which day each lasts, its daily demand, and the demand before it."""
        found, before, end = [], 0.0, 0.0
        for start, end, units in self.steps if self.demand > 0 else ():
            found.append((start, end, units / (end - start), before))
            before += units
        return [*found, (end, 1e9, self.rate, before)]

    @property
    def on_order(self) -> float:
        given, receipts = self.given["on_order"], self.spec.receipts
        return self.recent.still_coming(given) if receipts and receipts.quantity else given

    @property
    def lot(self) -> float:
        is_spaced = self.given["review_days"] > 0 or self.spec.target == "shortage_cost"
        usual = 0 if is_spaced or math.isnan(self.demand) else self.demand
        return max(usual if math.isnan(self.eoq) else self.eoq, self.given["min_order"])

    def in_packs(self, quantity: float) -> float:
        return self.given["pack_size"] * math.ceil(quantity / self.given["pack_size"] - 1e-9)

    def in_some_packs(self, quantity: float) -> float:
        return max(self.in_packs(quantity), self.given["pack_size"])

    def _days_in_stock(self, span: tuple[int, int]) -> float:
        periods = self.periods
        given = self.given["days_in_stock"] - periods.n_held_out * periods.days
        if self.spec.method != "forecast":
            return span[1] - span[0] + 1 if math.isnan(given) else given
        since_first = periods.last_day - min(self.dates, default=periods.first_day) + 1
        whole = periods.last_day - periods.first_day + 1
        return since_first if math.isnan(given) else max(since_first, min(given, whole))

    def _lead_time(self) -> tuple[float, float]:
        if not self.deliveries:
            days = self.history.stated_lead_time
            others = (Recent(other, self.periods).present for other in self.history.relatives)
            known = [np.array(own).T for own in others if own]
            if known and math.isnan(days):
                days = statistics.fmean(np.average(own[1], weights=own[2]) for own in known)
            return days, 0 * days
        _, times, weights, _ = np.array(self.deliveries).T
        shares, mean = weights / weights.sum(), float(np.average(times, weights=weights))
        return mean, float(shares @ (times - mean) ** 2 / max(shares @ (1 - shares), 1e-6))
