"""Items that begin, end and replace each other. Expected: what the data was made from."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sqlgen
from tests.support.demand_cases import codes, points, run
from tests.support.specs import by, column, forecast, noted
from tests.support.warehouse import ITEMS, RECEIPTS, SPEC, day

N = 420
LIVES = ITEMS | {"like": "twin", "replaced_by": "heir", "launch": "first", "end": "last"}
SALES = forecast(source="orders", series="item", time="day", value="quantity", frequency="day")
SALES |= {"name": "sales", "horizon": 28, "as_of": "latest", "items": LIVES}
STOCK = SPEC | {"items": LIVES, "lead_time_days": 14, "review_days": 14, "on_hand": 0}


def sold(item, rate, start=0, end=N, **columns):
    return pd.DataFrame(
        {"item": item, "day": day(np.arange(start, end)), "quantity": rate, **columns}
    )


def add(target, sales, **facts):
    """`facts` has a dictionary of the master's columns for each item that has any."""
    orders = pd.concat(sales)
    items = pd.DataFrame([{"item": k} | facts.get(k, {}) for k in {*orders.item, *facts}])
    items = items.reindex(columns=dict.fromkeys(["item", "twin", "heir", "first", "last", *items]))
    # A column needs a value to have a type.
    other = {"item": "~", "twin": "~", "heir": "~", "first": day(0), "last": day(0)}
    target.add("items", pd.DataFrame([*items.dropna(axis=1, how="all").to_dict("records"), other]))
    target.add("orders", orders)


def both(target, **keys):
    """The forecast's totals, which must be the order point's demand, and both results."""
    ahead, stock = target.run(SALES | keys), target.run(STOCK | keys)
    totals = {k: sum(column(rows, "forecast")) for k, rows in by(ahead["forecast"], "item").items()}
    demands = points(stock, "item", "lead_time_demand")
    assert totals == approx({k: demands[k] for k in totals}, rel=0.02)
    return {k: total for k, total in totals.items() if k != "~"}, ahead, stock


def test_a_silent_item_is_noted_once(target):
    [note] = by(run(target, "op_replaced_item")["notes"], "sku")["old"]
    assert (note["code"], note["n"]) == ("gone_quiet", 21) and "'replaced_by'" in note["message"]


def test_a_replaced_item_is_ordered_no_more(target):
    target.add("links", {"sku": ["old", "new"], "new_sku": ["new", None]})
    items = {"table": "links", "item": "sku", "replaced_by": "new_sku"}
    found = run(target, "op_replaced_item", items=items)
    quantities = {row["sku"]: row["order_quantity"] for row in found["suggestions"]}
    assert quantities == {"old": 0, "new": approx(155, rel=0.05)} and found["notes"] == []


def test_a_chain_passes_its_season_on(target):
    """Its exact zeros also make tiny weights, which must not underflow on Postgres."""
    week = 10 * np.resize([1, 1, 1, 1, 1, 2, 0], N)
    sales = [sold("a", week[:200], 0, 200), sold("b", week[200:418], 200, 418)]
    add(target, [*sales, sold("c", week[418:], 418)], a={"heir": "b"}, b={"heir": "c"})
    totals, ahead, _ = both(target, pool_by="none")
    assert totals == approx({"a": 0, "b": 0, "c": 280}, rel=0.01)
    assert column(by(ahead["forecast"], "item")["c"], "forecast") == approx(week[:28], abs=0.2)


def test_demand_changes_over_on_the_day_of_a_launch(target):
    add(target, [sold("old", 10)], old={"heir": "new"}, new={"first": day(N + 20)})
    assert both(target)[0] == approx({"old": 200, "new": 80})


def test_a_chain_that_is_planned(target):
    facts = {
        "a": {"heir": "b"},
        "b": {"heir": "c", "last": day(N + 19)},
        "c": {"first": day(N + 24)},
    }
    facts |= {"x": {"heir": "y", "last": day(N + 20)}, "y": {}}
    add(target, [sold("a", 10), sold("x", 1)], **facts)
    assert both(target)[0] == approx({"a": 0, "b": 200, "c": 40, "x": 21, "y": 7})


def test_a_replay_does_not_judge_an_item_that_was_about_to_end(duck):
    add(duck, [sold("a", 10, 0, N - 20), sold("b", 10, N - 20), sold("c", 5)], a={"heir": "b"})
    assert column(duck.run(STOCK | {"holdout": 2})["backtest"], "achieved") == [1, 1]


def test_links_that_were_exported_as_floats_or_disagree(target):
    target.add("orders", pd.concat([sold(1, 10), sold(3, 1), sold(4, 2)]))
    target.add("items", {"item": [1, 2, 3, 3, 4], "heir": [2.0, None, 2.0, 4.0, None]})
    totals, ahead, _ = both(target, items=ITEMS | {"replaced_by": "heir"})
    assert totals == approx({1: 0, 2: 280, 3: 28, 4: 56})
    assert noted(ahead["notes"]) == [(3, "broken_link", "heir", 1)]


def test_a_smaller_pack_is_no_discount(duck):
    price = np.where(np.arange(N) % 30 < 5, 8, 10)
    add(duck, [sold("old", 1000 / price**2, price=price)], old={"heir": "new"}, new={})
    duck.add("plan", sold("new", 0, N, N + 28, price=5))
    totals, ahead, _ = both(duck, drivers=[{"name": "price", "kind": "price"}], future="plan")
    assert totals["new"] == approx(280, rel=0.1) and ahead["notes"] == []


def test_a_successor_of_two_items_that_has_not_sold_yet(target):
    sales = [sold("a", 10, 0, N - 45), sold("b", 5, 0, N - 45), sold("other", 1)]
    add(target, sales, a={"heir": "new"}, b={"heir": "new"}, new={})
    totals, _, stock = both(target)
    assert totals == approx({"a": 0, "b": 0, "new": 420, "other": 28})
    assert by(stock["policy"], "item")["new"][0]["status"] == "ok"


def test_a_new_item_starts_like_another_until_its_own_sales_take_over(target):
    sales = [sold("model", 20), sold("gone", 7, 0, 300), sold("week", 60, N - 7)]
    facts = {name: {"twin": "model"} for name in ("new", "week", "season")}
    facts |= {"later": {"twin": "new", "first": day(N + 7)}, "again": {"twin": "gone"}}
    add(target, [*sales, sold("season", 2, N - 90)], **facts, gone={"last": day(299)})
    totals, ahead, stock = both(target)
    expected = {"model": 20, "new": 20, "later": 15, "week": 60, "season": 2, "again": 7, "gone": 0}
    assert totals == approx({name: 28 * rate for name, rate in expected.items()}, rel=0.1)
    assert codes(ahead, "new") == codes(stock, "new") == {"not_sold_yet"}
    # Nobody knows how well it will sell.
    assert points(stock, "item")["new"] > 1.3 * points(stock, "item")["model"]


def test_a_launch_without_a_model_starts_from_the_middle_of_its_pool(target):
    rates = {"a": 1, "b": 2, "c": 3, "x": 100, "y": 200}
    facts = {name: {"kind": "small" if rate < 10 else "large"} for name, rate in rates.items()}
    new = {"kind": "small", "first": day(N + 14)}
    add(target, [sold(*pair) for pair in rates.items()], **facts, new=new)
    assert both(target, pool_by="kind")[0]["new"] == approx(28)


def test_an_item_is_not_ordered_beyond_its_end(target):
    add(target, [sold(k, 10) for k in "ab"], a={"last": day(N + 19)}, b={"last": day(N + 4)})
    totals = by(target.run(SALES)["forecast"], "item")
    assert column(totals["b"], "forecast") == approx([10] * 5 + [0] * 23)
    assert not any(column(totals["b"], "upper")[5:])
    # An order for b would come after its last day.
    quantities = column(target.run(STOCK)["suggestions"], "order_quantity")
    assert quantities[:2] == [approx(200, rel=0.05), 0]


def test_a_loop_and_an_unknown_item_harm_no_other(target):
    sales = [sold(name, rate) for rate, name in enumerate("abcde", 1)]
    links = {"a": "b", "b": "a", "c": "nobody", "d": "e"}
    add(target, sales, **{k: {"heir": v} for k, v in links.items()}, f={"twin": "nobody"})
    totals, *results = both(target)
    assert totals == approx({"a": 28, "b": 56, "c": 84, "d": 0, "e": 252})
    for found in results:
        broken = {(note[0], note[2]) for note in noted(found["notes"]) if note[1] == "broken_link"}
        assert broken == {("a", "heir"), ("b", "heir"), ("c", "heir"), ("f", "twin")}


@pytest.mark.parametrize("frequency", ["day", "week", "month"])
def test_each_store_changes_over_by_itself(target, frequency):
    sales = [sold("old", 10, store="north"), sold("old", 3, 0, 400, store="south")]
    sales += [sold("new", 3, 400, store="south"), sold("other", 1, store="west")]
    add(target, sales, old={"heir": "new"}, new={"name": "New!"}, twin={"twin": "old"})
    keys = {"series": ["store", "item"], "frequency": frequency, "items": LIVES | {"keep": "name"}}
    first = by(target.run(SALES | keys | {"horizon": 1})["forecast"], "store", "item")
    days = {"day": 1, "week": 7, "month": 28}[frequency]
    rates = {(store, item): rows[0]["forecast"] / days for (store, item), rows in first.items()}
    expected = {("west", "other"): 1, ("north", "old"): 0, ("south", "old"): 0}
    expected |= {(s, k): rate for s, rate in (("north", 10), ("south", 3)) for k in ("new", "twin")}
    assert {key: rate for key, rate in rates.items() if key[1] != "~"} == approx(expected, rel=0.05)
    assert first["north", "new"][0]["name"] == "New!"


def test_promotions_and_lead_times_pass_to_a_successor(target):
    promo = 1 * (np.arange(N) % 30 < 4)
    add(target, [sold("old", 10 + 20 * promo, promo=promo)], old={"heir": "new"}, new={})
    target.add("plan", sold("new", 0, N, N + 3, promo=1))
    target.add("receipts", {"item": ["old"], "ordered": [day(5)], "received": [day(15)]})
    keys = {"drivers": [{"name": "promo", "default": 0}], "future": "plan", "receipts": RECEIPTS}
    found = target.run(SPEC | keys | {"items": LIVES, "lead_time_days": None})
    assert points(found, "item", "lead_time_demand")["new"] == approx(160, rel=0.02)


def test_one_column_may_name_a_part_of_the_key():
    keys = {
        "series": ["store", "sku"],
        "items": ITEMS | {"item": ["store", "sku"], "like": "to_sku"},
    }
    assert sqlgen.load(SALES | keys).items.links == {"like": ("store", "to_sku")}


@pytest.mark.exhaustive
def test_young_series_beat_their_own_mean(public_data, planning):
    errors = pd.DataFrame(planning.judge_young(public_data, o, 0) for o in planning.ORIGINS).mean()
    assert errors["`auto`"] <= errors["Own mean"]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (SALES | {"method": "theta"}, "needs 'method: auto'"),
        (STOCK | {"method": "normal"}, "needs 'method: forecast'"),
        (SALES | {"series": ["store", "sku"]}, "some of the columns in 'series'"),
        (SALES | {"frequency": "index"}, "an index has no dates"),
        (SALES | {"items": ITEMS | {"keep": "step"}}, "has a column 'step' already"),
        (SALES | {"series": ["a", "b"], "items": LIVES | {"item": ["a", "b"]}}, "for each one"),
    ],
)
def test_keys_that_do_not_fit(spec, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(spec)
