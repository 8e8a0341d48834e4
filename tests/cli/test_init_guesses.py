"""What `init` keeps, leaves out and rewrites, on made-up rows whose roles are known."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sqlgen

N = 600


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def guess(start):
    def from_columns(model, target, **columns):
        pd.DataFrame(columns).to_csv("t.csv", index=False)
        return start(model, "--from", "t.csv", "--target", target)

    return from_columns


def terms(spec):
    return {term.name for term in (*spec.features, *spec.categorical)}


def reasons():
    return dict(re.findall(r"(?m)^#   (\w+): (.*)", Path("model.yaml").read_text()))


@pytest.mark.parametrize("model", ["forecast", "order_point"])
def test_prices_promotions_and_stock(guess, rng, model):
    spec = guess(
        model,
        "units",
        day=np.tile(pd.date_range("2024-01-01", periods=N // 2), 2),
        sku=np.repeat(["a", "b"], N // 2),
        units=rng.poisson(9, N),
        unit_price=rng.choice([2.5, 3], N),
        on_promo=rng.random(N) < 0.1,
        mechanic=rng.choice(["2 for 1", "leaflet", None], N),
        # What is left of the price, so 0 is no default for it.
        discount=rng.choice([1, 1, 1, 0.8, 0.5], N),
        in_stock=rng.choice([1, 1, 0], N),
    )
    assert {driver.name: (driver.kind, driver.default) for driver in spec.drivers} == {
        "unit_price": ("price", None),
        "on_promo": ("number", 0),
        "mechanic": ("category", None),
        "discount": ("number", None),
    }
    assert (spec.in_stock.value, spec.group_keys) == ("in_stock", ("sku",))
    assert sqlgen.verify(spec, "duckdb").ok


def test_the_lives_of_items(start):
    days = pd.date_range("2024-01-01", periods=40)
    pd.DataFrame({"day": days, "sku": ["a", "b"] * 20, "qty": range(1, 41)}).to_csv("sales.csv")
    items = {"sku": [*"abc"], "replaced_by": ["b", None, None], "similar_sku": [None, None, "b"]}
    pd.DataFrame(items | {"launch_date": days[:3]}).to_csv("items.csv", index=False)
    items = start("order_point", "--from", "sales.csv", "--from", "items.csv").items
    assert items.links == {"like": ("similar_sku",), "replaced_by": ("replaced_by",)}
    assert items.dates == {"launch": "launch_date"}


def test_identifiers_and_leaks_go_and_codes_stay(guess, rng):
    claims = rng.poisson(0.4, N)
    spec = guess(
        "glm",
        "nclaims",
        userid=rng.choice(3000, N, replace=False),
        vertrag=rng.choice(3000, N, replace=False),
        iban=10**9 + rng.choice(10**9, N, replace=False),
        zip=rng.integers(4, size=N),
        district=[f"d{n}" for n in rng.integers(28, size=N)],
        no_of_cars=rng.integers(1, 4, N),
        # One claim in five is closed without a payment.
        amount=claims * rng.integers(100, 900, N) * (rng.random(N) < 0.8),
        has_claim=np.where(claims, "yes", "no"),
        logged=np.log1p(claims),
        nclaims=claims,
    )
    assert (terms(spec), spec.feature_names) == ({"zip", "district", "no_of_cars"}, ["no_of_cars"])
    ids = {name for name, reason in reasons().items() if "identifier" in reason}
    assert ids == {"userid", "vertrag", "iban"}
    assert (spec.test.fraction, spec.test.by) == (0.2, ("userid",))


def test_a_name_and_its_code_are_not_both_levels(guess, rng):
    codes = rng.integers(30, size=N)
    names = [f"part {code}" for code in codes]
    names[0] = names[1] = "damaged"
    spec = guess("linear_regression", "y", part_no=codes, name=names, y=rng.random(N))
    assert (terms(spec), reasons()) == ({"name"}, {"part_no": "it nearly follows from 'name'"})


def test_rows_are_held_out_by_their_customer_unless_they_are_few(guess, rng):
    def rows(n):
        keys = {"id": np.arange(n), "customer_id": rng.integers(n // 6, size=n)}
        return keys | {"x": rng.random(n), "y": rng.random(n)}

    assert guess("linear_regression", "y", **rows(N)).test.by == ("customer_id",)
    assert guess("linear_regression", "y", **rows(120)).test is None
    assert "# test: {fraction: 0.2, by: customer_id}" in Path("model.yaml").read_text()


def test_a_restated_amount_goes_and_strong_causes_stay(guess, rng):
    size, kind = rng.choice(30_000, N, replace=False) + 500, rng.random(N) < 0.05
    price = (100 * size + 4 * 10**6 * kind + rng.normal(0, 900, N)).round()
    spec = guess(
        "linear_regression",
        "price",
        size=size,
        kind=np.where(kind, "villa", "flat"),
        euros=(price * 0.92).round(),
        ln=np.log(price).round(4),
        band=pd.qcut(price, 3, labels=["low", "mid", "high"]),
        price=price,
    )
    assert terms(spec) == {"size", "kind"}


def test_a_counter_that_the_target_grows_with_stays_unless_it_is_named_as_one(guess, rng):
    year = np.arange(1950, 2010)
    people = (1.03 ** (year - 1950) * 1000).round()
    spec = guess("linear_regression", "y", year=year, rowid=year - 1949, x=rng.random(60), y=people)
    assert terms(spec) == {"year", "x"}


def test_an_outcome_is_given_away_only_by_an_exact_pattern(guess, rng):
    left, noise = rng.random(N) < 0.2, rng.normal(size=N)
    spec = guess(
        "logistic_regression",
        "status",
        reason=np.where(left, rng.choice(["price", "moved"], N), "none"),
        days_gone=left * rng.integers(1, 90, N),
        strong=4 * left + noise,
        complained=left ^ (rng.random(N) < 0.04),
        expired=left & (rng.random(N) < 0.6),
        status=np.where(left, "left", "stayed"),
    )
    assert (terms(spec), spec.positive) == ({"strong", "complained", "expired"}, "left")


def test_causes_of_zeros_stay_and_a_formula_is_pointed_out(guess, rng):
    is_open, till, web = rng.random(N) < 0.85, rng.integers(1, 99, N), rng.integers(1, 99, N)
    spec = guess("linear_regression", "y", is_open=is_open, x=web, y=is_open * till)
    assert terms(spec) == {"is_open", "x"}
    guess("linear_regression", "y", till=till, x=rng.random(N), web=web, y=till + web)
    assert "# Check [till, web]: the target follows" in Path("model.yaml").read_text()


@pytest.mark.parametrize(
    ("values", "positive"),
    [
        (["bad"] * 4 + ["good"] * 6, "bad"),
        (["no"] + ["yes"] * 9, "no"),
        ([0] * 9 + [1], "1"),
        ([0] * 4 + [1] * 6, "1"),
    ],
)
def test_the_rare_value_is_the_event(guess, rng, values, positive):
    assert guess("logistic_regression", "y", x=rng.random(10), y=values).positive == positive


@pytest.mark.parametrize(
    ("family", "least"), [("tweedie", 0), pytest.param("gamma", 100, marks=pytest.mark.slow)]
)
def test_amounts_with_an_exposure_are_priced_to_their_total(guess, real_engine, family, least):
    rows = {
        "area": ["a"] * 4 + ["b"] * 5,
        "Exposure Days": [2, 3, 40, 50] * 2 + [0],
        'the "cost"': [901, least, 1003, 100, 2001, 300, least, 505, 700],
    }
    spec = guess("glm", 'the "cost"', **rows)
    real_engine.load(spec)
    rates = np.exp(np.cumsum([row["estimate"] for row in real_engine.run(spec)["coefficients"]]))
    assert spec.family == family
    assert rates == approx([(2004 + least) / 95, (2806 + least) / 95])


@pytest.mark.slow
def test_a_long_tail_is_logged_under_a_log_link(guess, rng):
    insured = rng.lognormal(12, 1.5, N)
    columns = {"order": insured, "age": rng.uniform(18, 80, N), "debt": rng.permutation(insured)}
    columns["debt"][0] = 0
    columns["cost"] = insured**0.5 * rng.gamma(5, 1, N)
    spec = guess("glm", "cost", **columns)
    assert spec.feature_names == ["ln_order", "age", "debt"]
    assert 'expr: "ln(1 + debt)"' in Path("model.yaml").read_text()
    assert sqlgen.run(spec)["coefficients"][1]["estimate"] == approx(0.5, abs=0.04)


@pytest.mark.parametrize(
    ("receipts", "items", "expected"),
    [
        (None, None, ("sku", "store")),
        ("sku,shop_no", "sku,store", ("sku", "store")),
        ("sku", "sku", ("sku",)),
        ("sku", "sku,store", None),
    ],
)
def test_each_store_keeps_its_own_stock(cli, start, receipts, items, expected):
    cells = [(sku, store) for sku in "ab" for store in (1, 2, 3)]

    def file(name, keys, header, values):
        rows = {",".join(map(str, cell[: keys.count(",") + 1])) for cell in cells}
        lines = [f"{row},{value}" for row in sorted(rows) for value in values]
        Path(name).write_text("\n".join([f"{keys},{header}", *lines]))
        return ["--from", name]

    days = ["2024-01-01,web,5", "2024-01-02,till,7"]
    line = ["order_point", *file("sales.csv", "sku,store", "day,channel,qty", days)]
    if items:
        line += file("purchases.csv", receipts, "ordered,received", ["2024-01-01,2024-01-09"])
        line += file("stock.csv", items, "on_hand", [4])
    if expected is None:
        assert "purchases.csv has no such column" in cli(["init", *line], 2).stderr
        return
    assert start(*line).orders.item == expected
    assert "store" in expected or "has no such column" in reasons()["store"]


def test_counts_that_are_written_with_a_point_are_counts(guess, rng):
    spec = guess("glm", "n", x=rng.normal(size=N), n=1.0 * rng.poisson(2, N))
    assert spec.family == "poisson"
