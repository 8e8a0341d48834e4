"""What one run knows of an item's lead times, and of its open orders."""

import math
from collections import defaultdict

import numpy as np

from sqlgen.verification.reference.order_point.periods import Periods
from sqlgen.verification.reference.order_point.reading import Receipt
from sqlgen.verification.reference.order_point.repairs import History


class Recent:
    """`late` and `lost` have the days of such orders, and `changed_on` that of a new lead time."""

    def __init__(self, history: History, periods: Periods) -> None:
        today = periods.last_day
        self.known = [
            d for d in history.deliveries if d.received <= today or not periods.n_held_out
        ]
        self._awaited = history.item.awaited
        days = {day for day, _ in self._awaited}
        days |= {d.ordered for d in set(history.deliveries) - set(self.known)}
        longest = max((d.lead_time + 1e-6 for d in self.known), default=history.stated_lead_time)
        latest = max((d.ordered for d in self.known), default=math.inf)
        self.lost = {day for day in days if today - day > 2 * longest + 30}
        self.late = {day for day in days - self.lost if today - day > longest and self.known}
        weight = sum(d.weight for d in self.known) / max(len(self.known), 1)
        waits = self.known + [
            Receipt(day, today - day, weight, today) for day in self.late if day > latest
        ]
        self.changed_on = _last_change(waits)
        self.present = [wait for wait in waits if wait.ordered >= (self.changed_on or 0)]

    def still_coming(self, on_order: float) -> float:
        lost = sum(quantity for day, quantity in self._awaited if day in self.lost)
        awaited = sum(quantity for day, quantity in self._awaited if day not in self.lost)
        return min(on_order, max(on_order - lost, awaited))


def _last_change(waits: list[Receipt]) -> int | None:
    by_day = defaultdict(list)
    for wait in waits:
        by_day[wait.ordered].append(math.log(wait.lead_time + 1))
    days = sorted(by_day)
    logs = np.array([np.mean(by_day[day]) for day in days])
    squares, freedom = np.diff(logs) ** 2, len(days) - 2
    for first in range(len(days) - 2, 2, -1):
        before, since = logs[max(first - 4, 0) : first], logs[first:]
        shift = since.mean() - before.mean()
        noise = (1 + 10 / freedom) * (squares.sum() - squares[first - 1]) / (2 * freedom) + 0.08**2
        is_clear = shift**2 > 16 * noise * (1 / len(before) + 1 / len(since))
        if is_clear and (since.mean() - before[-1]) / shift > 0.51:
            return days[first]
    return None
