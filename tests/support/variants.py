"""Examples with some keys changed."""

import pytest
from ruamel.yaml import YAML

import sqlgen
from tests.support.specs import ROOT, tier

# The solvers, methods, families and options that no example has. None takes a key away.
FEW_ROUNDS = {"solver": "multiplicative", "max_iterations": 3}
PLAIN_GLM = {"features": ["driver_age"], "categorical": None, "exposure": None, "predict": None}
PLAIN_FORECAST = {"despike": None, "gaps": None}
PLAIN_LOGIT = {"features": ["months"], "categorical": None, "group_by": None, "predict": None}
VARIANTS = {
    "multiplicative_zero": ("basket_themes", FEW_ROUNDS),
    "multiplicative_ignore": ("film_ratings", FEW_ROUNDS),
    **{
        method: ("call_volume", PLAIN_FORECAST | {"method": method})
        for method in ("theta", "croston", "seasonal_naive")
    },
    "gamma": ("claim_counts", PLAIN_GLM | {"family": "gamma", "target": "power_kw"}),
    "tweedie": ("claim_counts", PLAIN_GLM | {"family": "tweedie", "power": 1.5}),
    "binomial": (
        "claim_counts",
        PLAIN_GLM | {"family": "binomial", "target": {"name": "share", "expr": "claims / 10"}},
    ),
    "logistic_lasso": ("churn", PLAIN_LOGIT | {"l1": 1}),
    "logistic_descent": ("churn", PLAIN_LOGIT | FEW_ROUNDS | {"solver": "gradient_descent"}),
    "logistic_link": (
        "churn",
        PLAIN_LOGIT
        | {"model": "group_by_regression", "link": "logistic", "max_iterations": 3}
        | {"features": None, "categorical": ["contract"]},
    ),
    "linear_lasso": ("store_sales", {"l1": 5, "standard_errors": None, "predict": None}),
    "robust_logistic": (
        "loan_default",
        {"standard_errors": "hc1", "test": 0.2, "require": {"n": {"min": 1}}, "predict": None},
    ),
    "order_point_lives": (
        "product_range",
        dict.fromkeys(["source", "series", "time", "value", "horizon"])
        | {"model": "order_point", "method": "forecast", "lead_time_days": 45, "holdout": 1}
        | {
            "orders": {
                "file": "sales.csv",
                "item": "sku",
                "date": "period_start",
                "quantity": "units",
            }
        }
        | {"drivers": [{"name": "price", "kind": "curve", "default": 20}]},
    ),
    "linear_sgd": ("house_price", {"solver": "sgd", "batch_size": 8, "max_iterations": 3}),
}


def edited(example, changes):
    folder = ROOT / "examples" / example
    keys = YAML(typ="safe").load(folder / "model.yaml") | changes
    for key, source in keys.items():
        if isinstance(source, dict) and "file" in source:
            keys[key] = source | {"file": str(folder / source["file"])}
    return sqlgen.load({key: value for key, value in keys.items() if value is not None})


def varied(name):
    return edited(*VARIANTS[name])


def each_variant(in_ci=None):
    """Gives a test the `name` of every variant."""
    cases = [pytest.param(name, marks=tier(name, in_ci=in_ci)) for name in VARIANTS]
    return pytest.mark.parametrize("name", cases)
