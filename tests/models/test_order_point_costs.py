"""Ordering at the least cost. Expected: what a search over simulated policies finds."""

import importlib

import numpy as np
import pytest
from pytest import approx

from tests.support.specs import ROOT, column, missed
from tests.support.warehouse import ITEMS, SPEC, demand, order_rows, warehouse_days

slow = pytest.mark.slow
COSTS = SPEC | {"shortage_cost": 2, "holding_cost": 0.02, "lead_time_days": 14, "review_days": 7}
N_ITEMS = 30
# Orders a day, their mean size, and the cost of a shortage.
CASES = [(1, 2, 2), (10, 1, 2), (5, 4, 10), (1, 1, 0.6), (0.05, 1, 5), (0.1, 3, 10), (0.01, 1, 1)]


def mean_cost(units, days, shortage_cost):
    """Of one item on one day, after the first ten weeks."""
    served, stock = np.array(list(days)).swapaxes(0, 1)[:, 70:]
    return (shortage_cost * (units.T[70:] - served) + 0.02 * stock).mean()


def base_stock_cost(units, level, loses, shortage_cost):
    def order(today, stock, due):
        return np.maximum(level - stock - sum(due.values()), 0)

    return mean_cost(units, warehouse_days(units, order, level, 14, 7, loses), shortage_cost)


def cost_against_the_best(duck, n_days, unmet, rate, mean_size, shortage_cost, method):
    """After that history, each item is restored to its order point for six more years."""
    units = demand(np.random.default_rng(2), np.full((N_ITEMS, n_days + 2190), rate), mean_size)
    duck.add("orders", order_rows(units[:, :n_days]))
    keys = {"shortage_cost": shortage_cost, "unmet": unmet, "method": method}
    levels = np.ceil(column(duck.run(COSTS | keys)["policy"], "order_point"))

    def cost(level):
        return base_stock_cost(units[:, n_days:], level, unmet == "lost", shortage_cost)

    tried = {0, 1, 2, *np.round(np.linspace(0.7, 1.2, 30) * levels.mean())}
    ratio = cost(levels) / min(cost(np.full(N_ITEMS, level)) for level in tried)
    print(f"{method}, {unmet}, {rate} orders of {mean_size} a day: {ratio - 1:+.1%}")
    return ratio


@pytest.mark.parametrize("unmet", ["lost", "waits"])
@pytest.mark.parametrize("case", [CASES[0], *(pytest.param(c, marks=slow) for c in CASES[1:])])
def test_a_known_distribution_gets_the_cost_of_the_best_base_stock(duck, unmet, case):
    """Resampling 3,000 orders of each item, or 25 years, shows the distribution."""
    n_days = min(round(3000 / case[0]), 9000)
    assert cost_against_the_best(duck, n_days, unmet, *case, "monte_carlo") < 1.03


@slow
@pytest.mark.parametrize("unmet", ["lost", "waits"])
@pytest.mark.parametrize("case", CASES[:3])
def test_a_forecast_pays_for_following_a_level_that_never_moves(duck, unmet, case):
    ratio = cost_against_the_best(duck, 730, unmet, *case, "forecast")
    assert ratio < 1.15
    missed(ratio < 1.03, f"{ratio - 1:.1%} above the best base stock")


@pytest.mark.parametrize("unmet", ["lost", "waits"])
def test_a_slow_item_is_stocked_only_if_its_margin_pays(target, unmet):
    """One sale in 100 days. A unit costs 2 to hold for that long."""
    target.add("orders", order_rows(np.tile(np.arange(1001) % 100 == 0, (2, 1))))
    target.add("items", {"item": [0, 1], "margin": [1, 4]})
    keys = {"items": ITEMS, "shortage_cost": "margin", "unmet": unmet, "on_hand": 0}
    found = target.run(COSTS | keys | {"method": "monte_carlo"})
    assert column(found["suggestions"], "order_quantity") == [0, 1]


def test_an_order_cost_gives_the_economic_quantity(duck):
    duck.add("orders", order_rows(np.full((1, 100), 10)))
    found = duck.run(COSTS | {"method": "monte_carlo", "order_cost": 250, "on_hand": 150})
    assert column(found["suggestions"], "order_quantity") == approx([np.sqrt(2 * 10 * 250 / 0.02)])


@slow
@pytest.mark.parametrize(("first_week", "most"), [("2023-06-12", 6450), ("2024-01-22", 6200)])
def test_the_ordering_game(public_data, monkeypatch, first_week, most):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    assert importlib.import_module("ordering").play(first_week).sum() <= most
