"""`simulate`, against a warehouse that runs a script of its own at each review."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.demand_cases import codes
from tests.support.specs import column
from tests.support.warehouse import (
    ARRIVALS,
    ITEMS,
    RECEIPTS,
    SPEC,
    day,
    demand,
    order_rows,
    receipt_rows,
    warehouse_days,
)

slow = pytest.mark.slow
N_ITEMS, HISTORY, REVIEWS = 6, 210, 6
PLAN = SPEC | {"items": ITEMS, "review_days": 7, "holding_cost": 0.02, "pack_size": 4}
PLAN |= {"output": {"replace": True}, "on_hand": "stock", "arrivals": ARRIVALS}
SUPPLIED = {"unit_cost": 1, "supplier": {"by": "vendor", "min_value": 120}, "max_cover_days": 40}


def add_stock(target, stock, due):
    lines = [(item, day(d), q) for d, own in due.items() for item, q in enumerate(own)]
    target.sql("DROP TABLE IF EXISTS items; DROP TABLE IF EXISTS arrivals")
    target.add("items", {"item": range(N_ITEMS), "stock": stock, "vendor": [0, 1] * 3})
    target.add(
        "arrivals", pd.DataFrame([(0, day(0), 0.0), *lines], columns=["item", "due", "units"])
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "normal", "shortage_cost": 0.5, "unmet": "lost"},
        pytest.param({"method": "forecast", "shortage_cost": 0.5, "unmet": "lost"}, marks=slow),
        pytest.param({"method": "monte_carlo", "shortage_cost": 0.5} | SUPPLIED, marks=slow),
        pytest.param({"method": "forecast", "service_level": 0.7}, marks=slow),
        pytest.param(
            {"method": "normal", "fill_rate": 0.8, "unmet": "lost"} | SUPPLIED, marks=slow
        ),
    ],
)
def test_a_simulation_is_what_running_the_script_each_week_would_have_given(duck, keys):
    rng, spec = np.random.default_rng(4), PLAN | keys
    rates = rng.uniform(0.2, 3, (N_ITEMS, 1)) * np.linspace(0.6, 1.6, HISTORY + 7 * REVIEWS)
    units = demand(rng, rates)
    units[0] += 1
    duck.add("orders", order_rows(units))

    def suggested(today, stock, due):
        duck.sql("DROP TABLE orders")
        duck.add("orders", order_rows(units[:, : HISTORY + today]))
        add_stock(duck, stock, {HISTORY + d: own for d, own in due.items()})
        return pd.DataFrame(duck.run(spec)["suggestions"])

    add_stock(duck, np.zeros(N_ITEMS), {})
    found = duck.run(spec | {"simulate": REVIEWS, "shortage_cost": 0.5})["simulation"]

    start = 4 * np.ceil(suggested(0, np.zeros(N_ITEMS), {}).order_point.to_numpy() / 4)
    days = warehouse_days(
        units[:, HISTORY:],
        lambda *state: suggested(*state).order_quantity.to_numpy(),
        *(start, 10, 7, "unmet" in keys),
    )
    served, stock = np.array(list(days)).sum(axis=2).T.reshape(2, REVIEWS, 7).sum(axis=2)
    wanted = units[:, HISTORY:].sum(axis=0).reshape(REVIEWS, 7).sum(axis=1)
    assert (served < wanted).any()
    assert column(found, "origin") == list(day(HISTORY - 1 + 7 * np.arange(REVIEWS)).date)
    assert column(found, "demand") == approx(wanted)
    assert column(found, "served") == approx(served)
    assert column(found, "stock") == approx(stock / 7)
    assert column(found, "holding_cost") == approx(0.02 * stock)
    assert column(found, "shortage_cost") == approx(0.5 * (wanted - served), abs=1e-9)


STEADY = SPEC | {"method": "monte_carlo", "trials": 10, "review_days": 7, "simulate": 4}


def test_an_order_takes_as_long_as_a_real_one_did(target):
    """The order of the second review takes 13 days, and leaves three with only the one unit
    that the first review ordered."""
    target.add("orders", order_rows(np.full((1, 140), 10)))
    receipts = receipt_rows(np.array([[10, 10, 10, 10, 13]]))
    target.add("receipts", receipts)
    found = target.run(STEADY | {"receipts": RECEIPTS, "unmet": "lost"})["simulation"]
    assert column(found, "served") == approx([70, 70, 41, 70])
    assert column(found, "holding_cost") == column(found, "shortage_cost") == [None] * 4


def test_an_order_that_is_long_overdue_is_placed_again(target):
    """Counted as stock for ever, it would leave every later week short."""
    target.add("orders", order_rows(np.full((1, 210), 10)))
    ordered = np.array([10, 40, 70, 100, 134, 141, 148, 155])
    waits = np.where(ordered == 141, 66, 10)
    target.add("receipts", {"item": 0, "ordered": day(ordered), "received": day(ordered + waits)})
    spec = STEADY | {"receipts": RECEIPTS, "unmet": "lost"}
    served = column(target.run(spec | {"simulate": 12})["simulation"], "served")
    assert min(served) < 50
    assert served[-3:] == approx([70] * 3)


def test_an_order_may_come_within_a_week_of_weekly_rows(target):
    """Steady demand leaves nothing to spare, so a late arrival would show."""
    weeks = pd.DataFrame({"item": 0, "day": day(7 * np.arange(30)), "quantity": 70.0})
    target.add("orders", weeks)
    found = target.run(STEADY | {"method": "forecast", "service_level": 0.5})["simulation"]
    assert column(found, "served") == approx([70] * 4, abs=0.1)
    assert column(found, "stock") == approx([100, 30, 30, 30], abs=1.1)


@slow
def test_each_item_is_reviewed_at_its_own_interval(duck):
    duck.add("orders", order_rows(np.full((2, 140), 10)))
    duck.add("items", {"item": [0, 1], "every": [7, 14]})
    found = duck.run(
        STEADY | {"items": ITEMS, "review_days": "every", "simulate": 10, "holdout": 2}
    )
    assert column(found["simulation"], "served") == approx([140] * 10)
    # On average an item holds half of a review period's demand.
    assert np.mean(column(found["simulation"], "stock")[-4:]) == approx(30 + 65)
    assert len(found["backtest"]) == 2


@slow
def test_a_short_history_and_coarse_rows_are_noted(duck):
    duck.add("orders", pd.DataFrame({"item": 0, "day": day(7 * np.arange(6)), "quantity": 70.0}))
    found = duck.run(STEADY | {"method": "forecast", "review_days": 1, "simulate": 9})
    assert len(found["simulation"]) == 5
    assert codes(found) == {"short_history", "review_spacing"}
