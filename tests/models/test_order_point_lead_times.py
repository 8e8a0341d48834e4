"""Lead times that change, orders that are late, and lead times that the spec gives."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import warehouse
from tests.support.demand_cases import codes, points, run
from tests.support.specs import by, noted
from tests.support.warehouse import ITEMS, RECEIPTS, SPEC, day

TODAY = 399


def plan(target, lead_times, open_since=(), items=None, **keys):
    """Items that sell 10 a day. `open_since` has the item and the age of each open order."""
    lead_times = np.array(lead_times)
    receipts = warehouse.receipt_rows(lead_times, spacing=330 // lead_times.shape[1])
    awaited = [{"item": item, "ordered": day(TODAY - age)} for item, age in open_since]
    receipts = pd.concat([receipts, pd.DataFrame(awaited)]).assign(units=100.0)
    target.add("orders", warehouse.order_rows(np.full((len(lead_times), TODAY + 1), 10)))
    target.add("receipts", receipts.astype({"item": int}))
    target.add("items", pd.DataFrame({"item": range(len(lead_times))} | (items or {})))
    spec = SPEC | {"receipts": RECEIPTS, "items": ITEMS, "lead_time_days": None} | keys
    return target.run({key: value for key, value in spec.items() if value is not None})


def test_a_lead_time_that_has_changed(target):
    found = run(target, "op_lead_time_changed")
    right = {"slower": 488, "faster": 122, "k1": 86, "k2": 192, "k3": 52}
    assert points(found, "s") == approx(right, rel=0.15)
    changes = {note[0]: note[2] for note in noted(found["notes"]) if "changed_lead_time" in note}
    assert changes == {"slower": "2024-09-12", "faster": "2024-01-04"}


def test_a_method_that_takes_the_mean_says_so(duck):
    found = run(duck, "op_lead_time_changed", method="normal")
    assert points(found, "s", "mean_lead_time")["slower"] == approx(13.3, abs=0.3)
    assert "changed_lead_time" in codes(found, "slower") - codes(found, "k1")


def test_lead_times_that_only_vary_have_not_changed(duck):
    lead_times = np.random.default_rng(0).gamma(4, 3.5, (100, 15)).round()
    assert len(plan(duck, lead_times)["notes"]) <= 1


def test_an_order_of_ten_months_ago_is_not_stock(target):
    found = run(target, "op_overdue_po")
    rows = {row["s"]: row for row in found["suggestions"]}
    assert (rows["ghost"]["position"], rows["normal_open"]["position"]) == (60, 460)
    assert rows["ghost"]["order_quantity"] == approx(138, rel=0.1)
    assert codes(found, "ghost") - codes(found, "normal_open") == {"lost_order"}


def test_a_lost_order_is_not_taken_off_twice(duck):
    awaited = [(item, age) for item in range(3) for age in (300, 3)]
    keys = {"receipts": RECEIPTS | {"quantity": "units"}, "on_hand": 0, "on_order": "open"}
    found = plan(duck, [[10] * 11] * 3, awaited, {"open": [200, 100, 0]}, **keys)
    assert [row["position"] for row in found["suggestions"]] == [100, 100, 0]


def test_an_order_that_a_later_one_has_passed_is_late_but_no_lead_time(duck):
    found = plan(duck, [[50] * 11], [(0, 110)])
    assert points(found, "item", "mean_lead_time") == {0: 50} and "late_order" in codes(found)


def test_late_orders_lengthen_the_lead_time_before_they_come(target):
    found = plan(target, [[10] * 11] * 4, [(0, 8), (1, 22), (2, 44), (2, 30), (3, 200)])
    assert points(found, "item", "mean_lead_time") == approx({0: 10, 1: 11, 2: 37, 3: 10})
    assert [codes(found, item) - {"skipped_rows"} for item in range(4)] == [
        *(set(), {"late_order"}, {"late_order", "changed_lead_time"}, set())
    ]


@pytest.mark.parametrize("method", ["forecast", "normal", "monte_carlo"])
def test_a_fixed_lead_time_wins(duck, method):
    keys = {"method": method, "fixed_lead_time_days": "agreed"}
    found = plan(duck, [[8, 12] * 3] * 2, items={"agreed": [30, None]}, **keys)
    assert points(found, "item", "lead_time_demand") == approx({0: 300, 1: 100}, rel=0.02)
    assert points(found, "item", "lead_time_variance") == approx({0: 0, 1: 4.8})


def test_a_lead_time_that_the_receipts_contradict(target):
    lead_times, items = [[29, 31] * 3] * 2, {"quoted": [7, 28]}
    found = plan(target, lead_times, items=items, lead_time_days="quoted")
    assert noted(found["notes"]) == [(0, "contradicted_lead_time", "quoted", 6)]
    assert by(found["policy"], "item")[0][0]["mean_lead_time"] == 30


def test_one_number_that_they_contradict_gets_one_note(duck):
    found = plan(duck, [[29, 31] * 3] * 2, lead_time_days=7)
    assert noted(found["notes"]) == [(None, "contradicted_lead_time", "lead_time_days", 2)]
