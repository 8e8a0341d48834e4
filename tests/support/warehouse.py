"""Made-up demand, and a warehouse that lives through it day by day."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

START = pd.Timestamp("2022-01-03")
ORDERS = {"table": "orders", "item": "item", "date": "day", "quantity": "quantity"}
RECEIPTS = {"table": "receipts", "item": "item", "ordered": "ordered", "received": "received"}
ITEMS = {"table": "items", "item": "item"}
ARRIVALS = {"table": "arrivals", "item": "item", "due": "due", "quantity": "units"}
SPEC = {"model": "order_point", "method": "forecast", "orders": ORDERS, "lead_time_days": 10}


def day(number):
    return START + pd.to_timedelta(number, "D")


def demand(rng, rates, mean_size=2):
    """Units by item and day: Poisson orders at these rates, of geometric sizes."""
    counts = rng.poisson(rates)
    return counts + rng.negative_binomial(np.maximum(counts, 1), 1 / mean_size) * (counts > 0)


def order_rows(units):
    items, days = np.nonzero(units)
    return pd.DataFrame({"item": items, "day": day(days), "quantity": units[items, days] * 1.0})


def receipt_rows(lead_times, spacing=30):
    items, turns = np.indices(lead_times.shape).reshape(2, -1)
    ordered = spacing * turns
    return pd.DataFrame(
        {"item": items, "ordered": day(ordered), "received": day(ordered + lead_times.ravel())}
    )


class Record(NamedTuple):
    cycles: int
    cycles_short: int
    units: float
    units_short: float


def live(units, lead_times, point, review_days=1, lot=0):
    """One item's record. Unmet demand waits, and no order overtakes an earlier one.

    A morning takes in what is due, and on a review day orders if the position is at or below the
    order point. A cycle is short if customers are waiting when its order arrives.
    """
    stock = position = math.ceil(point + lot)
    due, last_due, lead_times = {}, 0, iter(lead_times)
    cycles = cycles_short = units_short = 0
    for today, wanted in enumerate(units):
        if today % review_days == 0 and position <= point:
            quantity = max(point - position, lot)
            last_due = max(last_due, today + next(lead_times))
            due[last_due] = due.get(last_due, 0) + quantity
            position += quantity
        if today in due:
            cycles, cycles_short = cycles + 1, cycles_short + (stock < -1e-9)
            stock += due.pop(today)
        units_short += max(wanted - max(stock, 0), 0)
        stock, position = stock - wanted, position - wanted
    return Record(cycles, cycles_short, sum(units), units_short)


def service(records):
    """The share of cycles without a shortage, and of units served from stock."""
    total = Record(*np.sum(records, axis=0))
    return 1 - total.cycles_short / total.cycles, 1 - total.units_short / total.units


def warehouse_days(units, order, stock, lead_days, review_days, loses):
    """Yields each day's units served and closing stock, by item. `units` goes by item and day.

    `order(today, stock, due)` gives the quantities at each review, where `due` has those that are
    on their way by the day on which they come.
    """
    due = {}
    for today, wanted in enumerate(units.T):
        stock = stock + due.pop(today, 0)
        if today % review_days == 0:
            due[today + lead_days] = order(today, stock, due)
        served = np.clip(stock, 0, wanted)
        stock = stock - (served if loses else wanted)
        yield served, np.maximum(stock, 0)
