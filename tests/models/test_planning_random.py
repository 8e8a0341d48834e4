"""The planner's keys, at random and on untidy data, against the reference."""

import numpy as np
import pandas as pd
import pytest

import sqlgen
from tests.models import test_order_point_service as service
from tests.models.test_demand_engine import random_spec
from tests.support.specs import DIALECTS, WAREHOUSES, tier


def random_edits(rng, sales, folder):
    """Of items and totals, past and coming. Some name nothing, and some disagree."""
    sales, n = pd.read_csv(sales, parse_dates=["day"]), 40
    ahead = rng.choice([-70, 0, 1, 1, 2, 3, 8, 9, 9, 33, 45, 900, np.nan], n)
    edits = {
        "item": pd.array(rng.choice([*sales.item.unique(), 999, None, None, None], n), "Int64"),
        "kind": rng.choice([*"ab", None], n),
        "day": sales.day.nlargest(2).min() + pd.to_timedelta(ahead, "D"),
        "wanted": rng.choice([0, 1.5, 7, 30, 400, -2, np.nan], n),
    }
    pd.DataFrame(edits).to_csv(folder / "edits.csv", index=False)
    return {"file": str(folder / "edits.csv"), "value": "wanted"}


def planned_spec(seed, folder):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    if seed % 4 == 3:
        spec = service.with_ordering_keys(service.random_spec(seed, folder), seed, folder)
    else:
        spec = random_spec(seed, folder)
    edits = random_edits(rng, folder / "orders.csv", folder)
    if spec["model"] == "order_point":
        spec |= {"overrides": edits} if spec.get("method") == "forecast" else {}
        return spec | {"exceptions": pick(3, 20)}
    if seed % 8 == 6:
        plain = ("model", "source", "series", "time", "value", "frequency", "horizon", "holdout")
        spec = {key: spec[key] for key in plain} | {"method": pick("theta", "seasonal_naive")}
    totals = pick([["kind"], []], [[], ["item"], ["kind"]], [["kind", "item"], ["kind"]], [])
    return spec | {
        "totals": totals,
        "overrides": pick(None, edits, edits | {"by": ["kind"] * bool(totals)}),
        "archive": pick(0, 5),
        "exceptions": pick(0, 2, 20),
        "explain": seed % 8 != 6,
    }


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=tier(n, in_ci=range(8))) for n in range(72)]
)
def test_any_planning_keys_match_the_reference(seed, tmp_path):
    dialect = "duckdb" if seed < 8 else (*DIALECTS, *WAREHOUSES)[seed // 8 % 6]
    verification = sqlgen.verify(planned_spec(seed, tmp_path), dialect)
    assert verification.ok, str(verification)
