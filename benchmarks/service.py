"""The service that order points achieve on public data: `python benchmarks/service.py [NAME...]`.

Origins lie a lead time apart, over the later half of each history. Each is a run of its own on the
earlier rows, scored here against the demand that came next. It needs SQLGEN_PUBLIC_DATA.
"""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import database

import sqlgen

LEVELS = (0.8, 0.95, 0.99)
# More origins than this are thinned evenly.
MOST_ORIGINS = 30


class DataSet(NamedTuple):
    file: str
    lead_time_days: int
    # The pandas frequency of the rows, and how many of those make a lead time.
    frequency: str
    n_periods: int
    columns: tuple[str, str, str] = ("series", "time", "value")


DATA_SETS = {
    "retail": DataSet(
        "online_retail_subset.csv", 14, "D", 14, ("StockCode", "InvoiceDate", "Quantity")
    ),
    "jewelry": DataSet("demand/jewelry_weekly.csv.gz", 28, "W-MON", 4),
    "carparts": DataSet("carparts.csv.gz", 60, "MS", 2, ("series", "month", "value")),
    "nn5": DataSet("demand/nn5_daily.csv.gz", 7, "D", 7),
    "walmart": DataSet("demand/walmart_weekly.csv.gz", 14, "W-MON", 2),
    "orange_juice": DataSet("demand/orange_juice_weekly.csv.gz", 14, "W-MON", 2),
    "pbs": DataSet("demand/pbs_monthly.csv.gz", 30, "MS", 1),
}


def read(data):
    item, day, quantity = data.columns
    rows = pd.read_csv(Path(os.environ["SQLGEN_PUBLIC_DATA"], data.file), dtype={item: str})
    days = pd.to_datetime(rows[day]).dt.normalize()
    return pd.DataFrame({"item": rows[item], "day": days, "quantity": rows[quantity]}).dropna()


def errors(data, method, levels=LEVELS):
    """For each level, the demand less the order point, of each item at each origin."""
    rows = read(data)
    periods = pd.date_range(rows.day.min(), rows.day.max(), freq=data.frequency)
    sold = rows[rows.quantity > 0].pivot_table("quantity", "item", "day", "sum")
    sold = sold.reindex(columns=periods).fillna(0)
    starts = range(len(periods) - data.n_periods, len(periods) // 2 - 1, -data.n_periods)
    connection = database(all_orders=rows, items={"item": sold.index, "level": 0.5})
    spec = {
        "model": "order_point",
        "method": method,
        "orders": {"table": "orders", "item": "item", "date": "day", "quantity": "quantity"},
        "items": {"table": "items", "item": "item"},
        "lead_time_days": data.lead_time_days,
        "service_level": "level",
    }
    script, found = sqlgen.compile(spec, "duckdb"), {level: [] for level in levels}
    for start in starts[:: -(-len(starts) // MOST_ORIGINS)]:
        earlier = f"FROM all_orders WHERE day < '{periods[start]}'"
        connection.execute(f"CREATE OR REPLACE TABLE orders AS {earlier}")
        demand = sold.iloc[:, start : start + data.n_periods].sum(axis=1)
        for level in levels:
            connection.execute(f"UPDATE items SET level = {level}; {script}")
            policy = connection.sql("FROM model_policy WHERE status = 'ok'").df().set_index("item")
            found[level] += list(demand[policy.index] - policy.order_point)
    return {level: np.array(values) for level, values in found.items()}


def pinball(errors, level=0.95):
    return np.maximum(level * errors, (level - 1) * errors).mean()


def main(names):
    if unknown := set(names) - set(DATA_SETS):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose from: {', '.join(DATA_SETS)}.")
    if "SQLGEN_PUBLIC_DATA" not in os.environ:
        sys.exit("Set SQLGEN_PUBLIC_DATA to the folder of third-party data sets.")
    print("| Data | Lead time | 80% | 95% | 99% | `monte_carlo` at 95% | Pinball loss against it |")
    print("|---|---|---|---|---|---|---|")
    for name in names or DATA_SETS:
        data = DATA_SETS[name]
        ours, theirs = errors(data, "forecast"), errors(data, "monte_carlo", [0.95])[0.95]
        achieved = " | ".join(f"{np.mean(e <= 0):.1%}" for e in [*ours.values(), theirs])
        change = pinball(ours[0.95]) / pinball(theirs) - 1
        print(f"| {name} | {data.lead_time_days} days | {achieved} | {change:+.0%} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
