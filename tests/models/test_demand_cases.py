"""Shop data that a plain method gets absurdly wrong. Expected: what the data was made from."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.support.demand_cases import codes, paths, points, run
from tests.support.specs import by, column, noted

POINT_OF_TEN_A_DAY = stats.poisson.ppf(0.95, 140)


@pytest.mark.parametrize(
    "keys", [{}, {"drivers": None, "open": "available"}], ids=["driver", "open"]
)
def test_days_without_stock_are_no_demand(target, keys):
    found = run(target, "fc_stock_flag", **keys)
    plan = {(s, day): x for s, day, x in target.rows('SELECT s, day, available FROM "plan"')}
    week = 40 * np.array([0.9, 0.9, 0.95, 1, 1.15, 1.3, 0.8])
    for name, rows in by(found["forecast"], "s").items():
        truth = np.array([week[r["period"].weekday()] * plan[name, r["period"]] for r in rows])
        assert sum(column(rows, "forecast")) == approx(truth.sum(), rel=0.08)
        assert not np.array(column(rows, "upper"))[truth == 0].any()
    assert codes(found) == (set() if keys else {"closing_driver"})


def test_an_item_that_is_back_in_stock(target):
    for row in run(target, "fc_back_in_stock")["forecast"]:
        assert row["lower"] < row["forecast"] == approx(120, rel=0.1)


def test_four_empty_weeks_leave_both_readings_open(target):
    found = run(target, "fc_four_empty_weeks")
    for row in found["forecast"]:
        assert (row["forecast"], row["lower"]) == (0, 0) and row["upper"] >= 50
    assert codes(found) == {"discontinued"}


def test_a_late_feed(target):
    found = run(target, "fc_late_feed")
    assert paths(found, "store") == {"N": approx([140], rel=0.03), "S": approx([140], rel=0.03)}
    assert codes(found, "S") == {"partial_period"}


def test_a_store_that_opened_within_the_week(target):
    found = run(target, "fc_new_store")
    assert column(found["forecast"], "forecast") == approx([70] * 3)
    assert codes(found, "open_2_days") == codes(found, "open_10_days") == {"partial_period"}


@pytest.mark.parametrize(("pool_by", "mean", "worst"), [(None, 0.05, 0.12), ("none", 0.06, 0.15)])
def test_a_lockdown_is_no_season(target, pool_by, mean, worst):
    truth = 1000 * np.array([0.8, 0.75, 0.9, 1, 1.1, 1.2, 1.3, 1.25, 1, 0.9, 0.85, 0.95])
    for name, path in paths(run(target, "fc_lockdown", pool_by=pool_by)).items():
        assert abs(path - truth).sum() < mean * truth.sum(), name
        assert path == approx(truth, rel=worst), name


def test_growth_by_a_steady_percentage(target):
    found, t = run(target, "fc_percent_growth"), np.arange(48, 60)
    ahead = by(found["forecast"], "s")
    for name, truth in {"g3": 200 * 1.03**t, "g6": 200 * 1.06**t}.items():
        path = column(ahead[name], "forecast")
        assert (path[0], sum(path)) == (approx(truth[0], rel=0.08), approx(truth.sum(), rel=0.15))
        assert (column(ahead[name], "lower") < truth).all()
        assert (column(ahead[name], "upper") > truth).all()
    # A year's growth on the last year, whatever the season.
    last_year = column(by(found["fitted"], "s")["g4seasonal"][-12:], "actual")
    assert sum(paths(found)["g4seasonal"]) == approx(1.04**12 * sum(last_year), rel=0.12)
    assert codes(found) == set()


def test_thirteen_months(target):
    found = run(target, "fc_13_months")
    truth = 1000 * np.array([0.8, 0.75, 0.85, 0.9, 0.9, 0.9, 0.85, 0.85, 0.95, 1.1, 1.7, 2.6])
    assert sum(paths(found)["gifts"]) == approx(truth.sum(), rel=0.15)
    assert "short_history" in codes(found)


def test_two_months_in_a_new_unit(target):
    found = run(target, "fc_unit_change")
    for row in found["forecast"]:
        assert row["lower"] <= 100 <= row["upper"]
    assert codes(found) & {"outlier", "level_shift"}


def test_a_typing_error_in_a_price(target):
    found = run(target, "fc_driver_typo")
    assert column(found["forecast"], "forecast") == approx([79], rel=0.08)
    assert by(found["effects"], "term")["price"][0]["estimate"] == approx(-19, abs=3)
    assert ("unusual_driver", "price", 1) in noted(found["notes"])


def test_an_outlier_has_no_part_in_a_promotion(target):
    found = run(target, "fc_outlier_in_driver")
    assert by(found["effects"], "term")["promo"][0]["estimate"] == approx(50, abs=5)
    assert column(found["forecast"], "forecast") == approx([94], rel=0.08)
    assert codes(found) == {"outlier"}


def test_one_spike_on_a_holiday_is_not_lent(target):
    found = run(target, "fc_holiday_spike_borrowed")
    for name, path in paths(found, "sku").items():
        assert path == approx([50] * 10, rel=0.15), name
    assert ("bad", "outlier", "2023-12-25", 1) in noted(found["notes"])


def test_a_promotion_ahead_raises_the_order_point(target):
    keys = {"drivers": ["promo"], "future": {"table": "data", "where": "units IS NULL"}}
    [policy] = run(target, "op_promotion_ahead", **keys)["policy"]
    assert policy["lead_time_demand"] == approx(154, rel=0.06)
    assert policy["order_point"] == approx(168, rel=0.08)


def test_unknown_weeks_are_not_weeks_without_demand(target):
    found = points(run(target, "op_unknown_is_zero"), "sku")
    assert found == approx({"in_stock": 168, "out_of_stock": 168}, rel=0.08)


def test_a_new_item_is_not_diluted(target):
    found = run(target, "op_new_item")
    assert points(found, "sku", "lead_time_demand")["new"] == approx(150, rel=0.001)
    assert 150 < points(found, "sku")["new"] < 300
    assert codes(found, "new") == {"short_history"}


def test_a_slow_movers_first_sale(target):
    found = run(target, "op_slow_first_sale")
    for item in (f"P{n:03}" for n in (25, 60, 134, 148, 151, 171, 175, 182, 193)):
        [note] = by(found["notes"], "s")[item]
        assert "days_in_stock" in note["message"]
        assert points(found, "s")[item] < 5
    assert np.median(column(found["policy"], "order_point")) <= 2


@pytest.mark.parametrize("name", ["op_long_stockout", "op_unit_change"])
def test_the_present_rate_sets_the_order_point(target, name):
    found = points(run(target, name), "s")
    assert list(found.values()) == approx([POINT_OF_TEN_A_DAY] * 4, rel=0.2)


def test_a_one_off_order(target):
    found = run(target, "op_one_off_order")
    *steady, b1, b2 = column(found["policy"], "order_point")
    truth = np.resize(stats.poisson.ppf(0.95, [28, 70, 140]), 24)
    assert 0.93 <= np.mean(steady / truth) <= 1.1
    assert [b1, b2] == approx([POINT_OF_TEN_A_DAY] * 2, rel=0.25)
    assert codes(found, "B1") == codes(found, "B2") == {"outlier"}


@pytest.mark.parametrize(
    ("name", "usual"), [("op_bulk_order_a_year_ago", 138), ("op_fill_rate_bulk_order", 5.3)]
)
def test_a_bulk_order_leaves_the_other_items_alone(target, name, usual):
    found = run(target, name)
    others = points(found, "sku")
    assert others.pop("i0") < 2 * usual
    assert np.median(list(others.values())) == approx(usual, rel=0.15)
    assert "outlier" in codes(found, "i0")
