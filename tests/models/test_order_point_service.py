"""Order points against the demand that came next, and what they suggest to order."""

import importlib
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sqlgen
from sqlgen.verification import verify_spec
from tests.support.specs import DIALECTS, ROOT, column
from tests.support.warehouse import (
    ITEMS,
    ORDERS,
    RECEIPTS,
    SPEC,
    day,
    demand,
    live,
    order_rows,
    receipt_rows,
    service,
)

slow = pytest.mark.slow
METHODS = ["forecast", "normal", "monte_carlo"]


@pytest.mark.parametrize(
    ("keys", "lot_days", "tolerance"),
    [
        ({"service_level": 0.95}, 0, 0.015),
        pytest.param({"service_level": 0.8}, 0, 0.035, marks=slow),
        pytest.param({"fill_rate": 0.98}, 0, 0.007, marks=slow),
        pytest.param({"fill_rate": 0.9}, 50, 0.02, marks=slow),
        pytest.param({"fill_rate": 0.98, "review_days": 1}, 50, 0.007, marks=slow),
        pytest.param({"fill_rate": 0.98, "method": "monte_carlo"}, 50, 0.007, marks=slow),
    ],
)
@pytest.mark.parametrize("rates", [(3, 20), (0.05, 0.4)], ids=["fast", "slow_moving"])
def test_a_warehouse_gets_the_service_that_it_asked_for(duck, keys, lot_days, tolerance, rates):
    """Two years of history and twelve receipts, and then four years under the order points."""
    rng, n = np.random.default_rng(1), 100
    units = demand(rng, rng.uniform(*rates, (n, 1)) * np.ones(6 * 365), mean_size=3)
    lead_times = rng.gamma(12, rng.uniform(7, 25, (n, 1)) / 12, (n, 1500)).round().astype(int)
    lots = lot_days * units[:, :730].mean(axis=1)
    duck.add("orders", order_rows(units[:, :730]))
    duck.add("receipts", receipt_rows(lead_times[:, :12]))
    duck.add("items", {"item": range(n), "lot": lots})
    spec = SPEC | {"receipts": RECEIPTS, "items": ITEMS, "review_days": 14} | keys

    policy = duck.run(spec | {"on_hand": 0, "min_order": "lot"})["policy"]

    cycles, filled = service(
        [
            live(units[i, 730:].tolist(), lead_times[i, 12:], point, spec["review_days"], lots[i])
            for i, point in enumerate(column(policy, "order_point"))
        ]
    )
    target = keys.get("fill_rate") or keys["service_level"]
    assert (filled if "fill_rate" in keys else cycles) == approx(target, abs=tolerance)


def mixed_rates(rng, n, n_days):
    days = np.arange(n_days)
    size, when = rng.uniform(2, 10, (n, 1)), rng.uniform(0, 1, (n, 1))
    return {
        "fast": 3 * size + 0 * days,
        "slow": size / 50 + 0 * days,
        "seasonal": size * (1 + 0.8 * np.sin(2 * np.pi * (days / 365 + when))),
        "summer": size * (abs(days % 365 - 180) < 50),
        "new": size * (days > n_days * (0.5 + 0.4 * when)),
        "dying": size * np.clip((n_days * (0.5 + 0.3 * when) - days) / 120, 0, 1),
    }


@slow
def test_one_run_serves_every_kind_of_item(duck):
    rng, n = np.random.default_rng(3), 25
    kinds = mixed_rates(rng, n, 1100)
    rates, results = np.vstack(list(kinds.values())), []
    units = demand(rng, rates)
    for origin in range(600, 1090, 40):
        duck.add("orders", order_rows(units[:, :origin]))
        for row in duck.run(SPEC)["policy"]:
            ahead = row["item"], slice(origin, origin + 10)
            is_idle = not rates[row["item"], origin - 60 : origin + 10].any()
            kind = list(kinds)[row["item"] // n] if rates[ahead].any() else "stopping"
            kind = "idle" if is_idle else kind
            results.append((kind, row["order_point"], units[ahead].sum()))
    found = pd.DataFrame(results, columns=["kind", "point", "wanted"])
    served = (found.wanted <= found.point).groupby(found.kind).mean()
    assert served[list(kinds)].between(0.91, 0.99).all(), served
    assert found.point[found.kind == "idle"].mean() < 0.01 * found.point.mean()


@slow
@pytest.mark.parametrize("method", METHODS)
def test_a_replay_is_a_run_on_the_rows_before_it(duck, method):
    rng = np.random.default_rng(0)
    units = demand(rng, np.vstack(list(mixed_rates(rng, 5, 520).values())))
    rows, spec = order_rows(units), SPEC | {"method": method, "review_days": 4}
    duck.add("orders", rows)
    replayed = duck.run(spec | {"holdout": 3})
    assert column(replayed["policy"], "order_point") == approx(
        column(duck.run(spec)["policy"], "order_point")
    )
    for row, origin in zip(replayed["backtest"], [477, 491, 505], strict=True):
        duck.add("orders", rows[rows.day <= day(origin)])
        policy = duck.run(spec)["policy"]
        points = np.array(column(policy, "order_point"))
        wanted = units[column(policy, "item"), origin + 1 : origin + 15].sum(axis=1)
        assert row == {
            "origin": day(origin).date(),
            "n_items": len(policy),
            "target": approx(0.95),
            "achieved": approx(np.mean(wanted <= points)),
            "stock_to_demand": approx(points.sum() / wanted.sum()),
        }


@slow
@pytest.mark.parametrize(
    ("growth", "codes"), [(1, set()), (3, {"low_service"}), (0.3, {"excess_service"})]
)
def test_service_far_from_the_target_is_noted(duck, growth, codes):
    rates = np.where(np.arange(400) < 360, 2, 2 * growth) * np.ones((90, 1))
    duck.add("orders", order_rows(demand(np.random.default_rng(0), rates)))
    notes = duck.run(SPEC | {"method": "monte_carlo", "holdout": 4})["notes"]
    assert {row["code"] for row in notes if row["item"] is None} == codes


@slow
@pytest.mark.parametrize("name", ["retail", "jewelry"])
def test_public_data_gets_its_service_level(public_data, monkeypatch, name):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    table = importlib.import_module("service")
    errors = table.errors(table.DATA_SETS[name], "forecast").error
    assert 0.92 <= np.mean(errors <= 0) <= 0.97


@slow
def test_replays_need_little_temporary_disk(postgres):
    """73,000 rows, under a limit that Postgres enforces."""
    postgres.add(
        "orders", order_rows(5 + (31 * np.arange(100)[:, None] + np.arange(730) ** 2) % 17)
    )
    postgres.sql("ANALYZE orders; SET temp_file_limit = '200MB'")
    found = postgres.run(SPEC | {"lead_time_days": 16, "review_days": 7, "holdout": 6})
    assert column(found["backtest"], "n_items") == [100] * 6


def test_suggestions_are_whole_packs_that_restore_the_order_point(target):
    # Each sells 10 a day. By simulation, the order point is then exactly 10 x (10 + review).
    items = pd.DataFrame(
        [
            ("ample", 171, None, 12, 0, 7, 0),
            ("due", 170, 0, 12, 0, 7, 12),
            ("coming", 20, 200, 12, 0, 7, 0),
            ("short", 100, 20, 12, 0, 7, 60),
            ("owing", -30, 0, None, None, 7, 200),
            ("minimum", 160, 0, 12, 50, 7, 60),
            ("unreviewed", 90, 0, 12, 0, None, 108),
            ("idle", 0, 0, 12, 50, 7, 0),
            ("uncounted", None, 0, 12, 0, 7, None),
        ],
        columns=["item", "stock", "open", "pack", "least", "review", "right"],
    )
    target.add("items", items.assign(label=items["item"].str.upper()))
    sold = [(item, day(n), 10) for item in set(items["item"]) - {"idle"} for n in range(20)]
    target.add("orders", pd.DataFrame(sold, columns=["item", "day", "quantity"]))
    keys = {"on_hand": "stock", "on_order": "open", "pack_size": "pack", "min_order": "least"}
    keys |= {"review_days": "review", "items": ITEMS | {"keep": ["label", "right"]}}

    found = target.run(SPEC | keys | {"method": "monte_carlo", "trials": 10})

    rows = {row["label"]: row for row in found["suggestions"]}
    assert column(rows.values(), "order_quantity") == column(rows.values(), "right")
    assert list(rows["SHORT"].values()) == ["short", "SHORT", 60, 120, 170, 60, 12]
    assert (rows["OWING"]["days_of_cover"], rows["IDLE"]["days_of_cover"]) == (0, None)
    assert found["policy"].columns[:4] == ["item", "label", "right", "status"]
    assert [(row["item"], row["code"]) for row in found["notes"]] == [
        ("uncounted", "unknown_stock")
    ]


def random_spec(seed, folder):
    """Untidy sources, and a random choice of keys."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n_days = pick(40, 300, 500, 900)
    orders = order_rows(demand(rng, np.vstack(list(mixed_rates(rng, 1, n_days).values())) / 9))
    orders["day"] = orders.day.dt.to_period(pick("D", "D", "W", "M")).dt.start_time
    returns = orders.sample(6, replace=True, random_state=seed)
    strays = pd.DataFrame({"item": [0, 7], "day": day([9000, 0]), "quantity": [1, 0]})
    orders = pd.concat([orders, returns.assign(quantity=-returns.quantity * 0.75), strays])
    receipts = receipt_rows(rng.choice([-1, 0, 5, 9, 14, 30, 400], (5, 5)), spacing=n_days // 9)
    receipts = receipts.assign(quantity=rng.choice([0, 1, 5, 60], 25))
    receipts = pd.concat([receipts, receipts[:4].assign(received=day(n_days // 2))])
    awaited = {"item": rng.integers(0, 8, 9), "ordered": day(n_days - rng.integers(0, 120, 9))}
    receipts = pd.concat([receipts, pd.DataFrame(awaited).assign(quantity=4)])
    items = {"item": [*range(7), 3], "a": rng.choice([0, 2.5, 30, math.nan], 8)}
    items |= {"level": rng.choice([0.3, 0.9, 0.999, 95], 8), "name": [*"abcdefgd"]}
    for name, rows in {"orders": orders, "receipts": receipts, "items": items}.items():
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
    weight = {"quantity": pick("quantity", None), "file": str(folder / "receipts.csv")}
    return SPEC | {
        "method": ["forecast", "normal", "forecast", "monte_carlo"][seed % 4],
        "orders": ORDERS | {"file": str(folder / "orders.csv")},
        "receipts": pick(RECEIPTS | weight, RECEIPTS | weight, None),
        "items": ITEMS | {"file": str(folder / "items.csv"), "keep": pick([], "name")},
        pick("service_level", "fill_rate"): pick(0.93, "level"),
        "lead_time_days": pick(0, 17.5, "a"),
        "frequency": pick(None, None, "week", "month"),
        "as_of": pick(None, str(day(n_days - 9).date())),
        "holdout": pick(0, 2, 5),
        "on_hand": pick(3, "a"),
        "trials": 200,
        **{key: pick(None, 6, "a") for key in ("review_days", "pack_size", "min_order")},
        "days_in_stock": pick(None, 200, "a"),
        **pick({}, {"unit_cost": "a", "carrying_rate": 0.2, "order_cost": 9}),
    }


def with_ordering_keys(spec, seed, folder):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    last_day = pd.read_csv(folder / "orders.csv", parse_dates=["day"]).day.nlargest(2).min()
    due = last_day + pd.to_timedelta(rng.choice([-200, -4, 0, 3, 8, 13, 20, 70, math.nan], 20), "D")
    lines = {"item": rng.integers(0, 9, 20), "due": due, "n": rng.choice([-1, 0, 1, 3, 9], 20)}
    pd.DataFrame(lines).to_csv(folder / "arrivals.csv", index=False)
    items = pd.read_csv(folder / "items.csv").drop_duplicates("item")
    items["b"], items["stock"] = (rng.choice([low, 1, 4, 11, math.nan], 7) for low in (0.3, -2))
    items.assign(vendor=rng.choice(["x", "x", "y", None], 7)).to_csv(folder / "items.csv")
    arrivals = {"file": str(folder / "arrivals.csv"), "item": "item", "due": "due", "quantity": "n"}
    costs = {"shortage_cost": pick(9, "b"), "holding_cost": pick(None, 0.01, "a")}
    if pick(True, True, False):
        spec = {key: spec[key] for key in spec if key not in ("service_level", "fill_rate")} | costs
    return spec | {
        "unit_cost": pick(3, "b"),
        "carrying_rate": 0.3,
        "on_hand": pick(0, "stock"),
        "unmet": pick("lost", "waits"),
        **pick({}, {"on_order": "b"}, {"arrivals": arrivals}, {"arrivals": arrivals}),
        "fixed_lead_time_days": pick(None, None, "b"),
        "max_cover_days": pick(None, 40, "a"),
        "supplier": pick(None, {"by": "vendor", "min_value": pick(None, 60, 200, "a")}),
        "simulate": pick(0, 3, 7),
        "holdout": pick(0, 0, 2),
    }


@slow
@pytest.mark.parametrize("seed", range(12))
def test_random_specs_match_the_reference(seed, tmp_path):
    dialect, spec = DIALECTS[(seed + seed // 4) % 4], random_spec(seed, tmp_path)
    spec = with_ordering_keys(spec, seed, tmp_path) if seed > 3 else spec
    verification = verify_spec(sqlgen.load(spec), [dialect])
    assert verification.ok, str(verification)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fill_rate": 98}, "Write 95% as 0.95"),
        ({"fill_rate": 0.98, "service_level": 0.9}, "not both"),
        ({"on_order": 5}, "need 'on_hand'"),
        ({"pack_size": 5}, "need 'on_hand'"),
        ({"on_hand": "stock"}, "add 'items'"),
        ({"items": ITEMS | {"keep": ["Status"]}}, "have a column 'Status' already"),
        ({"as_of": "yesterday"}, "expected latest, today or a date"),
    ],
)
def test_a_bad_spec_is_refused(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(SPEC | keys)
