"""Order points in DuckDB, against pandas and against a NumPy simulation of each item."""

import numpy as np
import pandas as pd
from harness import Line, database, race
from scipy.stats import norm

import sqlgen

DAYS, TRIALS = 730, 1000
SPEC = {
    "model": "order_point",
    "method": "normal",
    "orders": {"table": "orders", "item": "item", "date": "day", "quantity": "quantity"},
    "receipts": {"table": "receipts", "item": "item", "ordered": "ordered", "received": "received"},
}
SIMULATED = SPEC | {"method": "monte_carlo"}
FORECAST = SPEC | {"method": "forecast"}


def warehouse(n_items):
    """Slow movers: on average 25 order lines in two years, and 4 receipts of 5 to 60 days."""
    rng = np.random.default_rng(1)
    start, lines, receipts = np.datetime64("2023-01-01", "s"), 25 * n_items, 4 * n_items
    day = np.timedelta64(1, "D")
    ordered = start + rng.integers(0, DAYS, receipts) * day
    connection = database(
        orders={
            "item": rng.integers(0, n_items, lines),
            "day": start + rng.integers(0, DAYS, lines) * day,
            "quantity": rng.geometric(0.15, lines),
        },
        receipts={
            "item": np.arange(receipts) % n_items,
            "ordered": ordered,
            "received": ordered + rng.integers(5, 61, receipts) * day,
        },
    )
    for table, name in (("orders", "day"), ("receipts", "ordered"), ("receipts", "received")):
        connection.execute(f"ALTER TABLE {table} ALTER {name} TYPE DATE")
    return connection


def in_database(connection, spec):
    script = sqlgen.compile(spec, "duckdb")

    def work():
        connection.execute(script)
        return connection.sql("SELECT order_point FROM model_policy ORDER BY item")

    return work


def fetch(connection):
    orders, receipts = connection.sql("FROM orders").df(), connection.sql("FROM receipts").df()
    receipts["lead"] = (receipts.received - receipts.ordered).dt.days
    return orders[orders.quantity > 0], receipts[receipts.lead >= 0]


def with_pandas(connection):
    orders, receipts = fetch(connection)
    size = orders.groupby("item").quantity.agg(["count", "mean", "var"]).fillna(0)
    lead = receipts.groupby("item").lead.agg(["mean", "var"]).fillna(0)
    rate = size["count"] / ((orders.day.max() - orders.day.min()).days + 1)
    variance = rate * lead["mean"] * (size["var"] + size["mean"] ** 2)
    variance += (rate * size["mean"]) ** 2 * lead["var"]
    return rate * lead["mean"] * size["mean"] + norm.ppf(0.95) * np.sqrt(variance)


def with_numpy(connection):
    orders, receipts = fetch(connection)
    rng, trial_numbers, points = np.random.default_rng(0), np.arange(TRIALS), []
    days = (orders.day - orders.day.min()).dt.days.to_numpy()
    quantities, leads = orders.quantity.to_numpy(), receipts.lead.to_numpy()
    receipts_of = receipts.groupby("item").indices
    for item, rows in sorted(orders.groupby("item").indices.items()):
        lengths = rng.choice(leads[receipts_of[item]], TRIALS)
        counts = rng.choice(np.bincount(days[rows], minlength=DAYS), lengths.sum())
        n_orders = np.add.reduceat(counts, np.cumsum(lengths) - lengths)
        sizes = rng.choice(quantities[rows], n_orders.sum())
        totals = np.bincount(np.repeat(trial_numbers, n_orders), sizes, TRIALS)
        points.append(np.partition(totals, 949)[949])
    return pd.Series(points)


def normal(size):
    count = size.of(200_000)
    duck = warehouse(count)
    ours, theirs = race([in_database(duck, SPEC), lambda: with_pandas(duck)], size.repeats)
    np.testing.assert_allclose(ours.answer.df().order_point, theirs.answer, rtol=1e-9)
    work = f"Order points, normal, {count:,} items and {25 * count:,} lines"
    yield Line(work, ours, "fetch + pandas", theirs, 1)


def monte_carlo(size):
    count = size.of(10_000)
    duck = warehouse(count)
    ours, theirs = race([in_database(duck, SIMULATED), lambda: with_numpy(duck)], size.repeats)
    # Our items share their draws, so the sampling error does not average out over them.
    np.testing.assert_allclose(ours.answer.df().order_point.mean(), theirs.answer.mean(), rtol=0.05)
    work = f"Order points, {count:,} items x 1,000 trials"
    yield Line(work, ours, "fetch + NumPy for each item", theirs, 0.5)


def by_cost(size):
    count = size.of(200_000)
    duck = warehouse(count)
    duck.execute("SET memory_limit = '6GB'")
    stocked = FORECAST | {"review_days": 7, "on_hand": 5, "output": {"replace": True}}
    costed = stocked | {"shortage_cost": 5, "holding_cost": 0.01, "unmet": "lost"}
    ours, theirs = race([in_database(duck, costed), in_database(duck, stocked)], 1)
    assert duck.sql("SELECT COUNT(order_quantity) FROM model_suggestions").fetchall() == [(count,)]
    yield Line(f"Orders at the least cost, {count:,} items", ours, "`service_level`", theirs, 0.5)


def many_items(size):
    count = size.of(200_000)
    duck = warehouse(count)
    duck.execute("SET memory_limit = '6GB'")
    [forecast] = race([in_database(duck, FORECAST)], 1)
    mean_demand = "SELECT AVG(lead_time_demand) FROM model_policy"
    expected = duck.sql(mean_demand).fetchall()
    [simulated] = race([in_database(duck, SIMULATED)], 1)
    np.testing.assert_allclose(expected, duck.sql(mean_demand).fetchall(), rtol=0.05)
    yield Line(f"Order points, {count:,} items x 1,000 trials", simulated)
    work = f"Order points, forecast, {count:,} items and {25 * count:,} lines"
    yield Line(work, forecast, "`monte_carlo`", simulated, 1)
