"""Specs and paths that many tests share."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*/model.yaml"))
DIALECTS = ("duckdb", "postgres", "tsql")
HOUSES = ROOT / "examples" / "house_price" / "model.yaml"


def linear(**keys):
    """A linear regression of y on x in the table t, with any keys changed."""
    return {"model": "linear_regression", "source": "t", "target": "y", "features": ["x"]} | keys


def column(table, name):
    return [row[name] for row in table]
