"""What keeps a bad retrain from replacing a good one."""

import numpy as np
import pandas as pd
import pytest

import sqlgen
from tests.support.specs import column, linear, logistic, measured

GATED = {"test": {"where": "id >= 100"}, "require": {"r_squared": {"min": 0.9}}}


def test_one_group_with_estimates_is_published(duck):
    rows = pd.DataFrame({"g": [*"aaaabbbb"], "x": [1, 2, 3, 4] * 2, "y": [0, 1, 0, 1] * 2})
    duck.add("t", rows)
    duck.run(logistic(group_by="g"))
    duck.sql("UPDATE t SET y = 0 WHERE g = 'a'")
    assert column(duck.run(logistic(group_by="g"))["summary"], "status") == ["separated", "ok"]


@pytest.mark.parametrize("key", ["note", "n", "s", "share"])
def test_a_key_may_be_named_like_a_gates_own_column(target, key):
    target.add("t", rows_with(0).rename(columns={"g": key}))
    assert column(target.run(linear(**GATED, group_by=key))["summary"], "status") == ["ok"]


def rows_with(unscored, **change):
    """100 rows to fit and 100 to test, of which the last few are changed."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"id": range(200), "x": rng.normal(size=200), "c": "old", "g": "old"})
    rows["y"] = rows.x + rng.normal(0, 0.03, 200)
    for name, value in change.items():
        rows.loc[200 - unscored :, name] = value
    return rows


@pytest.mark.parametrize(
    ("keys", "change"),
    [({"categorical": ["c"]}, {"c": "new"}), ({}, {"x": None}), ({"group_by": "g"}, {"g": "new"})],
    ids=["level", "feature", "group"],
)
def test_require_counts_the_rows_without_a_prediction(target, keys, change):
    spec = linear(**GATED, **keys)
    target.add("t", rows_with(3, **change))
    assert measured(target.run(spec)["metrics"], "test")["n"] == (97, 97)
    for unscored in (95, 20):
        target.add("t", rows_with(unscored, **change))
        with pytest.raises(
            sqlgen.RunError, match=rf"0\.99\d+ on the {100 - unscored} percent of the"
        ):
            target.run(spec)


def test_require_does_not_count_a_row_whose_target_is_still_unknown(duck):
    duck.add("t", rows_with(95, y=None))
    assert measured(duck.run(linear(**GATED))["metrics"], "test")["n"] == (5, 5)


def test_a_bound_that_the_baseline_meets_still_needs_most_rows(duck):
    duck.add("t", rows_with(60, x=None))
    with pytest.raises(sqlgen.RunError, match="on the 40 percent of the test rows"):
        duck.run(linear(**GATED | {"require": {"rmse": {"max": 100}}}))


@pytest.mark.parametrize(("unscored", "stops"), [(3, False), (20, True)])
def test_verify_expects_the_same(tmp_path, unscored, stops):
    rows_with(unscored, x=None).to_csv(tmp_path / "t.csv", index=False)
    verification = sqlgen.verify(
        linear(source={"file": str(tmp_path / "t.csv")}, **GATED), "duckdb"
    )
    assert bool(verification.trials[0].verdict) is stops


def test_nmf_counts_the_cells_of_new_keys(duck):
    cells = [(r, c, 1.0 + r * c, 0) for r in range(4) for c in range(4)]
    cells[5] = (1, 1, 2.0, 1)
    cells += [(9, c, 1.0, 1) for c in range(3)]
    duck.add("t", pd.DataFrame(cells, columns=["r", "c", "v", "is_new"]))
    spec = {"model": "nmf", "source": "t", "row": "r", "column": "c", "value": "v", "rank": 1}
    spec |= {"test": {"where": "is_new = 1"}, "require": {"rmse": {"max": 99}}, "max_iterations": 2}
    with pytest.raises(sqlgen.RunError, match="on the 25 percent of the test rows"):
        duck.run(spec | {"missing": "ignore"})
