"""Totals, overrides, components and exceptions, on made-up sales whose truth is known."""

import importlib
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sqlgen
from tests.support.specs import ROOT, by, column, missed, noted
from tests.support.weeks import SPEC, sales, until, week

slow = pytest.mark.slow
FLAT = {("north", "a"): 100, ("north", "b"): 300, ("south", "a"): 200, ("south", "b"): 400}
STEADY = SPEC | {"method": "seasonal_naive", "season_length": 1}
EDITED = {"overrides": {"table": "edits", "value": "quantity"}}
ORDERS = {
    "model": "order_point",
    "method": "forecast",
    "orders": {"table": "sales", "item": "sku", "date": "week", "quantity": "units"},
    "lead_time_days": 14,
}


def flat_sales(rates=FLAT):
    rows = sales(rates=rates)
    return rows.assign(units=[float(rates[key]) for key in zip(rows.store, rows.sku, strict=True)])


def add_edits(target, *rows, columns=("store", "sku", "week", "quantity")):
    edits = pd.DataFrame(rows, columns=columns)
    target.add(
        "edits", edits.astype({c: "string" for c in columns if c not in ("week", "quantity")})
    )


def at(rows, n, name):
    return [row[name] for row in rows if row["period"] == week(n)]


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def test_an_override_reaches_final_and_the_totals_and_one_on_a_total_is_shared(target):
    target.add("sales", until(flat_sales(), 0))
    add_edits(
        target,
        ("north", "a", week(1) + timedelta(3), 150.0),
        *(("north", "a", week(2), 50.0), ("south", None, week(2), 900.0)),
        (None, None, week(2), 1550.0),
        *(("north", "b", week(3), 500.0), ("north", None, week(3), 450.0)),
        *(("north", "z", week(1), 5.0), ("north", "a", week(9), 5.0), (None, "a", week(1), 5.0)),
        *(("south", "a", week(1), -5.0), ("north", "a", week(0), 5.0)),
        *(("south", "b", week(1), 410.0), ("south", "b", week(1), 430.0)),
    )
    outputs = target.run(STEADY | EDITED | {"totals": [["store"], []]})

    forecast, totals = outputs["forecast"], outputs["totals"]
    assert at(forecast, 1, "forecast") == [100, 300, 200, 400]
    assert at(forecast, 1, "final") == [150, 300, 200, 420]
    assert at(forecast, 2, "final") == approx([50, 600, 300, 600])
    assert at(forecast, 3, "final") == [0, 500, 200, 400]
    assert at(totals, 2, "final") == approx([1550, 650, 900])
    assert at(totals, 2, "total_by") == ["all", "store", "store"]
    assert {note[2:] for note in noted(outputs["notes"])} == {
        ("disputed_override", f"south, b, {week(1)}", 2),
        ("past_overrides", "quantity", 1),
        ("unmet_override", f"north, NULL, {week(3)}", 1),
        *(
            ("unused_override", f"{keys}, {week(n)}", 1)
            for keys, n in [("north, z", 1), ("north, a", 9), ("NULL, a", 1), ("south, a", 1)]
        ),
    }


@slow
def test_totals_that_cross_are_both_met_and_a_closed_period_is_shared_as_usual(real_engine):
    rows = until(flat_sales(FLAT | {("west", "c"): 0}), 0)
    rows.loc[rows.week.isin([week(n) for n in range(-58, 0, 3)]), "units"] = 0
    real_engine.add("sales", rows)
    add_edits(
        real_engine,
        *((None, "a", week(1), 900.0), ("north", None, week(1), 280.0)),
        *(("south", None, week(2), 60.0), ("west", None, week(3), 9.0)),
    )
    outputs = real_engine.run(STEADY | EDITED | {"totals": ["store", "sku"], "season_length": 3})

    north_a, north_b, south_a, south_b, _ = at(outputs["forecast"], 1, "final")
    assert [north_a + south_a, north_a + north_b, south_b] == approx([900, 280, 400])
    # Each total scales its parts alike.
    assert north_a / 100 == approx(north_b / 300 * south_a / 200)
    assert at(outputs["forecast"], 2, "final") == approx([0, 0, 20, 40, 0])
    assert noted(outputs["notes"]) == [(None, None, "unmet_override", f"west, NULL, {week(3)}", 1)]


@slow
def test_an_ended_item_has_not_stopped_and_a_dead_feed_stays_listed_and_unscored(duck):
    rows = until(flat_sales(), 0)
    duck.add("sales", rows[(rows.sku == "a") | (rows.week < week(-2))])
    duck.add("items", {"sku": ["b"], "last": [week(-2) - timedelta(1)]})
    spec = SPEC | {"exceptions": 9, "archive": 9}
    spec |= {"items": {"table": "items", "item": "sku", "end": "last"}}
    assert "sales_stopped" not in column(duck.run(spec)["exceptions"], "reason")

    later = duck.run(spec | {"as_of": str(week(21) - timedelta(1))})

    assert [(r["sku"], r["reason"]) for r in later["exceptions"]] == [("a", "sales_stopped")] * 2
    assert not later["live_accuracy"]


@slow
def test_an_order_point_ignores_an_override_after_the_end_and_keeps_stock_for_a_plan(duck):
    duck.add("sales", until(flat_sales({("x", "a"): 100, ("x", "b"): 10}), 0))
    items = {"sku": [*"abc"], "stock": [0.0, 3000, 900], "last": [week(3), None, None]}
    duck.add("items", items | {"first": [None, None, week(10)], "twin": [None, None, "a"]})
    add_edits(
        duck, ("a", week(4), 900.0), ("b", week(9), 3000.0), columns=("sku", "week", "quantity")
    )
    lives = {"table": "items", "item": "sku", "end": "last", "launch": "first", "like": "twin"}
    spec = (
        ORDERS | EDITED | {"items": lives, "on_hand": "stock", "review_days": 21, "exceptions": 9}
    )

    outputs = duck.run(spec)

    assert outputs["policy"][0]["lead_time_demand"] < 300
    assert (None, "unused_override", f"a, {week(4)}", 1) in noted(outputs["notes"])
    assert "excess_stock" not in column(outputs["exceptions"], "reason")


@slow
def test_a_total_by_another_column_is_overridden_through_by(duck):
    rows = until(flat_sales(), 0)
    # Product b changed its category in the last week.
    duck.add(
        "sales", rows.assign(kind=np.where((rows.sku == "b") & (rows.week == week(0)), "y", "x"))
    )
    add_edits(
        duck, (None, None, "y", week(1), 70.0), columns=("store", "sku", "kind", "week", "quantity")
    )
    spec = STEADY | {"totals": ["kind", []], "output": {"replace": True}}

    told = duck.run(spec | {"overrides": EDITED["overrides"] | {"by": "kind"}})
    untold = duck.run(spec | EDITED)

    assert at(told["forecast"], 1, "final") == approx([100, 30, 200, 40]) and not told["notes"]
    assert column(untold["notes"], "code") == ["shared_override"]


@slow
@pytest.mark.parametrize("method", ["auto", "theta"])
@pytest.mark.parametrize("shared", [0, 0.1])
def test_a_totals_interval_follows_what_its_parts_share(duck, method, shared):
    rng, weeks = np.random.default_rng(5), [week(n) for n in range(-99, 1)]
    units = 100 + 100 * shared * rng.normal(size=100) + 10 * rng.normal(size=(100, 100))
    keys = {"store": "x", "sku": np.repeat(range(100), 100)}
    duck.add("sales", keys | {"week": weeks * 100, "units": units.ravel()})
    spec = SPEC | {"method": method, "season_length": 1, "totals": [[]], "confidence": 0.8}

    outputs = duck.run(spec)

    first = outputs["totals"][0]
    assert first["forecast"] == approx(sum(at(outputs["forecast"], 1, "forecast")), rel=1e-12)
    deviation = np.hypot(100 * 100 * shared, 10 * 10)
    assert (first["upper"] - first["lower"]) / 2 == approx(1.2816 * deviation, rel=0.3)


@slow
def test_a_total_shows_its_parts_a_trend_and_a_wild_part_does_not_spoil_them(duck):
    rng, weeks = np.random.default_rng(1), [week(n) for n in range(-49, 1)]
    mean = 6 * (1 + 0.012 * np.arange(50 + 13))
    rows = {"store": "x", "sku": np.repeat(range(200), 50), "week": weeks * 200}
    rows = pd.DataFrame(rows | {"units": 1.0 * rng.poisson(np.tile(mean[:50], 200))})
    spec = SPEC | {"horizon": 13, "output": {"replace": True}}

    def mean_forecast(**keys):
        return np.mean([r["forecast"] for r in duck.run(spec | keys)["forecast"] if r["sku"] > 0])

    duck.add("sales", rows)
    apart, together = mean_forecast(), mean_forecast(totals=[[]])
    assert abs(together - mean[50:].mean()) < 0.6 * abs(apart - mean[50:].mean())
    assert mean_forecast(totals=[[]], pool_by="none") == approx(mean_forecast(pool_by="none"))
    rows.loc[(rows.sku == 0) & (rows.week > week(-6)), "units"] *= 1e5
    duck.add("sales", rows)
    assert mean_forecast(totals=[[]]) == approx(apart, rel=0.02)


@slow
def test_the_components_multiply_to_the_forecast_and_find_the_true_factors(duck):
    rng, days = np.random.default_rng(2), pd.date_range("2023-01-02", periods=434)
    weekday, promo = np.resize([0.8, 0.8, 1, 1, 1.2, 2.2, 0], 434), 1 * (rng.random(434) < 0.1)
    promo[421] = 1
    rates = {"fast": 500 * weekday * 1.5**promo, "slow": 0.05 + 0 * weekday}
    rows = pd.concat(
        pd.DataFrame({"sku": sku, "week": days.date, "units": rng.poisson(rate), "promo": promo})
        for sku, rate in rates.items()
    )
    profit = rows[rows.sku == "fast"].assign(sku="profit", units=rng.normal(0, 9, 434))
    rows = pd.concat([rows.assign(promo=rows.promo * (rows.sku == "fast")), profit])
    duck.add("sales", rows[rows.week < days[420].date()])
    duck.add("coming", rows)
    keys = {"series": ["sku"], "frequency": "day", "horizon": 14, "holidays": "US", "totals": [[]]}

    outputs = duck.run(SPEC | keys | {"drivers": ["promo"], "future": "coming", "explain": True})

    wide = (
        pd.DataFrame(outputs["components"])
        .pivot(index=["sku", "period"], columns="component")
        .value
    )
    assert list(wide.prod(axis=1)) == approx(column(outputs["forecast"], "forecast"), rel=1e-12)
    fast = wide.loc["fast"]
    assert list(fast.promo) == approx(1.5 ** promo[420:], rel=0.03)
    assert list(fast.level * fast.weekday) == approx(500 * weekday[420:], rel=0.05)
    assert set(wide.loc["slow"].weekday) == {1} == set(wide.loc["profit"].season)


@slow
def test_exceptions_rank_by_stake_and_an_unchanged_one_ranks_lower(real_engine):
    rates = {
        ("x", sku): rate for sku, rate in zip("abcdef", [900, 300, 500, 400, 200, 600], strict=True)
    }
    rows = flat_sales(rates)
    rows["units"] *= np.random.default_rng(0).uniform(0.98, 1.02, len(rows))
    rows = rows[(rows.sku != "a") | (rows.week <= week(1))]
    rows.loc[(rows.sku == "b") & (rows.week == week(2)), "units"] = 1000
    rows.loc[(rows.sku == "c") & (rows.week == week(3)), "units"] = 1100
    rows.loc[(rows.sku == "d") & (rows.week >= week(1)), "units"] *= 1.06
    real_engine.add("items", {"sku": [*"abcde"], "name": [*"ABCDE"], "cost": [2.0, 3, 2, 2, 1]})
    spec = SPEC | {"archive": 9, "exceptions": 3, "unit_cost": "cost"}
    spec |= {"items": {"table": "items", "item": "sku", "keep": "name"}}
    runs = []
    for n in (0, 1, 2, 3, 3):
        real_engine.add("sales", until(rows, n))
        runs.append(real_engine.run(spec))

    def listed(n):
        return [(row["name"], row["reason"]) for row in runs[n]["exceptions"]]

    assert listed(0) == listed(1) == []
    assert listed(2)[:2] == [("B", "unusual_actual"), ("A", "sales_stopped")]
    spike, [forecast] = (
        runs[2]["exceptions"][0],
        at(by(runs[1]["forecast"], "sku")["b"], 2, "forecast"),
    )
    assert [spike[name] for name in ("period", "expected", "actual")] == [week(2), forecast, 1000]
    assert spike["impact"] == approx(3 * (1000 - forecast))
    assert listed(3) == [("C", "unusual_actual"), ("A", "sales_stopped"), ("D", "lasting_bias")]
    new, old, _ = runs[3]["exceptions"]
    assert old["impact"] > new["impact"] and "reported before" in old["message"]
    assert listed(4) == listed(3) and "before" not in runs[4]["exceptions"][0]["message"]


@slow
def test_a_moved_forecast_is_an_exception_and_a_known_closure_is_none(duck):
    rows = flat_sales().assign(promo=0, on=1)
    rows.loc[rows.week.isin([week(-30), week(-20), week(-9)]), ["promo"]] = 1
    rows.loc[(rows.week == week(1)) & (rows.store == "south"), ["on"]] = 0
    rows["units"] *= (1 + rows.promo) * rows.on
    spec = SPEC | {"archive": 9, "exceptions": 9, "drivers": ["promo"], "open": "on"}
    for n in (0, 1):
        rows.loc[(rows.week == week(3)) & (rows.store == "north") & (rows.sku == "b"), "promo"] = n
        duck.add("sales", until(rows, n))
        duck.add("coming", rows)
        outputs = duck.run(spec | {"future": "coming"})
    [moved] = outputs["exceptions"]
    assert [moved[name] for name in ("sku", "reason", "period")] == ["b", "forecast_moved", week(2)]
    assert [moved["expected"], moved["actual"]] == approx([600, 900], rel=0.01)


@slow
def test_an_order_point_covers_its_overrides(real_engine):
    rows = until(flat_sales({("x", sku): 100 for sku in ("a", "b", "c", "gone")}), 0)
    real_engine.add("sales", rows[(rows.sku != "gone") | (rows.week < week(-30))])
    edits = [("a", 2, 500), ("b", 1, 0), ("b", 2, 0), ("c", 3, 900), ("gone", 1, 40), ("z", 1, 1)]
    add_edits(
        real_engine,
        *[(s, week(n), 1.0 * q) for s, n, q in edits],
        columns=("sku", "week", "quantity"),
    )

    outputs = real_engine.run(ORDERS | EDITED)

    policy = outputs["policy"]
    assert column(policy, "lead_time_demand") == approx([600, 0, 200, 40], abs=1e-6)
    assert policy[0]["order_point"] > 600 and policy[1]["order_point"] == 0
    assert (None, "unused_override", f"z, {week(1)}", 1) in noted(outputs["notes"])


@slow
@pytest.mark.parametrize("method", ["forecast", "normal"])
def test_an_order_point_reports_a_stock_out_an_excess_and_a_stop(real_engine, method):
    days = [week(0) - timedelta(n) for n in range(200)]
    rows = pd.DataFrame(
        [(sku, day, 10.0) for sku in "abcde" for day in days], columns=["sku", "week", "units"]
    )
    real_engine.add("sales", rows[(rows.sku != "d") | (rows.week <= days[5])])
    stock = {"sku": [*"abcde"], "stock": [35.0, 5000, 200, 200, 35], "cost": [90.0, 1, 1, 1, 1]}
    real_engine.add("items", stock)
    due = [days[0] + timedelta(n) for n in (11, 3)]
    real_engine.add("due", {"sku": [*"ae"], "day": due, "units": 500.0})
    spec = ORDERS | {"method": method, "items": {"table": "items", "item": "sku"}, "exceptions": 9}
    spec |= {"arrivals": {"table": "due", "item": "sku", "due": "day", "quantity": "units"}}

    short, excess, stop = real_engine.run(spec | {"on_hand": "stock", "unit_cost": "cost"})[
        "exceptions"
    ]

    assert (short["sku"], short["reason"], short["period"]) == (
        "a",
        "stock_out",
        days[0] + timedelta(4),
    )
    assert [short["expected"], short["actual"], short["impact"]] == approx([100, 35, 90 * 65])
    assert (excess["sku"], excess["reason"], excess["actual"]) == ("b", "excess_stock", 5000)
    assert (stop["sku"], stop["reason"], stop["period"], stop["expected"]) == (
        "d",
        "sales_stopped",
        days[4],
        50,
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"series": [], "totals": [[]]}, "one series has no totals"),
        ({"totals": [["sku", "store"], ["store", "sku"]]}, "listed twice"),
        ({"totals": [["week"]]}, "Every total is by period"),
        ({"totals": [["step"]]}, "a column 'step' of their own"),
        ({"overrides": {"table": "e", "value": "q", "by": "kind"}}, "columns that are in 'totals'"),
        ({"overrides": {"value": "q"}}, "give a 'table'"),
        ({"method": "theta", "explain": True}, "needs 'method: auto'"),
        ({"explain": True, "drivers": ["season"]}, "a component 'season' of its own"),
        ({"archive": True}, "no switch"),
        ({"unit_cost": 3}, "prices the 'exceptions'"),
        (
            {"exceptions": 5, "items": {"table": "i", "item": "sku", "keep": "rank"}},
            "'rank' already",
        ),
        ({"archive": 5, "series": ["origin"], "method": "theta"}, "a column 'origin' of their own"),
    ],
)
def test_a_bad_spec_is_refused(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.compile(SPEC | keys, "duckdb")


@pytest.mark.parametrize("name", ["trips", "vn2"])
def test_real_totals_add_up_beat_the_sums_and_hold_their_share(public_data, benchmark, name):
    totals = benchmark("totals")
    rows = totals.forecasts_beside_truth(public_data, name)
    assert list(rows.forecast) == approx(list(rows.part), rel=1e-9, abs=1e-9)
    scores = rows.groupby("total_by").apply(totals.judge)
    assert (scores["WAPE with `totals`"] < scores["WAPE of the sums"]).all()
    inside = scores["Inside 80%"].drop("series")
    assert 70 <= totals.judge(rows[rows.total_by != "series"])["Inside 80%"] <= 90
    assert inside.drop("all").between(70, 90).all() and 66 <= inside["all"] <= 90
    if name == "trips":
        missed(inside["all"] >= 70, f"The grand total's intervals hold {inside['all']:.0f}%.")


@pytest.mark.parametrize(("name", "weeks_before"), [("pasta", 0), ("vn2", 4)])
def test_eight_of_ten_planted_troubles_are_listed(public_data, benchmark, name, weeks_before):
    assert len(benchmark("exceptions").missed_troubles(public_data, name, 0, weeks_before)) <= 2
