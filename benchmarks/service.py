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

# More origins than this are thinned evenly.
MOST_ORIGINS = 15


class DataSet(NamedTuple):
    file: str
    lead_time_days: int
    # The pandas frequency of the rows, and how many of those make a lead time.
    frequency: str
    n_periods: int
    columns: tuple[str, str, str] = ("series", "time", "value")
    # The first of them says whether a period is promoted.
    drivers: tuple[str, ...] = ()


DATA_SETS = {
    "retail": DataSet(
        "online_retail_subset.csv", 14, "D", 14, ("StockCode", "InvoiceDate", "Quantity")
    ),
    "jewelry": DataSet("demand/jewelry_weekly.csv.gz", 28, "W-MON", 4),
    "carparts": DataSet("carparts.csv.gz", 60, "MS", 2, ("series", "month", "value")),
    "nn5": DataSet("demand/nn5_daily.csv.gz", 7, "D", 7),
    "walmart": DataSet("demand/walmart_weekly.csv.gz", 14, "W-MON", 2),
    "orange_juice": DataSet("demand/orange_juice_weekly.csv.gz", 14, "W-MON", 2),
    "orange_juice_driven": DataSet(
        "demand/orange_juice_weekly.csv.gz", 14, "W-MON", 2, drivers=("deal", "feat", "price")
    ),
    "pasta_driven": DataSet("demand/pasta_daily.csv.gz", 7, "D", 7, drivers=("promo",)),
    "pbs": DataSet("demand/pbs_monthly.csv.gz", 30, "MS", 1),
}


def read(data):
    item, day, quantity = data.columns
    rows = pd.read_csv(Path(os.environ["SQLGEN_PUBLIC_DATA"], data.file), dtype={item: str})
    days = pd.to_datetime(rows[day]).dt.normalize()
    found = pd.DataFrame({"item": rows[item], "day": days, "quantity": rows[quantity]})
    return found.dropna().join(rows[list(data.drivers)])


def errors(data, method, level=0.95, most_origins=MOST_ORIGINS):
    """The demand less the order point, of each item at each origin, and if it was promoted."""
    rows = read(data)
    periods = pd.date_range(rows.day.min(), rows.day.max(), freq=data.frequency)
    sold = rows[rows.quantity > 0].pivot_table("quantity", "item", "day", "sum")
    sold = sold.reindex(columns=periods).fillna(0)
    promoted = 0 * sold
    starts = range(len(periods) - data.n_periods, len(periods) // 2 - 1, -data.n_periods)
    connection = database(all_orders=rows)
    spec = {
        "model": "order_point",
        "method": method,
        "orders": {"table": "orders", "item": "item", "date": "day", "quantity": "quantity"},
        "lead_time_days": data.lead_time_days,
        "service_level": level,
    }
    if data.drivers:
        promoted = rows.pivot_table(data.drivers[0], "item", "day").reindex(columns=periods)
        spec |= {"drivers": data.drivers, "future": "all_orders"} if method == "forecast" else {}
    script, found = sqlgen.compile(spec, "duckdb"), []
    for start in starts[:: -(-len(starts) // most_origins)]:
        earlier = f"FROM all_orders WHERE day < '{periods[start]}'"
        connection.execute(f"CREATE OR REPLACE TABLE orders AS {earlier}; {script}")
        policy = connection.sql("FROM model_policy WHERE status = 'ok'").df().set_index("item")
        ahead = policy.index, periods[start : start + data.n_periods]
        error = sold.loc[ahead].sum(axis=1) - policy.order_point
        found.append(
            pd.DataFrame({"error": error, "promoted": promoted.loc[ahead].sum(axis=1) > 0})
        )
    return pd.concat(found)


def pinball(errors, level=0.95):
    return np.maximum(level * errors, (level - 1) * errors).mean()


def served(found):
    return f"{np.mean(found.error <= 0):.1%}"


def main(names):
    if unknown := set(names) - set(DATA_SETS):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose from: {', '.join(DATA_SETS)}.")
    if "SQLGEN_PUBLIC_DATA" not in os.environ:
        sys.exit("Set SQLGEN_PUBLIC_DATA to the folder of third-party data sets.")
    print("| Data | Lead time | Service at 95% | `monte_carlo` | Pinball loss against it |")
    print("|---|---|---|---|---|")
    for name in names or DATA_SETS:
        data = DATA_SETS[name]
        ours, theirs = errors(data, "forecast"), errors(data, "monte_carlo")
        achieved = served(ours)
        if data.drivers:
            achieved = (
                f"{served(ours[ours.promoted])} promoted, {served(ours[~ours.promoted])} plain"
            )
        change = pinball(ours.error) / pinball(theirs.error) - 1
        cells = [name, f"{data.lead_time_days} days", achieved, served(theirs), f"{change:+.0%}"]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
