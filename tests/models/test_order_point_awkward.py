"""Misleading histories: right under `forecast`, and right or noted under the other methods."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from tests.support.specs import missed, nearly_rows
from tests.support.warehouse import ITEMS, RECEIPTS, SPEC, day, demand, order_rows

CASES = Path(__file__).with_name("order_point_cases")
slow = pytest.mark.slow
every_method = pytest.mark.parametrize(
    "method",
    ["forecast", pytest.param("normal", marks=slow), pytest.param("monte_carlo", marks=slow)],
)


def run(target, method="forecast", **keys):
    """Each item's order point, and each note's count."""
    found = target.run(SPEC | {"method": method} | keys)
    points = {row["item"]: row["order_point"] for row in found["policy"]}
    return points, {(row["item"], row["code"]): row["n"] for row in found["notes"]}


def load(target, case):
    for file in (CASES / case).iterdir():
        rows = pd.read_csv(file).rename(columns={"sku": "item", "qty": "quantity"})
        dates = rows.columns.intersection(["day", "ordered", "received"])
        target.add(file.stem, rows.assign(**{name: pd.to_datetime(rows[name]) for name in dates}))


def steady(n_items=3, n_days=200):
    return order_rows(demand(np.random.default_rng(0), np.full((n_items, n_days), 5)))


def plus(rows, *lines):
    more = pd.DataFrame([(item, day(n), q) for item, n, q in lines], columns=rows.columns)
    return pd.concat([rows, more])


@every_method
def test_daily_totals(target, method):
    load(target, "daily_totals")
    points, notes = run(target, method)
    if method == "normal":
        assert notes.keys() == {("dailytotal", "uneven_lines"), ("old", "uneven_lines")}
    else:
        assert points["dailytotal"] == approx(stats.norm.ppf(0.95, 1000, 10 * 10**0.5), rel=0.015)
        off = abs(points["old"] / stats.poisson.ppf(0.95, 100) - 1)
        assert off < 0.07 and notes == {}
        if method == "forecast":
            missed(off < 0.04, "The margin allows for surprises, and this demand has none.")
        assert off < 0.04


@every_method
def test_new_and_dead_items(target, method):
    load(target, "new_and_dead")
    points, notes = run(target, method)
    assert notes["dead", "ended_early"] == 246
    if method == "forecast":
        assert (points["new"], points["dead"]) == (approx(stats.poisson.ppf(0.95, 92), rel=0.06), 0)
    else:
        assert notes["new", "new_item"] == 336


@every_method
def test_a_reversed_issue(target, method):
    load(target, "reversal")
    points, notes = run(target, method)
    assert points["reversal"] == approx(156 if method == "normal" else 117, rel=0.05)
    assert notes["reversal", "reversed_orders"] == 1


@slow
@every_method
def test_an_order_point_is_never_negative(target, method):
    load(target, "negative_point")
    target.add("items", {"item": ["slow", "fast"], "days": 366})
    keys = {"items": ITEMS, "days_in_stock": "days", "lead_time_days": 7, "service_level": 0.2}
    assert run(target, method, **keys)[0]["slow"] == 0


@slow
@every_method
def test_late_units_and_a_receipt_a_year_late(target, method):
    load(target, "partial_receipts")
    points, notes = run(target, method, receipts=RECEIPTS | {"quantity": "quantity"})
    assert list(points.values()) == approx([160] * 3, rel=0.07)
    assert notes == {("typo", "absurd_lead_time"): 1}
    assert run(target, method, receipts=RECEIPTS)[1]["partial", "split_receipts"] == 6


@every_method
@pytest.mark.parametrize(
    ("lines", "code", "n"),
    [
        ([(1, 150, 9000), (1, 150, -9000)], "reversed_orders", 1),
        ([(1, 150, 9000), (1, 150, -9000)] * 2, "reversed_orders", 2),
        ([(1, 3850, 4)], "stray_date", 1),
        ([(1, -3500, 4), (1, 550, 1)], "stray_date", 2),
    ],
)
def test_a_mistake_changes_only_the_notes(duck, method, lines, code, n):
    duck.add("orders", steady())
    points, notes = run(duck, method)
    duck.add("orders", plus(steady(), *lines))
    assert run(duck, method) == (approx(points), notes | {(1, code): n})


@every_method
def test_a_late_and_partial_reversal_is_netted_but_a_write_off_is_not(duck, method):
    duck.add("orders", steady())
    points, _ = run(duck, method)
    duck.add("orders", plus(steady(), (1, 150, 9000), (1, 170, -8991), (2, 190, -900)))
    found, notes = run(duck, method)
    assert (notes[1, "reversed_orders"], notes[2, "skipped_rows"]) == (1, 1)
    if method == "forecast":
        assert found == approx(points, rel=0.09)
        missed(found == approx(points, rel=0.05), "The day of the write-off counts as no demand.")
    assert found == approx(points, rel=0.05)


@settings(max_examples=4)
@given(st.integers(0, 2**32), st.sampled_from([0.03, 0.5, 8]))
def test_splitting_a_days_rows_changes_nothing(duck, seed, rate):
    rng = np.random.default_rng(seed)
    rows = plus(order_rows(demand(rng, np.full((4, 420), rate))), (0, 9000, 5), (1, 99, 700))
    pieces = [rows.assign(quantity=rng.integers(-3, 9, len(rows))) for _ in range(4)]
    rest = rows.assign(quantity=rows.quantity - sum(piece.quantity for piece in pieces))
    policies = []
    for lines in (rows, pd.concat([*pieces, rest]).sample(frac=1, random_state=0)):
        duck.add("orders", lines)
        policies.append(duck.run(SPEC)["policy"])
    assert policies[1] == nearly_rows(policies[0], 1e-9)


def test_one_order_yesterday_is_not_one_every_day(duck):
    duck.add("orders", plus(steady(), (9, 199, 100)))
    points, notes = run(duck)
    assert 100 < points[9] < 500
    assert notes == {(9, "short_history"): 1}


@pytest.mark.parametrize(("spacing", "days"), [("W-SUN", 7), ("MS", 30.4375), ("BME", 30.4375)])
def test_totals_of_weeks_and_months_are_spread_over_their_days(duck, spacing, days):
    dates = pd.date_range("2021-01-01", periods=40, freq=spacing)
    duck.add("orders", {"item": 1, "day": dates, "quantity": 5 * days})
    points, notes = run(duck)
    assert 50 < points[1] < 65 and notes == {}


@slow
def test_rows_that_are_too_coarse_are_noted(duck):
    duck.add("orders", {"item": 1, "day": day(7 * np.arange(40)), "quantity": 35})
    assert run(duck, "normal")[1][None, "coarse_rows"] == 1
    points, notes = run(duck, frequency="day")
    assert points == approx(run(duck)[0], rel=1e-12) and notes == {(None, "coarse_rows"): 1}


@slow
@every_method
def test_as_of_is_a_history_that_ends_there(duck, method):
    duck.add("orders", steady().query("day <= '2022-05-31'"))
    expected = run(duck, method)
    assert run(duck, method, as_of="2022-06-30")[1][None, "stale_source"] == 30
    duck.add("orders", steady())
    assert run(duck, method, as_of="2022-05-31") == (approx(expected[0]), expected[1])


@slow
def test_a_change_of_level_is_followed_or_noted(duck):
    rates = np.where(np.arange(300) < 240, 5, 15) * np.ones((1, 1))
    duck.add("orders", order_rows(demand(np.random.default_rng(0), rates)))
    # Two months on, the forecast still doubts that it will last, and adds a margin for that.
    above = run(duck)[0][0] / stats.norm.ppf(0.95, 300, 30)
    assert 1 < above < 1.45
    assert run(duck, "monte_carlo")[1] == {(0, "changed_demand"): 75}
    missed(above < 1.25, "The back-test that crosses the change widens the margin.")
