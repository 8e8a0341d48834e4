"""Totals against sums of separate forecasts, on held-out real demand.

SQLGEN_PUBLIC_DATA=FOLDER python benchmarks/totals.py
"""

import os
import sys
from pathlib import Path

import duckdb
import pandas as pd

import sqlgen

SETS = {
    "trips": ("trips_quarterly", "quarter", ["state", "purpose", "region"], {}),
    "vn2": (
        "vn2_weekly",
        "week",
        ["department", "store", "productgroup"],
        {"in_stock": "in_stock"},
    ),
}
HORIZON, ORIGINS = 8, 6


def forecasts_beside_truth(folder, name):
    """A row for each total, or series, in each held-out period."""
    file, frequency, columns, keys = SETS[name]
    duck, found = duckdb.connect(), []
    duck.execute(
        "CREATE TABLE whole AS FROM read_csv(?)", [str(Path(folder, f"demand/{file}.csv.gz"))]
    )
    whole = duck.sql("FROM whole").df().rename(columns={"time": "period", "value": "actual"})
    spec = {"model": "forecast", "source": "train", "series": ["series"], "time": "time", **keys}
    spec |= {"value": "value", "frequency": frequency, "horizon": HORIZON, "as_of": "latest"}
    totals = {"name": "summed", "totals": [[], *columns], "confidence": 0.8}
    scripts = [sqlgen.compile(spec | more, "duckdb") for more in ({"name": "apart"}, totals)]
    for last in sorted(whole.period.unique())[-HORIZON - 1 :: -HORIZON][:ORIGINS]:
        duck.execute("CREATE OR REPLACE TABLE train AS FROM whole WHERE time <= ?", [last])
        for script in scripts:
            duck.execute(script)
        parts = (
            duck.sql("""
            SELECT series, period, a.forecast AS separate, s.forecast AS part
            FROM apart_forecast AS a JOIN summed_forecast AS s USING (series, period)
        """)
            .df()
            .merge(whole)
        )
        found.append(parts.assign(total_by="series", forecast=parts.part))
        for level, rows in duck.sql("FROM summed_totals").df().groupby("total_by"):
            by = ["period"] + [level] * (level != "all")
            sums = parts.groupby(by)[["actual", "separate", "part"]].sum().reset_index()
            found.append(rows.merge(sums, on=by))
    return pd.concat(found)


def judge(rows):
    size = rows.actual.abs().sum() / 100
    return pd.Series(
        {
            "WAPE of the sums": (rows.separate - rows.actual).abs().sum() / size,
            "WAPE with `totals`": (rows.forecast - rows.actual).abs().sum() / size,
            "Inside 80%": 100
            * rows.actual.between(rows.lower, rows.upper)[rows.lower.notna()].mean(),
        }
    )


def main():
    folder = os.environ.get("SQLGEN_PUBLIC_DATA")
    if not folder:
        sys.exit("Set SQLGEN_PUBLIC_DATA to the folder of the data sets.")
    for name in SETS:
        print(
            name,
            forecasts_beside_truth(folder, name).groupby("total_by").apply(judge).round(1),
            sep="\n",
        )


if __name__ == "__main__":
    main()
