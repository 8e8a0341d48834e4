"""Specs and paths that many tests share."""

from pathlib import Path

from pytest import approx

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*/model.yaml"))
DIALECTS = ("duckdb", "postgres", "tsql")
HOUSES = ROOT / "examples" / "house_price" / "model.yaml"


def linear(**keys):
    """A linear regression of y on x in the table t, with any keys changed."""
    return {"model": "linear_regression", "source": "t", "target": "y", "features": ["x"]} | keys


def column(table, name):
    return [row[name] for row in table]


def nearly(values, rel):
    """Floats to within `rel`, and everything else, NULL included, exactly."""
    return [approx(value, rel=rel) if isinstance(value, float) else value for value in values]


def logistic(**keys):
    return linear(model="logistic_regression", **keys)


def multinomial(**keys):
    return linear(model="multinomial_regression", **keys)
