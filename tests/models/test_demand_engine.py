"""What the demand engine promises to both of its models, on made-up data whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sqlgen
from tests.support.specs import DIALECTS, WAREHOUSES, by, column, forecast, noted
from tests.support.warehouse import ORDERS, SPEC, day, demand, order_rows

SALES = forecast(source="orders", series="item", time="day", value="quantity", frequency="day")
SALES |= {"name": "sales"}
WEEK = np.array([0.7, 0.8, 0.8, 1, 1.2, 1.6, 0.9])


def every_day(units, **columns):
    items, days = np.indices(units.shape).reshape(2, -1)
    values = {name: np.broadcast_to(x, units.shape).ravel() for name, x in columns.items()}
    return pd.DataFrame(
        {"item": items, "day": day(days), "quantity": 1.0 * units.ravel(), **values}
    )


def paths(found):
    return np.array([column(rows, "forecast") for rows in by(found["forecast"], "item").values()])


@pytest.mark.parametrize("has_effects", [False, True])
def test_lead_time_demand_is_the_sum_of_the_forecast(duck, has_effects):
    rng = np.random.default_rng(0)
    promo, stocked = rng.random((12, 435)) < 0.1, rng.random((12, 435)) > 0.05
    rates = np.geomspace(0.03, 30, 12)[:, None] * np.resize(WEEK, 435) * (1 + promo) * stocked
    rates[-1, :300] = rates[-2, 330:] = 0
    units, keys = demand(rng, rates), {}
    rows = order_rows(units[:, :420])
    if has_effects:
        rows = every_day(units, promo=1 * promo, stocked=1 * stocked)
        duck.add("plan", rows[rows.day >= day(420)])
        keys = {"drivers": ["promo"], "future": "plan", "in_stock": "stocked", "holidays": "US"}
    duck.add("orders", rows[rows.day < day(420)])
    policy = duck.run(SPEC | keys | {"review_days": 4})["policy"]
    ahead = paths(duck.run(SALES | keys | {"horizon": 14, "as_of": "latest"}))
    assert column(policy, "lead_time_demand") == approx(ahead.sum(axis=1), rel=1e-9)
    assert ahead[-1].sum() > 0 == ahead[-2].sum()


@pytest.mark.parametrize("seed", range(6))
def test_one_wild_value_moves_no_other_series(duck, seed):
    rng, n = np.random.default_rng(seed), [100, 400][seed % 2]
    units = demand(rng, 10 ** rng.uniform(-1, 1.5, (30, 1)) * np.resize(WEEK, n))

    def results():
        duck.add("orders", order_rows(units))
        ahead = paths(duck.run(SALES | {"horizon": 7, "as_of": "latest"}))
        return np.column_stack([ahead, column(duck.run(SPEC)["policy"], "order_point")])

    before, item = results(), rng.integers(30)
    at = [0, n - 1, n - 9, *rng.integers(n, size=3)][seed]
    units[item, at] = 1000 * units[item][units[item] > 0].mean()
    assert np.delete(results(), item, 0) == approx(np.delete(before, item, 0), rel=0.05)


def test_a_first_promotion_gets_the_lift_of_its_pool(duck):
    rng, lifts = np.random.default_rng(1), np.repeat([2.0, 1.2, 1.6], [8, 8, 1])[:, None]
    promo = (rng.random((17, 207)) < 0.15) & ~np.isin(np.arange(17), [0, 8, 16])[:, None]
    promo[:, 200:] = True
    rows = every_day(rng.poisson(30 * lifts**promo), promo=1 * promo, kind=lifts)
    duck.add("orders", rows[rows.day < day(200)])
    duck.add("plan", rows[rows.day >= day(200)])
    spec = SALES | {"horizon": 7, "drivers": ["promo"], "future": "plan"}
    pooled = paths(duck.run(spec | {"pool_by": "kind"})).mean(axis=1)
    # The last has a pool of its own, and takes the lift of all the others.
    assert pooled[[0, 8, 16]] == approx([60, 36, 48], rel=0.08)
    alone = duck.run(spec | {"pool_by": "none"})
    assert paths(alone).mean(axis=1)[[0, 1]] == approx([30, 60], rel=0.08)
    assert (0, "dependent_term", "promo", 1) in noted(alone["notes"])


def test_a_short_series_borrows_the_season_of_its_pool(duck):
    rng, season = np.random.default_rng(2), 1 + 0.5 * np.sin(np.arange(60) * np.pi / 6)
    months = pd.date_range("2020-01-01", periods=48, freq="MS")
    rows = [
        pd.DataFrame({"item": n, "day": months, "quantity": rng.poisson(2000 * season[:48])})
        for n in range(10)
    ]
    duck.add("orders", pd.concat([rows[0][-5:], *rows[1:]]))
    ahead = paths(duck.run(SALES | {"frequency": "month"}))
    assert ahead[0] == approx(2000 * season[48:], rel=0.08)


def test_unrelated_series_lose_nothing_by_sharing_a_run(duck):
    rng = np.random.default_rng(3)
    weeks = rng.lognormal(0, rng.choice([0, 0.4], (80, 1)), (80, 7))
    rates = 10 ** rng.uniform(0, 2, (80, 1)) * np.tile(weeks, 9)
    duck.add("orders", every_day(rng.poisson(rates[:, :56])))
    shared, alone = (
        np.mean(abs(paths(duck.run(SALES | {"horizon": 7} | keys)) / rates[:, 56:] - 1))
        for keys in ({}, {"pool_by": "none"})
    )
    assert shared < 1.02 * alone


def test_quantiles_of_counts_are_whole_and_skewed(duck):
    rng, chances = np.random.default_rng(4), [0.1, 0.5, 0.9, 0.975]
    rates = np.repeat([0.3, 2, 40], 20)
    duck.add("orders", every_day(rng.poisson(rates[:, None], (60, 300))))
    found = duck.run(SALES | {"horizon": 1, "quantiles": chances})
    assert found["quantiles"].columns == ["item", "period", "step", "quantile", "value"]
    values = np.reshape(column(found["quantiles"], "value"), (3, 20, 4))
    assert (values == values.round()).all()
    truth = stats.poisson.ppf(chances, rates[::20, None])
    assert np.median(values, axis=1) == approx(truth, abs=1, rel=0.06)
    assert column(found["forecast"], "upper") == list(values[..., -1].ravel())


def test_stock_from_a_table_of_its_own_by_the_day(target):
    """A week that was out of stock on five days shows the demand of two."""
    stocked = np.ones((1, 140))
    stocked[0, -12:-7] = stocked[0, -4:] = 0
    rows = every_day(10 * stocked, share=stocked)
    target.add("orders", rows)
    target.add("shelf", rows[rows.share < 1].rename(columns={"item": "sku", "day": "on"}))
    keys = {"in_stock": {"table": "shelf", "item": "sku", "date": "on", "value": "share"}}
    found = target.run(SALES | keys | {"frequency": "week", "horizon": 2})
    assert (paths(found)[0], found["notes"]) == (approx([70, 70]), [])


def test_a_share_in_percent_is_noted(duck):
    duck.add("orders", every_day(np.full((1, 30), 5), stocked=100))
    found = duck.run(SALES | {"in_stock": "stocked"})
    assert noted(found["notes"]) == [(0, "unusual_share", "stocked", 30)]


@pytest.mark.parametrize("spec", [SALES, SPEC], ids=["forecast", "order_point"])
@pytest.mark.parametrize("fault", [None, "no_rows", "no_values", "other_keys"])
def test_a_share_that_reaches_no_series_is_noted(duck, spec, fault):
    duck.add("orders", every_day(np.full((2, 60), 5), stocked=1))
    hours = every_day(np.ones((1, 60)), is_open=np.nan if fault == "no_values" else 1.0)
    hours["item"] += 7 * (fault == "other_keys")
    duck.add("hours", hours[:0] if fault == "no_rows" else hours)
    found = duck.run(spec | {"in_stock": "stocked", "open": {"table": "hours", "value": "is_open"}})
    missing = [note[:3] for note in noted(found["notes"]) if note[1] == "missing_share"]
    assert missing == [(item, "missing_share", "is_open") for item in range(2) if fault]


def test_a_balance_that_is_open_for_part_of_the_time(duck):
    values, share = np.resize([-5.0, -7, -6], (1, 67)), np.where(np.arange(67) % 10 == 3, 0.5, 1)
    rows = every_day(values * share, share=share)
    duck.add("orders", rows[:60])
    duck.add("plan", rows[60:])
    found = duck.run(SALES | {"horizon": 7, "open": "share", "future": "plan"})
    assert (paths(found)[0], found["notes"]) == (approx(-6 * share[60:], rel=0.15), [])


def test_no_trend_runs_on_through_a_silence(duck):
    """The two sales of item 0 lie on a steep line, years ago."""
    units = np.zeros((2, 40))
    units[0, [3, 7]], units[1] = [2, 9], 5
    rows = every_day(units).assign(day=np.tile(pd.date_range("2020", periods=40, freq="MS"), 2))
    duck.add("orders", rows)
    stopped, _ = duck.run(SPEC | {"lead_time_days": 60, "service_level": 0.99})["policy"]
    assert stopped["lead_time_demand"] == 0
    assert stopped["order_point"] < 4 * units[0].sum()


PLANNED = [
    {"name": "price", "kind": "price"},
    {"name": "promo", "default": 0, "after": 4},
    {"name": "price", "kind": "curve"},
    {"name": "offer", "kind": "category", "after": 1},
]


def random_items(rng, rows, n, folder):
    """Nine items, three of them without rows, with any links and dates."""
    names = [*rows.item.unique(), 101, 102, 103]
    items = pd.DataFrame({"item": names, "kind": [*"aaabbcabd"]})
    for name in ("twin", "heir"):
        items[name] = pd.array(rng.choice([*names, 999, *[None] * 14], 9), "Int64")
    for name, share in (("first", 0.6), ("last", 0.25)):
        days = [day(int(n + ahead)) for ahead in rng.choice([-900, -25, -3, 4, 15, 60], 9)]
        items[name] = pd.Series(days).where(rng.random(9) < share)
    items.to_csv(folder / "items.csv", index=False)
    lives = {"like": "twin", "replaced_by": "heir", "launch": "first", "end": "last"}
    lives = {key: name for key, name in lives.items() if rng.random() < 0.8}
    return {"table": "items", "file": str(folder / "items.csv"), "item": "item"} | lives


def random_spec(seed, folder):
    """Untidy shop data, and a random choice of the engine's keys."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n, shape = pick(30, 200, 500), (6, 560)
    promo, is_open = rng.random(shape) < 0.1, rng.random(shape[1]) > 0.05
    price = rng.choice([4, 4.5, 5, 5, np.nan], shape) * np.where(rng.random(shape) < 0.003, 100, 1)
    stocked = rng.choice([1, 1, 1, 1, 1, 0, 0.2, 0.9, np.nan], shape)
    rates = 10 ** rng.uniform(-1.7, 1.5, (6, 1)) * np.resize(WEEK, 560) * (1 + promo) * is_open
    rates[0, : n - n // 4] = rates[1, n // 2 :] = 0
    units = demand(rng, rates * np.nan_to_num(stocked, nan=1)) * rng.choice(
        [1] * 98 + [40, np.nan], shape
    )
    kind = np.array([*"aaabbc"])[:, None]
    rows = every_day(
        units, promo=1 * promo, price=price, stocked=stocked, on=1 * is_open, kind=kind
    )
    rows["offer"] = np.where(
        rows.promo, rng.choice([*"ABCDEFGHIJKL"][: pick(2, 12)], len(rows)), None
    )
    past = rows[(rows.day < day(n)) & ((rows.quantity != 0) | pick(True, False))]
    files = {"orders": past, "plan": rows[rows.day.between(day(n), day(n + 20))], "shelf": rows}
    for name, table in files.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    orders, plan, shelf = ({"table": name, "file": str(folder / f"{name}.csv")} for name in files)
    keys = {
        "drivers": pick([], ["promo"], ["price", "on", "promo"], PLANNED[:2], PLANNED[2:]),
        "in_stock": pick(None, "stocked", shelf | {"value": "stocked"}),
        "open": pick(None, "on"),
        "pool_by": pick([], "kind", "none"),
        "holidays": pick(None, None, "US", "ID"),
        "holdout": pick(0, 2),
        "frequency": pick("day", "day", "week", "month"),
    }
    keys |= {"items": random_items(rng, rows, n, folder)} if seed % 3 else {}
    keys |= {"future": plan} if keys["drivers"] or keys["open"] else {}
    if seed % 2:
        return SPEC | keys | {"orders": ORDERS | orders, "lead_time_days": pick(3, 17.5, 40)}
    keys |= {"gaps": pick("zero", "interpolate"), "as_of": pick(None, "latest")}
    return SALES | keys | {"source": orders, "horizon": 9, "quantiles": [0.25, 0.9]}


@pytest.mark.parametrize(
    "seed", [n if n < 4 else pytest.param(n, marks=pytest.mark.exhaustive) for n in range(60)]
)
def test_any_keys_match_the_reference(seed, tmp_path):
    dialect = "duckdb" if seed < 4 else (*DIALECTS, *WAREHOUSES)[seed // 2 % 6]
    verification = sqlgen.verify(random_spec(seed, tmp_path), dialect)
    assert verification.ok, str(verification)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (SALES | {"method": "theta", "in_stock": "x"}, "needs 'method: auto'"),
        (SALES | {"method": "theta", "quantiles": [0.5]}, "needs 'method: auto'"),
        (SPEC | {"method": "normal", "drivers": ["x"]}, "needs 'method: forecast'"),
        (SPEC | {"drivers": ["quantity"]}, "is the quantity"),
        (SPEC | {"future": "plan"}, "coming values of 'drivers'"),
        (SALES | {"series": [], "pool_by": "x"}, "one series has no pool"),
        (SALES | {"quantiles": [90]}, "at most 0.9999"),
        (SALES | {"open": {"value": "x", "date": "d"}}, "give a 'table'"),
        (SALES | {"open": {"table": "t", "value": "x", "item": ["a", "b"]}}, "name 1 column"),
    ],
)
def test_a_bad_spec_is_refused(spec, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(spec)
