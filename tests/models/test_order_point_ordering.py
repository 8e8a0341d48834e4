"""From order points to orders. Demand is 10 a day without fail, so the answers are plain sums."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sqlgen
from tests.support.demand_cases import codes
from tests.support.specs import column, noted
from tests.support.warehouse import ARRIVALS, ITEMS, SPEC, day, order_rows

TODAY = 140
# Its order point is 210.
STEADY = SPEC | {"method": "monte_carlo", "trials": 10, "lead_time_days": 14, "review_days": 7}
STEADY |= {"items": ITEMS, "on_hand": "stock"}
COSTS = {"shortage_cost": 2, "holding_cost": 0.01}
SUPPLIED = {"unit_cost": 1, "supplier": {"by": "vendor", "min_value": "least"}}


def order(target, items, /, arrivals=None, daily=10, **keys):
    """`arrivals` has the item, the days from today and the units of each."""
    items = pd.DataFrame(items).rename_axis("item").reset_index()
    target.add("orders", order_rows(np.zeros((len(items), TODAY)) + daily))
    target.add("items", items)
    if arrivals:
        lines = pd.DataFrame(arrivals, columns=["item", "due", "units"])
        target.add("arrivals", lines.assign(due=day(TODAY + lines.due)))
    return target.run(STEADY | ({"arrivals": ARRIVALS} if arrivals else {}) | keys)


def quantities(found):
    return column(found["suggestions"], "order_quantity")


def days_left(found):
    dates = column(found["suggestions"], "runs_out_on")
    return [date and (pd.Timestamp(date) - day(TODAY)).days for date in dates]


@pytest.mark.parametrize(
    ("unmet", "expected"), [("waits", [150, 50, 50, 130, 150]), ("lost", [70, 50, 10, 50, 70])]
)
def test_stock_is_run_down_through_each_arrival(target, unmet, expected):
    """The third item loses four days of sales before its arrival. The last two get theirs after
    today's order has come."""
    arrivals = [(1, 6, 100), (2, 10, 100), (3, 19, 100), (4, 60, 100)]
    found = order(target, {"stock": [60] * 5}, arrivals, unmet=unmet)
    assert quantities(found) == expected
    assert days_left(found) == [6, 16, 6, 6, 6]
    assert column(found["suggestions"], "position") == [60, 160, 160, 160, 160]
    assert {note[:2] for note in noted(found["notes"])} == {
        (3, "late_arrival"),
        (4, "late_arrival"),
    }


def test_stock_runs_out_as_the_forecast_says(duck):
    """Nothing sells at weekends, and today is a Monday."""
    weekdays = 20 * (np.arange(TODAY) % 7 < 5)
    found = order(duck, {"stock": [90, 110, 1e9]}, [(0, 30, 1)], weekdays, method="forecast")
    assert days_left(found) == [4, 7, None]


@pytest.mark.parametrize("keys", [{}, COSTS], ids=["service", "cost"])
def test_faulty_stock_and_arrivals_harm_no_other_item(target, keys):
    arrivals = [(0, 3, 100), (1, -2, 100), (2, -290, 100), (3, None, 100), (4, 3, -5), (9, 3, 100)]
    items = {"stock": [90] * 5 + [-30, None]}
    found = order(target, items, arrivals, unmet="lost", **keys)
    assert quantities(found) == [20, 20, 70, 0, 70, 70, None]
    assert column(found["suggestions"], "position") == [190, 190, 90, 190, 90, 0, None]
    assert [note[:2] for note in sorted(noted(found["notes"]), key=str)] == [
        *((1, "overdue_arrival"), (2, "overdue_arrival"), (3, "undated_arrival")),
        *((4, "skipped_rows"), (5, "negative_stock"), (6, "unknown_stock"), (None, "skipped_rows")),
    ]


def test_a_seller_that_has_sold_out_is_ordered_however_long_ago(duck):
    gaps = np.array([0, 4, 10, 14, 21, 60])
    sales = np.append(np.random.default_rng(0).poisson(10, TODAY), np.zeros(TODAY))
    daily = np.array([sales[gap : TODAY + gap] for gap in gaps])
    found = order(duck, {"stock": [0] * 6}, daily=daily, method="forecast")
    assert quantities(found) == approx([stats.poisson.ppf(0.95, 210)] * 6, rel=0.15)
    assert [note[3] for note in noted(found["notes"]) if "gone_quiet" in note] == [*gaps[1:]]


def test_customers_who_wait_are_ordered_for(duck):
    assert quantities(order(duck, {"stock": [-30]}, **COSTS)) == [240]


def test_an_item_that_ends_is_ordered_only_for_its_last_days(duck):
    items = {"stock": [0, 0], "last": day(TODAY + np.array([16, 400]))}
    keys = {"method": "forecast", "items": ITEMS | {"end": "last"}, "unmet": "lost"}
    assert quantities(order(duck, items, **keys)) == approx([30, 70], abs=5)


def test_a_missing_cost_gets_a_fill_rate_and_a_note(target):
    items = {"stock": [0] * 5, "margin": [2, None, 2, 0, -2], "cost": [9, 9, 0, 9, 9]}
    found = order(target, items, shortage_cost="margin", unit_cost="cost", carrying_rate=0.2)
    assert quantities(found) == approx([210, 207, 207, 0, 0], abs=1)
    assert noted(found["notes"]) == [
        (1, "missing_cost", "margin", 1),
        (2, "missing_cost", "cost", 1),
    ]


@pytest.mark.parametrize(("unmet", "expected"), [("waits", [180, 36, 0]), ("lost", [48, 36, 0])])
def test_no_delivery_outlasts_the_longest_cover(target, unmet, expected):
    """The second item has 10 left when its order comes, and the last cannot sell its minimum."""
    items = {"stock": [0, 150, 150, 150], "life": [5, 5, 9, None], "least": [0, 0, 100, 0]}
    keys = {"max_cover_days": "life", "pack_size": 12, "min_order": "least", "unmet": unmet}
    found = order(target, items, **keys)
    assert quantities(found) == [*expected, 60]
    assert [codes(found, item) for item in range(4)] == [{"capped_order"}] * 3 + [set()]


def test_an_order_is_topped_up_with_what_is_needed_soonest(target):
    items = {"stock": [200, 230, 900, 100, 900, 200], "vendor": [*"aaabc", None], "least": 100}
    found = order(target, items, **SUPPLIED)
    assert quantities(found) == [70, 30, 0, 110, 0, 10]
    assert {row["vendor"]: [*row.values()][1:] for row in found["purchase_orders"]} == {
        "a": [2, 100, 100, 90],
        "b": [1, 110, 100, 0],
        "c": [0, 0, 100, 0],
        None: [1, 10, None, 0],
    }
    assert not found["notes"]


def test_an_order_waits_while_that_costs_less(target):
    """A thousand units cost 35 a week to hold, which is the margin on 18."""
    items = {"stock": [200, 160], "vendor": [*"ab"], "least": 1000}
    found = order(target, items, **SUPPLIED, **COSTS)
    assert quantities(found) == [0, 1000]
    assert noted(found["notes"]) == [(0, "held_back", "a", 1)]


def test_minimums_of_over_a_year_are_noted(duck):
    items = {"stock": [200, 200, -5, 200], "vendor": [*"abcd"], "least": [5e3, 1e5, 1e5, 0]}
    found = order(duck, items | {"lot": [0, 0, 0, 4000]}, min_order="lot", **SUPPLIED)
    assert quantities(found) == [5000, 0, 215, 4000]
    assert {note[:3] for note in noted(found["notes"])} == {
        *((None, "large_minimum", vendor) for vendor in "abc"),
        *((1, "held_back", "b"), (None, "below_minimum", "c"), (3, "large_minimum", "lot")),
    }


@pytest.mark.parametrize("seed", range(3))
def test_every_order_keeps_every_rule(duck, seed):
    rng, n = np.random.default_rng(seed), 40
    items = pd.DataFrame({"stock": rng.integers(0, 200, n), "pack": rng.choice([1, 6, 50], n)})
    items = items.assign(vendor=rng.integers(0, 9, n), lot=rng.choice([0, 30], n))
    items = items.assign(least=300 * items.vendor, cost=rng.uniform(0.5, 9, n))
    daily = rng.poisson(rng.uniform(0.2, 9, (n, 1)), (n, TODAY))
    keys = SUPPLIED | COSTS | {"unit_cost": "cost", "pack_size": "pack", "min_order": "lot"}
    found = order(duck, items, daily=daily, unmet="lost", max_cover_days=60, **keys)
    ordered = np.array(quantities(found))
    assert ordered.any() and not (ordered % items.pack).any()
    assert ((ordered == 0) | (ordered >= items.lot)).all()
    assert (ordered <= 60 * daily.mean(axis=1) + 1e-6).all()
    values = (ordered * items.cost).groupby(items.vendor).sum()
    assert column(found["purchase_orders"], "value") == approx(list(values))
    assert ((values == 0) | (values >= 300 * values.index - 1e-6)).all()


def test_a_carrying_rate_in_percent_is_questioned():
    [problem] = sqlgen.load(STEADY | {"carrying_rate": 25}).advice()
    assert "Write 25% as 0.25" in str(problem)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shortage_cost": 2}, "Add 'holding_cost'"),
        (COSTS | {"fill_rate": 0.9}, "give 'shortage_cost' or 'fill_rate', not both"),
        ({"holding_cost": 0}, "must be from"),
        ({"unmet": "gone"}, "lost"),
        ({"arrivals": ARRIVALS, "on_order": 1}, "give 'arrivals' or 'on_order', not both"),
        ({"arrivals": ARRIVALS, "on_hand": None}, "need 'on_hand'"),
        ({"supplier": {"by": "vendor"}}, "needs 'unit_cost'"),
        (SUPPLIED | {"supplier": {"by": "Value"}}, "has such a column already"),
    ],
)
def test_a_bad_spec_is_refused(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(STEADY | keys)
