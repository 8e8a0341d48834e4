"""A window in a term must not be computed again over other rows than those of the fit."""

import pytest
from pytest import approx

import sqlgen
from tests.support.specs import column, forecast, linear

STANDARDISED = [{"name": "z", "expr": "(x - avg(x) over ()) / stddev_samp(x) over ()"}]
RANKED = [{"name": "z", "expr": "rank() over (order by x) > 3"}]
LAGGED = [{"name": "z", "expr": "lag(x) over (order by x)"}]


@pytest.mark.parametrize(
    "spec",
    [
        linear(features=STANDARDISED, predict="fresh"),
        linear(features=STANDARDISED, predict={"table": "t", "where": "x <= 3"}),
        linear(categorical=RANKED, predict="fresh"),
        linear(features=LAGGED, predict={"table": "t", "where": "x % 2 = 0"}),
        forecast(drivers=STANDARDISED, future="plan"),
    ],
)
def test_it_is_refused_over_other_rows(spec):
    with pytest.raises(sqlgen.SpecError, match=r"\[0\]\.expr: this window would be computed again"):
        sqlgen.load(spec)


@pytest.mark.parametrize(
    ("features", "predict", "expected"),
    [
        (STANDARDISED, {"keep": "x"}, [10, 20, 30, 40, 50]),
        (STANDARDISED, {"table": "t", "keep": "x"}, [10, 20, 30, 40, 50]),
        (LAGGED, {"table": "fresh", "keep": "x"}, [None, 80]),
        ([{"name": "z", "expr": "x - (select avg(u.x) from t u)"}], {"table": "fresh"}, [70, 80]),
    ],
)
def test_a_window_that_stays_the_same_is_scored(duck, features, predict, expected):
    duck.add("t", {"x": [1, 2, 3, 4, 5], "y": [10, 20, 30, 40, 50]})
    duck.add("fresh", {"x": [7, 8]})
    outputs = duck.run(linear(features=features, predict=predict))
    assert column(outputs["predictions"], "prediction") == approx(expected)


def test_a_later_predict_stage_is_refused_even_over_the_source():
    with pytest.raises(sqlgen.SpecError, match="this window would be computed again"):
        sqlgen.compile(linear(features=STANDARDISED, predict={}), "duckdb", stage="predict")
