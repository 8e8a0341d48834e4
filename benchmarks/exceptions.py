"""Ten troubles, planted in large series of real demand: how many are among the first exceptions?

SQLGEN_PUBLIC_DATA=FOLDER python benchmarks/exceptions.py
"""

import os
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import sqlgen

SETS = {
    "pasta": ("pasta_daily", {"frequency": "day", "horizon": 28, "drivers": ["promo"]}),
    "vn2": ("vn2_weekly", {"frequency": "week", "horizon": 8, "in_stock": "in_stock"}),
}
# The days that each lasts, and the new values from the old ones and their age in days.
TROUBLES = {
    "the feed stops": (14, None),
    "the values are empty": (14, lambda y, age: np.nan),
    "nothing is sold": (7, lambda y, age: 0),
    "a zero too many": (1, lambda y, age: 10 * (y + 1)),
    "a large return": (1, lambda y, age: -3 * (y + 10)),
    "singles for dozens": (7, lambda y, age: 12 * y),
    "rows are loaded twice": (14, lambda y, age: 2 * y),
    "a customer is lost": (21, lambda y, age: y // 4),
    "a customer is won": (28, lambda y, age: 1.8 * y),
    "a boom begins": (28, lambda y, age: y * (3 - age / 14)),
}
N_LISTED, N_LARGE, N_TRIALS = 20, 20, 6


def with_troubles(rows, last, rng):
    """The rows up to `last`, and the series that has each trouble."""
    rows = rows[rows.time <= last].astype({"value": float})
    age = (last - rows.time).dt.days
    large = rows[age < 56].groupby("series").value.sum().nlargest(N_LARGE).index
    victims = dict(zip(TROUBLES, rng.permutation(large), strict=False))
    is_kept = age >= 0
    for name, (days, change) in TROUBLES.items():
        is_hit = (rows.series == victims[name]) & (age < days)
        if change:
            rows.loc[is_hit, "value"] = change(rows.value[is_hit], age[is_hit])
        else:
            is_kept &= ~is_hit
    return rows[is_kept], victims


def missed_troubles(folder, name, trial, weeks_before):
    """After this many weekly runs have filled the archive. The trials lie 13 weeks apart."""
    file, keys = SETS[name]
    whole = pd.read_csv(Path(folder, f"demand/{file}.csv.gz"), parse_dates=["time"])
    last = whole.time.max() - pd.Timedelta(weeks=13 * trial + 4)
    rows, victims = with_troubles(whole, last, np.random.default_rng(trial))
    spec = {"model": "forecast", "source": "sales", "series": ["series"], "time": "time", **keys}
    spec |= {"value": "value", "as_of": "latest", "archive": 10, "exceptions": N_LISTED}
    duck = duckdb.connect()
    duck.register("plan", whole)
    script = sqlgen.compile(spec | ({"future": "plan"} if "drivers" in keys else {}), "duckdb")
    for weeks in reversed(range(weeks_before + 1)):
        duck.register("sales", rows[rows.time <= last - pd.Timedelta(weeks=weeks)])
        duck.execute(script)
    listed = set(duck.sql("FROM model_exceptions").df().series)
    return [trouble for trouble, series in victims.items() if series not in listed]


def main():
    folder = os.environ.get("SQLGEN_PUBLIC_DATA")
    if not folder:
        sys.exit("Set SQLGEN_PUBLIC_DATA to the folder of the data sets.")
    for name in SETS:
        for weeks_before in (0, 4):
            for trial in range(N_TRIALS):
                missed = missed_troubles(folder, name, trial, weeks_before)
                print(
                    f"{name}, {weeks_before} earlier runs: {10 - len(missed)} of 10.",
                    *missed,
                    sep=" | ",
                )


if __name__ == "__main__":
    main()
