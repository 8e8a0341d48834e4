"""Order points against the textbook, exact convolution and pandas."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import stats

import sqlgen
from sqlgen.cli import main
from tests.support.specs import ROOT, by, column
from tests.support.warehouse import ITEMS, ORDERS, RECEIPTS

TEXTBOOK = ROOT / "examples" / "reorder_policy"
START = pd.Timestamp("2024-01-01")
METHODS = ["normal", "monte_carlo"]


def order_point(**keys):
    return {"model": "order_point", "orders": ORDERS, "receipts": RECEIPTS} | keys


def dated(rows, names):
    """A table whose day numbers become timestamps."""
    frame = pd.DataFrame(rows, columns=names)
    for name in {"day", "ordered", "received"} & set(names):
        frame[name] = START + pd.to_timedelta(frame[name], "D")
    return frame


def add_history(target, orders, receipts):
    target.add("orders", dated(orders, ["item", "day", "quantity"]))
    target.add("receipts", dated(receipts, ["item", "ordered", "received"]))


def run_textbook(target, **keys):
    for name in ("orders", "receipts", "items"):
        target.add(name, pd.read_csv(TEXTBOOK / f"{name}.csv"))
    return target.run(sqlgen.load(TEXTBOOK / "model.yaml").model_copy(update=keys))


def exact_distribution(daily_counts, quantities, lead_times, size=4096):
    """The chance of each whole total, from the generating functions."""
    one_order = np.fft.fft(np.bincount(quantities, minlength=size) / len(quantities))
    one_day = np.mean([one_order**count for count in daily_counts], axis=0)
    return np.fft.ifft(np.mean([one_day**days for days in lead_times], axis=0)).real


def test_the_textbook_item(target):
    found = run_textbook(target)
    [policy], [summary] = found["policy"], found["summary"]
    names = ["lead_time_demand", "lead_time_demand_variance", "order_point", "eoq"]
    assert [policy[n] for n in names] == approx([22.18333, 652.4925, 64.19936, 182.91619], rel=3e-7)
    names = ["average_inventory", "cogs", "turns"]
    assert [summary[n] for n in names] == approx([200.21119, 301.125, 1.50404], abs=5e-6)


def test_the_textbook_item_by_simulation(target):
    found = run_textbook(target, method="monte_carlo", trials=100_000, keep_distribution=True)
    totals = np.repeat(*(column(found["distribution"], name) for name in ("quantity", "trials")))
    assert len(totals) == 100_000
    assert totals.mean() == approx(22.183, abs=3 * totals.std() / 100_000**0.5)
    assert np.mean(totals == 0) == approx(0.1751, abs=0.001)
    assert np.median(totals) == 15
    assert column(found["policy"], "order_point") == [70]
    assert column(found["policy"], "lead_time_demand") == approx([totals.mean()])


def test_the_sampler_against_exact_convolution(duck):
    rng, days, trials = np.random.default_rng(5), 60, 20_000
    counts = {f"random{n}": rng.poisson(rng.uniform(0.05, 1.5), days) for n in range(4)}
    counts["busy"] = rng.choice([0, 3, 4, 6], days, p=[0.1, 0.3, 0.3, 0.3])
    counts["pairs"] = rng.choice([0, 1, 2], days, p=[0.6, 0.1, 0.3])
    counts["daily"] = np.ones(days, dtype=int)
    sizes = {item: rng.geometric(0.3, daily.sum()) for item, daily in counts.items()}
    leads = {item: rng.integers(0, 15, 3) for item in counts}
    orders = [
        (item, day, size)
        for item, daily in counts.items()
        for day, size in zip(np.repeat(range(days), daily), sizes[item], strict=True)
    ]
    add_history(duck, orders, [(item, 0, lead) for item in leads for lead in leads[item]])
    found = duck.run(order_point(method="monte_carlo", trials=trials, keep_distribution=True))

    for item, rows in by(found["distribution"], "item").items():
        totals = np.array(column(rows, "quantity"), dtype=int)
        simulated = np.bincount(totals, column(rows, "trials"), 4096) / trials
        exact = exact_distribution(counts[item], sizes[item], leads[item])
        distance = np.abs(np.cumsum(simulated - exact)).max()
        assert distance < stats.kstwo.isf(0.001, trials), item


def test_one_seed_gives_one_answer_everywhere(duck, postgres, tsql):
    rng = np.random.default_rng(0)
    orders = [(n % 9, rng.integers(90), rng.integers(1, 99) / 10) for n in range(200)]
    receipts = [(n % 9, 0, rng.integers(30)) for n in range(30)]
    spec = order_point(method="monte_carlo", days_in_stock=90)

    def points(target, kept=range(9), **keys):
        rng.shuffle(orders)
        add_history(target, [row for row in orders if row[0] in kept], receipts)
        return column(target.run(spec | keys)["policy"], "order_point")

    expected = points(duck)
    assert points(postgres) == points(tsql) == expected
    assert points(duck, kept=[4, 7]) == [expected[4], expected[7]]
    assert points(duck, seed=2) != expected


def test_batches_do_not_change_the_result(duck):
    orders = [(item, day, 1 + day % 7) for item in range(5) for day in range(0, 100, 2)]
    add_history(duck, orders, [(item, 0, 30) for item in range(5)])
    # Each item needs 600,000 draws, so there are three batches.
    found = duck.run(order_point(method="monte_carlo", trials=40_000))["policy"]
    assert column(found, "lead_time_demand") == [approx(50 / 99 * 30 * 3.94, rel=0.01)] * 5
    assert len(set(column(found, "order_point"))) == 1


def test_the_normal_quantile(target):
    levels = [1e-9, 1e-4, 0.074, 0.076, 0.3, 0.5, 0.9, 0.925, 0.99, 0.999999, 0.999999999]
    target.add("items", {"item": range(11), "level": levels})
    # 64 lines of an eighth have a variance of 1, and a mean that no level takes below 0.
    add_history(target, [(n, 0, 1 / 8) for n in range(11)] * 64, [(n, 0, 1) for n in range(11)])
    found = target.run(order_point(items=ITEMS, service_level="level"))["policy"]
    assert column(found, "safety_stock") == approx(stats.norm.ppf(levels), rel=1e-12, abs=1e-14)


@pytest.mark.parametrize("method", METHODS)
def test_every_item_gets_a_row_and_every_skipped_row_a_reason(target, method):
    plain = {"days": 10, "level": 0.9, "lead": None, "cost": 2.0}
    master = {
        "single": {},
        "idle": {},
        "unsupplied": {},
        "by_default": {"lead": 2.5},
        "crowded": {"days": 1},
        "free": {"cost": 0},
        "unpriced": {"cost": None},
        "percent": {"level": 95},
        "instant": {},
    }
    rows = [{"item": item} | plain | changes for item, changes in master.items()]
    rows += [plain | {"item": "twice", "cost": cost} for cost in (1, 2)] + [rows[0]]
    target.add("items", pd.DataFrame(rows).astype({"lead": float}))
    ordered = [*(master.keys() - {"idle"}), "twice", "stranger"]
    orders = [(item, 0, 0.25) for item in ordered] + [("crowded", 1, 0.25), ("crowded", 2, 0.25)]
    orders += [("idle", 0, -3), ("single", 1, 0), ("single", None, 1), (None, 0, 1)]
    receipts = [(i, 0, 4) for i in ordered if i not in ("unsupplied", "by_default", "instant")]
    receipts += [
        ("instant", 3, 3),
        ("unsupplied", 5, 4),
        ("unsupplied", 5, None),
        ("free", None, 4),
    ]
    add_history(target, orders, receipts)
    columns = {"days_in_stock": "days", "service_level": "level", "lead_time_days": "lead"}
    costs = {"unit_cost": "cost", "carrying_rate": 0.2, "order_cost": 10}
    found = target.run(order_point(method=method, items=ITEMS, **columns, **costs))
    policy, [summary] = {row["item"]: row for row in found["policy"]}, found["summary"]

    assert {item: row["status"] for item, row in policy.items() if row["status"] != "ok"} == {
        "idle": "no_orders",
        "unsupplied": "no_lead_time",
        "crowded": "too_few_days",
        "percent": "no_service_level",
        "twice": "duplicate_item",
    }
    assert len(found["policy"]) == summary["n_items"] == 10
    single = policy["single"]
    assert (single["order_quantity_variance"], single["lead_time_variance"]) == (0, 0)
    assert single["eoq"] == approx((2 * 365 * 0.025 * 10 / 0.4) ** 0.5)
    assert single["order_point"] == approx(0.25 if method == "monte_carlo" else 0.30263, rel=1e-4)
    assert policy["by_default"]["lead_time_demand"] == approx(0.0625, rel=0.02)
    assert policy["crowded"]["lead_time_demand"] == approx(1)
    assert policy["idle"]["order_point"] == policy["instant"]["order_point"] == 0
    assert {policy[item]["order_point"] for item in ("unsupplied", "percent", "twice")} == {None}
    for item in ("free", "unpriced"):
        assert (policy[item]["eoq"], policy[item]["order_point"]) == (None, single["order_point"])
    assert {name: n for name, n in summary.items() if name.startswith(("n_o", "n_r", "n_s"))} == {
        "n_skipped": 9,
        "n_orders_not_positive": 2,
        "n_orders_incomplete": 2,
        "n_orders_unknown_item": 1,
        "n_receipts_open": 1,
        "n_receipts_before_order": 1,
        "n_receipts_incomplete": 1,
        "n_receipts_unknown_item": 1,
    }


@pytest.mark.parametrize("method", METHODS)
def test_real_purchase_orders(real_engine, public_data, method):
    dates = ["order_date", "receipt_date"]
    rows = pd.read_csv(public_data / "scms_purchase_orders.csv", parse_dates=dates)
    real_engine.add("t", rows[["item", "quantity", *dates]])
    found = real_engine.run(
        order_point(
            method=method,
            orders=ORDERS | {"table": "t", "date": "order_date"},
            receipts={"table": "t", "item": "item", "ordered": dates[0], "received": dates[1]},
        )
    )
    policy = pd.DataFrame(found["policy"]).set_index("item").sort_index()
    lead = (rows.receipt_date - rows.order_date).dt.days
    assert (lead == 0).any()
    assert found["summary"][0]["n_receipts_before_order"] == (lead < 0).sum() > 0
    mean_lead = lead.where(lead >= 0).groupby(rows["item"]).mean()
    # The first line lies seven months before the second.
    assert [r["subject"] for r in found["notes"] if r["code"] == "stray_date"] == ["2006-04-19"]
    rows = rows[rows.order_date > "2006-04-19"]
    days = (rows.order_date.max() - rows.order_date.min()).days + 1
    demand = rows.groupby("item").quantity.sum() / days * mean_lead
    assert list(policy.mean_lead_time) == approx(list(mean_lead), nan_ok=True)
    errors = (
        4 * np.sqrt(policy.lead_time_demand_variance / 1000) + 0.002 * policy.mean_order_quantity
    )
    allowed = 1e-12 * demand if method == "normal" else errors
    assert not ((policy.lead_time_demand - demand).abs() > allowed).any()
    assert (policy.order_point.isna() == demand.isna()).all()


def test_an_item_may_have_two_keys_and_codes_stay_codes(tmp_path):
    (tmp_path / "orders.csv").write_text(
        "sku,site,day,quantity\n7,1,2024-01-01,5\n7,2,2024-01-01,1\n"
    )
    (tmp_path / "items.csv").write_text("code,place\n007,1\n7,1\n")
    spec = {
        "model": "order_point",
        "orders": ORDERS | {"file": str(tmp_path / "orders.csv"), "item": ["sku", "site"]},
        "items": {"file": str(tmp_path / "items.csv"), "item": ["code", "place"]},
        "lead_time_days": 2,
    }
    found = sqlgen.verify(spec).trials[0].outputs["policy"]
    assert [(r["code"], r["place"], r["lead_time_demand"]) for r in found] == [
        ("007", 1, 0),
        ("7", 1, 10),
    ]


def test_skipped_rows_and_placeholder_dates_do_not_stretch_the_history(target):
    year_1900 = (pd.Timestamp("1900-01-01") - START).days
    orders = [("a", 0, 1), ("a", 9, 1), ("a", year_1900, 1), ("old", -3000, 1)]
    add_history(target, orders, [("a", 0, 5), ("a", year_1900, 5)])
    target.add("items", {"item": ["a"]})
    [row] = target.run(order_point(items=ITEMS))["policy"]
    assert (row["days_in_stock"], row["mean_lead_time"], row["lead_time_demand"]) == (10, 5, 1)


def test_item_keys_that_do_not_line_up_stop_the_script(duck):
    add_history(duck, [(7, 0, 1)], [(7, 0, 5)])
    for items, message in [(["7", "007"], "more than one item"), ([8], "Check the item columns")]:
        duck.add("items", {"item": items})
        with pytest.raises(sqlgen.RunError, match=message):
            duck.run(order_point(items=ITEMS))


def test_no_usable_order_stops_the_script(target):
    add_history(target, [("a", 0, -1)], [("a", 0, 1)])
    with pytest.raises(sqlgen.RunError, match="No usable row in orders"):
        target.run(order_point())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"service_level": 95}, "Write 95% as 0.95"),
        ({"unit_cost": "cost"}, "add 'items'"),
        ({"unit_cost": [1]}, "expected a number, or the name"),
        ({"receipts": None}, "Add 'receipts' or 'lead_time_days'"),
        ({"items": ITEMS | {"item": ["a", "b"]}}, "same number of columns"),
        ({"orders": "sales"}, "expected a mapping"),
        ({"keep_distribution": True}, "needs 'method: monte_carlo'"),
    ],
)
def test_a_bad_spec_is_refused(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(order_point(**keys))


@pytest.mark.parametrize("line", ["", "method: normal\n"])
def test_compiling_says_when_the_method_is_left_to_its_default(line, tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text((TEXTBOOK / "model.yaml").read_text().replace("method: normal\n", line))
    result = CliRunner().invoke(main, ["compile", str(path), "-d", "duckdb"])
    assert result.stdout == sqlgen.compile(TEXTBOOK / "model.yaml", "duckdb")
    assert ("method: not given, so it is 'normal'" in result.stderr) == (not line)
