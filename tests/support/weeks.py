"""A small shop whose forecast is run every week."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

FIRST_WEEK, N_PAST = date(2023, 1, 2), 60
SPEC = {
    "name": "plan",
    "model": "forecast",
    "source": "sales",
    "series": ["store", "sku"],
    "time": "week",
    "value": "units",
    "frequency": "week",
    "horizon": 3,
    "as_of": "latest",
}
# One store has no name, and one product's looks like SQL.
RATES = {("north", "a"): 400, ("north", "o'b; --"): 90, ("south", "a"): 200, (None, "a"): 40}


def week(n):
    """Week 0 is the last before the first run."""
    return FIRST_WEEK + timedelta(weeks=N_PAST - 1 + n)


def sales(n_weeks=12, rates=RATES):
    rng = np.random.default_rng(3)
    rows = [
        (*key, week(n), float(rng.poisson(rate)))
        for n in range(1 - N_PAST, n_weeks + 1)
        for key, rate in rates.items()
    ]
    return pd.DataFrame(rows, columns=["store", "sku", "week", "units"])


def until(rows, n):
    return rows[rows.week <= week(n)]


def scored_by_pandas(archive, rows):
    """live_accuracy, from the archive and the sales."""
    actual = rows.rename(columns={"week": "period", "units": "actual"})
    repeated = rows.assign(period=rows.week + timedelta(weeks=52), repeated=rows.units)
    both = (
        pd.DataFrame(archive).merge(actual).merge(repeated[["store", "sku", "period", "repeated"]])
    )
    found = []
    for step, own in both.groupby("step"):
        percent = own.actual.abs().sum() / 100
        found.append(
            {
                "step": step,
                "n": len(own),
                "wape": (own.forecast - own.actual).abs().sum() / percent,
                "bias": (own.forecast - own.actual).sum() / percent,
                "coverage": own.actual.between(own.lower, own.upper).mean(),
                "naive_wape": (own.repeated - own.actual).abs().sum() / percent,
            }
        )
        if "final" in own:
            found[-1]["final_wape"] = (own.final - own.actual).abs().sum() / percent
    return found
