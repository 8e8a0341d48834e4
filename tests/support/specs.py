"""Specs and paths that many tests share."""

from pathlib import Path

import pytest
from pytest import approx

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*/model.yaml"))
DIALECTS = ("duckdb", "postgres", "tsql", "spark")
WAREHOUSES = ("bigquery", "snowflake")
ONE_OF_EACH_MODEL = (
    *("house_price", "churn", "plan_choice", "claim_counts", "heights"),
    *("product_demand", "replenishment", "basket_themes"),
)
HOUSES = ROOT / "examples" / "house_price" / "model.yaml"


def tier(name, quick=(), in_ci=None):
    """The marks that keep a case from `make test` unless it is quick, or from all of CI."""
    if name in quick:
        return []
    is_left_out = in_ci is not None and name not in in_ci
    return [pytest.mark.slow, *[pytest.mark.exhaustive] * is_left_out]


def each_example(quick=(), in_ci=None):
    """Gives a test the `path` of every example."""
    cases = [pytest.param(p, marks=tier(p.parent.name, quick, in_ci)) for p in EXAMPLES]
    return pytest.mark.parametrize("path", cases, ids=lambda path: path.parent.name)


def linear(**keys):
    """A linear regression of y on x in the table t, with any keys changed."""
    return {"model": "linear_regression", "source": "t", "target": "y", "features": ["x"]} | keys


def forecast(**keys):
    """A forecast of y by the index t, in the table t."""
    spec = {"model": "forecast", "source": "t", "time": "t", "value": "y", "frequency": "index"}
    return spec | keys


def by(table, *keys):
    """A table's rows, listed under their keys."""
    found = {}
    for row in table:
        found.setdefault(row[keys[0]] if len(keys) == 1 else tuple(map(row.get, keys)), []).append(
            row
        )
    return found


def column(table, name):
    return [row[name] for row in table]


def nearly(values, rel):
    """Floats to within `rel`, and everything else, NULL included, exactly."""
    return [approx(value, rel=rel) if isinstance(value, float) else value for value in values]


def nearly_rows(rows, rel):
    return [dict(zip(row, nearly(row.values(), rel), strict=True)) for row in rows]


def logistic(**keys):
    return linear(model="logistic_regression", **keys)


def multinomial(**keys):
    return linear(model="multinomial_regression", **keys)


def missed(is_met, by_how_much):
    """A target that is known to be missed. It stays in the test, and says so once it is met."""
    assert not is_met, "This target is now met: assert it."
    pytest.xfail(by_how_much)


def noted(notes):
    """Each note's keys, code, subject and count."""
    return [tuple(row.values())[:-1] for row in notes]


def measured(metrics, split):
    """Each metric's value and baseline."""
    return {r["metric"]: (r["value"], r["baseline"]) for r in metrics if r["split"] == split}
