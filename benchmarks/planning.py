"""Prices and young series on held-out real demand. Prints the tables in docs/measurements.md.

SQLGEN_PUBLIC_DATA=FOLDER python benchmarks/planning.py [prices | young]
"""

import os
import sys
from pathlib import Path

import duckdb
import pandas as pd
from accuracy import PROMOTED, demand, error, load

import sqlgen

PRICE = {"name": "price", "kind": "price"}
PRICED = {
    "orange_juice": (demand("orange_juice_weekly", "WAPE", 0, "week", 13), PROMOTED[1:]),
    "beverages": (demand("beverages_monthly", "WAPE", 0, "month", 6), []),
}
# The last weeks that are fitted: before, in and after the peak of the year.
ORIGINS = ["2022-10-24", "2022-12-19", "2023-01-23", "2023-10-23", "2023-12-18", "2024-01-22"]


def forecasts(duck, spec):
    duck.execute(sqlgen.compile(spec | {"output": {"replace": True}}, "duckdb"))
    return duck.sql("""
        SELECT t.series, t.value AS actual, f.forecast FROM test AS t
        JOIN model_forecast AS f ON f.series = t.series AND f.period = t.time
        ORDER BY t.series, t.time
    """).df()


def judge_prices(folder, name):
    """The errors without and with the price, and what a rise of 5% does to the forecasts."""
    data, others = PRICED[name]
    duck, spec = load(folder, data)
    plain = forecasts(duck, spec | ({"drivers": others, "future": "test"} if others else {}))
    spec |= {"drivers": [PRICE, *others], "future": "test"}
    priced = forecasts(duck, spec)
    duck.execute("UPDATE test SET price = 1.05 * price")
    dearer = forecasts(duck, spec)
    return {
        "WAPE without": error("WAPE", plain.actual, plain.forecast),
        "WAPE with": error("WAPE", priced.actual, priced.forecast),
        "Change in %": 100 * (dearer.forecast.sum() / priced.forecast.sum() - 1),
        "Forecasts that rise": (dearer.forecast > priced.forecast * (1 + 1e-9)).sum(),
    }


def judge_young(folder, origin, tenth):
    """The errors over 8 weeks of every tenth series, when it has only its last 4."""
    duck = duckdb.connect()
    duck.execute(
        f"""CREATE TABLE whole AS
        SELECT *, DENSE_RANK() OVER (ORDER BY series) % 10 = {tenth} AS is_young,
            (time - DATE '{origin}') // 7 AS ahead
        FROM read_csv(?)""",
        [str(Path(folder, "demand/vn2_weekly.csv.gz"))],
    )
    duck.execute(
        "CREATE TABLE train AS FROM whole WHERE ahead <= 0 AND (ahead > -4 OR NOT is_young)"
    )
    duck.execute("CREATE TABLE test AS FROM whole WHERE ahead > 0 AND is_young AND in_stock = 1")
    spec = {"model": "forecast", "source": "train", "series": ["series"], "time": "time"}
    spec |= {"value": "value", "frequency": "week", "horizon": 8, "in_stock": "in_stock"}
    rows = forecasts(duck, spec)
    means = duck.sql("SELECT series, AVG(value) AS mean FROM train GROUP BY series").df()
    rows = rows.merge(means)
    return {
        "`auto`": error("WAPE", rows.actual, rows.forecast),
        "Own mean": error("WAPE", rows.actual, rows["mean"]),
    }


def show(title, rows):
    table = pd.DataFrame(rows).T
    print("|", " | ".join([title, *table.columns]), "|\n" + "|---" * (table.shape[1] + 1) + "|")
    for name, row in table.iterrows():
        print("|", " | ".join([name, *(f"{value:.4g}" for value in row)]), "|")
    print()


def main(parts):
    folder = os.environ.get("SQLGEN_PUBLIC_DATA")
    if not folder:
        sys.exit("Set SQLGEN_PUBLIC_DATA to the folder of the data sets.")
    if "prices" in parts:
        show("Set", {name: judge_prices(folder, name) for name in PRICED})
    if "young" in parts:
        rows = {
            origin: pd.DataFrame(judge_young(folder, origin, n) for n in (0, 3, 7)).mean()
            for origin in ORIGINS
        }
        show("Last week", rows | {"Mean": pd.DataFrame(rows).T.mean()})


if __name__ == "__main__":
    main(sys.argv[1:] or ["prices", "young"])
