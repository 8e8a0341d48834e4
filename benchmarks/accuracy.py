"""`auto` on held-out real demand. Prints the table in docs/measurements.md.

SQLGEN_PUBLIC_DATA=FOLDER python benchmarks/accuracy.py [NAME ...]
"""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import duckdb
import pandas as pd

import sqlgen


class DataSet(NamedTuple):
    file: str
    measure: str
    target: float
    keys: dict


def demand(name, measure, target, frequency, horizon, **keys):
    keys |= {"time": "time", "frequency": frequency, "horizon": horizon, "gaps": "interpolate"}
    return DataSet(f"demand/{name}.csv.gz", measure, target, keys)


PROMOTED = {"drivers": ["price", "deal", "feat"], "future": "test"}
M3 = {"time": "t", "frequency": "index", "season_length": 12, "horizon": 18}
SETS = {
    "m4_hourly": demand("m4_hourly", "sMAPE", 10.0, "hour", 48),
    "orange_juice": demand("orange_juice_weekly", "WAPE", 46, "week", 13, **PROMOTED),
    "nn5": demand("nn5_daily", "sMAPE", 20.8, "day", 56, holidays="GB-ENG"),
    "pbs": demand("pbs_monthly", "sMAPE", 25.0, "month", 12),
    "walmart": demand("walmart_weekly", "WAPE", 4.45, "week", 39),
    "jewelry": demand("jewelry_weekly", "WAPE", 30.1, "week", 13),
    "m3_monthly": DataSet("m3_monthly.csv.gz", "sMAPE", 13.5, M3),
}


def load(folder, data):
    """A database with the tables train and test, and the spec that reads it."""
    duck = duckdb.connect()
    for split in ("train", "test"):
        query = f"CREATE TABLE {split} AS FROM read_csv(?) WHERE split = '{split}'"
        duck.execute(query, [str(Path(folder, data.file))])
    spec = {"model": "forecast", "source": "train", "series": ["series"], "value": "value"}
    return duck, spec | data.keys


def error(measure, actual, guess):
    if measure == "WAPE":
        return 100 * abs(actual - guess).sum() / abs(actual).sum()
    return (200 * abs(actual - guess) / (abs(actual) + abs(guess))).fillna(0).mean()


def judge(folder, data):
    """The error, that of repeating the last season, the bias, and the intervals' coverage."""
    duck, spec = load(folder, data)

    def beside_the_truth(keys):
        duck.execute(sqlgen.compile(keys | {"output": {"replace": True}}, "duckdb"))
        return duck.sql(
            "SELECT t.value, f.forecast, f.lower, f.upper FROM test AS t"
            f' JOIN model_forecast AS f ON f.series = t.series AND f.period = t."{spec["time"]}"'
        ).df()

    plain = {key: value for key, value in spec.items() if key not in (*PROMOTED, "holidays")}
    ours, naive = beside_the_truth(spec), beside_the_truth(plain | {"method": "seasonal_naive"})
    assert [(len(ours),)] == duck.sql("SELECT COUNT(*) FROM test").fetchall()
    return pd.Series(
        {
            "error": error(data.measure, ours.value, ours.forecast),
            "naive": error(data.measure, naive.value, naive.forecast),
            "bias": ours.forecast.sum() / ours.value.sum() - 1,
            "coverage": ours.value.between(ours.lower, ours.upper).mean(),
        }
    )


def main(names):
    folder = os.environ.get("SQLGEN_PUBLIC_DATA")
    if not folder:
        sys.exit("Set SQLGEN_PUBLIC_DATA to the folder of the data sets.")
    print("| Set | Measure | `auto` | Target | Last season | Bias | Inside the 95% intervals |")
    print("|---|---|---|---|---|---|---|")
    for name in names or SETS:
        data = SETS[name]
        found = judge(folder, data)
        print(
            f"| {name} | {data.measure} | {found.error:.2f} | {data.target:g} | {found.naive:.2f}"
            f" | {found.bias:+.1%} | {found.coverage:.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
