"""The lasso says so where the way a term is written, and not the data, costs it a clear effect."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.support.specs import linear, noted

KINDS = {
    "linear": {"l1": 100},
    "elastic": {"l1": 100, "l2": 5, "weights": "w"},
    "absorbed": {"l1": 100, "absorb": "shop"},
    "logistic": {"l1": 3, "model": "logistic_regression", "target": "z"},
}
kinds = pytest.mark.parametrize("keys", KINDS.values(), ids=KINDS)


def rows_of(effect):
    rng = np.random.default_rng(3)
    rows = pd.DataFrame({"x": rng.normal(size=900), "region": rng.choice([*"abcdefghijkl"], 900)})
    rows = rows.assign(small=rng.normal(0, 1e-3, 900), idle=rng.normal(0, 1e-3, 900), same=0.1)
    score = rows.x + effect(rows)
    rows = rows.assign(w=rng.uniform(0.5, 2, 900), shop=rng.integers(0, 9, 900))
    return rows.assign(y=3 * score + rng.normal(size=900), z=1 * (rng.random(900) < expit(score)))


@kinds
def test_a_reference_level_that_differs_is_named(duck, keys):
    duck.add("t", rows_of(lambda rows: 4 * (rows.region == "a")))
    first, other = ({"categorical": [{"name": "region", "reference": r}]} for r in "ab")
    assert noted(duck.run(linear(**keys, **first))["notes"]) == [("lost_effect", "region = a", 900)]
    assert duck.run(linear(**keys, **other))["notes"] == []


@kinds
def test_a_small_column_is_named_unless_it_has_no_effect(duck, keys):
    rows = rows_of(lambda rows: 1000 * rows.small)
    spec = linear(features=["x", "small", "idle", "same"], **keys)
    duck.add("t", rows)
    assert noted(duck.run(spec)["notes"]) == [("lost_effect", "small", 900)]
    duck.add("t", rows.assign(small=1000 * rows.small))
    assert duck.run(spec)["notes"] == []


def test_a_heavy_penalty_on_like_columns_is_no_fault(duck):
    rows = rows_of(lambda rows: 300 * rows.small)
    duck.add("t", rows.assign(small=700 * rows.small))
    outputs = duck.run(linear(features=["x", "small"], l1=2000))
    assert outputs["coefficients"][-1]["estimate"] == 0
    assert outputs["notes"] == []
