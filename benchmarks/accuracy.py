"""`auto` on held-out real demand. Prints the table in docs/measurements.md.

SQLGEN_PUBLIC_DATA=FOLDER python benchmarks/accuracy.py [NAME ...]
"""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import duckdb
import numpy as np
import pandas as pd

import sqlgen

DECILES = [n / 10 for n in range(1, 10)]


class DataSet(NamedTuple):
    """Without `stretches`, the file's column `split` marks the periods to forecast."""

    file: str
    measure: str
    target: float
    keys: dict
    stretches: int = 0


def demand(name, measure, target, frequency, horizon, stretches=0, **keys):
    keys |= {"time": "time", "frequency": frequency, "horizon": horizon, "gaps": "interpolate"}
    keys |= {"future": "test"} if "drivers" in keys else {}
    return DataSet(f"demand/{name}.csv.gz", measure, target, keys, stretches)


STOCKED = {"in_stock": "in_stock"}
PROMOTED = ["price", "deal", "feat"]
M3 = {"time": "t", "frequency": "index", "season_length": 12, "horizon": 18}
SETS = {
    "pasta": demand("pasta_daily", "WAPE", 70.5, "day", 28, 6, drivers=["promo"]),
    "pasta_quantiles": demand("pasta_daily", "Quantile loss", 0.58, "day", 28, 10),
    "vn2": demand("vn2_weekly", "WAPE", 56.5, "week", 8, 6, **STOCKED),
    "fresh": demand("fresh_daily", "WAPE", 33.5, "day", 7, 3, drivers=["discount"], **STOCKED),
    "m3_yearly": demand("m3_yearly", "MASE", 2.70, "index", 6),
    "m1_yearly": demand("m1_yearly", "MASE", 3.90, "index", 6),
    "tourism_monthly": demand("tourism_monthly", "MASE", 1.41, "index", 24, season_length=12),
    "m4_hourly": demand("m4_hourly", "sMAPE", 8.96, "hour", 48),
    "orange_juice": demand("orange_juice_weekly", "WAPE", 46.48, "week", 13, drivers=PROMOTED),
    "nn5": demand("nn5_daily", "sMAPE", 19.91, "day", 56, holidays="GB-ENG"),
    "pbs": demand("pbs_monthly", "sMAPE", 24.78, "month", 12),
    "walmart": demand("walmart_weekly", "WAPE", 4.29, "week", 39),
    "jewelry": demand("jewelry_weekly", "WAPE", 27.14, "week", 13),
    "m3_monthly": DataSet("m3_monthly.csv.gz", "sMAPE", 13.66, M3),
}


def load(folder, data, stretch=0):
    """A database with the tables train and test, and the spec that reads it."""
    duck, keys = duckdb.connect(), data.keys
    duck.execute("CREATE TABLE whole AS FROM read_csv(?)", [str(Path(folder, data.file))])
    parts = {split: f"split = '{split}'" for split in ("train", "test")}
    if data.stretches:
        days = keys["horizon"] * (7 if keys["frequency"] == "week" else 1)
        age = "(SELECT MAX(time) FROM whole) - time"
        parts = {
            "train": f"{age} >= {days * (stretch + 1)}",
            "test": f"({age}) // {days} = {stretch}",
        }
    for split, condition in parts.items():
        duck.execute(f"CREATE TABLE {split} AS FROM whole WHERE {condition}")
    spec = {"model": "forecast", "source": "train", "series": ["series"], "value": "value"}
    # A stretch may follow a day without rows, such as a holiday.
    if data.stretches:
        [(last,)] = duck.sql(f"SELECT MAX(time) - {days * (stretch + 1)} FROM whole").fetchall()
        spec["as_of"] = last
    return duck, spec | keys


def error(measure, actual, guess):
    if measure == "WAPE":
        return 100 * abs(actual - guess).sum() / abs(actual).sum()
    return (200 * abs(actual - guess) / (abs(actual) + abs(guess))).fillna(0).mean()


def scaled_error(duck, spec, rows, losses):
    """Each series' mean loss over its mean absolute change from one season to the next."""
    season = spec.get("season_length") or (7 if spec["frequency"] == "day" else 1)
    scales = duck.sql(f"""
        SELECT a.series, AVG(ABS(a.value - b.value)) AS scale
        FROM train AS a JOIN train AS b ON b.series = a.series AND b.time = a.time - {season}
        GROUP BY a.series
    """).df()
    return (losses.groupby(rows.series).mean() / scales.set_index("series").scale).mean()


def judge_stretch(folder, data, stretch):
    duck, spec = load(folder, data, stretch)
    is_scored = "t.in_stock = 1" if "in_stock" in spec else "true"

    def beside_the_truth(keys):
        duck.execute(sqlgen.compile(keys | {"output": {"replace": True}}, "duckdb"))
        return duck.sql(f"""
            SELECT t.value AS actual, f.* FROM test AS t
            JOIN model_forecast AS f ON f.series = t.series AND f.period = t."{spec["time"]}"
            WHERE {is_scored}
        """).df()

    def score(rows, deciles):
        if data.measure == "MASE":
            return scaled_error(duck, spec, rows, abs(rows.actual - rows.forecast))
        if data.measure == "Quantile loss":
            misses, levels = rows.actual.to_numpy()[:, None] - deciles, np.array(DECILES)
            losses = 2 * np.maximum(levels * misses, (levels - 1) * misses).mean(axis=1)
            return scaled_error(duck, spec, rows, pd.Series(losses))
        return error(data.measure, rows.actual, rows.forecast)

    ours = beside_the_truth(spec | {"quantiles": DECILES})
    assert [(len(ours),)] == duck.sql(
        f"SELECT COUNT(*) FROM test AS t WHERE {is_scored}"
    ).fetchall()
    deciles = duck.sql("FROM model_quantiles").df()
    deciles = deciles.pivot(index=["series", "step"], columns="quantile", values="value")
    deciles = deciles.loc[pd.MultiIndex.from_frame(ours[["series", "step"]])].to_numpy()
    plain = {k: v for k, v in spec.items() if k not in ("drivers", "future", "holidays", *STOCKED)}
    naive = beside_the_truth(plain | {"method": "seasonal_naive"})
    return {
        "error": score(ours, deciles),
        "naive": score(naive, naive.forecast.to_numpy()[:, None]),
        "bias": ours.forecast.sum() / ours.actual.sum() - 1,
        "inside_80": ours.actual.between(deciles[:, 0], deciles[:, -1]).mean(),
        "coverage": ours.actual.between(ours.lower, ours.upper).mean(),
        "zeros": (ours.actual == 0).mean(),
    }


def judge(folder, data):
    """The error, that of repeating the last season, the bias, and the intervals' coverage."""
    stretches = range(data.stretches or 1)
    return pd.DataFrame([judge_stretch(folder, data, stretch) for stretch in stretches]).mean()


def main(names):
    folder = os.environ.get("SQLGEN_PUBLIC_DATA")
    if not folder:
        sys.exit("Set SQLGEN_PUBLIC_DATA to the folder of the data sets.")
    if unknown := set(names) - set(SETS):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose from: {', '.join(SETS)}.")
    print(
        "| Set | Measure | `auto` | Target | Last season | Bias | Inside 80% | Inside 95% | Zeros |"
    )
    print("|---" * 9 + "|")
    for name in names or SETS:
        data = SETS[name]
        found = judge(folder, data)
        shares = [f"{found[key]:.1%}" for key in ("inside_80", "coverage", "zeros")]
        errors = [f"{value:.4g}" for value in (found.error, data.target, found.naive)]
        print("|", " | ".join([name, data.measure, *errors, f"{found.bias:+.1%}", *shares]), "|")


if __name__ == "__main__":
    main(sys.argv[1:])
