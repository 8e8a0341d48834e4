import pandas as pd
import pytest
from pytest import approx

import sqlgen
from tests.support.specs import ROOT, column, linear


def group_by(**keys):
    return linear(model="group_by_regression", features=[], categorical=["c"]) | keys


def test_heights(target):
    target.add("t", pd.read_csv(ROOT / "examples/heights/heights.csv"))
    outputs = target.run(group_by(target="height", categorical=["sex"]))
    assert column(outputs["coefficients"], "estimate") == approx([2.818, 2.599, 3.037], abs=5e-4)
    assert outputs["summary"][0]["r_squared_uncentered"] == approx(0.998, abs=5e-4)


def test_titanic(target, public_data):
    target.add("t", pd.read_csv(public_data / "titanic.csv"))
    keys = {"target": "Survived", "categorical": ["Sex", "Pclass", "Embarked"], "link": "logistic"}

    outputs = target.run(group_by(**keys))

    weights = [-0.144, 1.234, -0.894, 0.730, 0.218, -0.664, 0.283, 0.013, -0.283]
    assert column(outputs["coefficients"], "estimate") == approx(weights, abs=5e-4)
    [summary] = outputs["summary"]
    assert (summary["n_rows"], summary["iterations"]) == (891, 100)
    assert summary["accuracy"] == approx(0.7868, abs=5e-5)
    assert summary["r_squared_uncentered"] == approx(0.615, abs=5e-4)


def test_a_null_category_adds_nothing_and_keeps_its_row(target):
    target.add("t", {"c": ["a", "a", None], "y": [2, 4, 6]})
    target.add("new", {"id": [1, 2, 3], "c": ["a", None, "unseen"]})
    spec = group_by(max_iterations=1, predict={"table": "new", "keep": ["id"]})

    outputs = target.run(spec, stage="fit") | target.run(spec, stage="predict")

    assert column(outputs["coefficients"], "estimate") == approx([0.4, 0.3])
    assert column(outputs["predictions"], "prediction") == approx([0.7, 0.4, None])


def test_a_rising_error_keeps_the_better_weights(target):
    """A rate of 1.05 overshoots the mean by more each round, once the levels' gap is closed."""
    target.add("t", {"c": ["a", "b"], "y": [11, -9]})
    outputs = target.run(group_by(learning_rate=1.05))
    assert column(outputs["summary"], "iterations") == [1]
    assert column(outputs["coefficients"], "estimate") == approx([1.05, 11.55, -9.45])


def test_a_huge_rate_diverges(target):
    target.add("t", {"c": ["a", "b"], "y": [1, 2]})
    outputs = target.run(group_by(learning_rate=1e20))
    assert column(outputs["summary"], "status") == ["diverged"]
    assert set(column(outputs["coefficients"], "estimate")) == {None}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"features": ["x"]}, "List them under 'categorical'"),
        ({"categorical": []}, "at least one column"),
        ({"categorical": [{"name": "c", "reference": "a"}]}, "every level has a weight"),
        ({"l2": 1}, "no penalty"),
        ({"positive": "a"}, "needs 'link: logistic'"),
    ],
)
def test_keys_that_this_model_would_ignore_are_refused(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(group_by(**keys))
