"""`inference: false` keeps the estimates and the fit, and leaves the rest NULL."""

import numpy as np
import pytest

import sqlgen
from tests.support.specs import HOUSES, linear, logistic, multinomial, nearly_rows

LEFT_OUT = [
    *("std_error", "statistic", "p_value", "conf_low", "conf_high", "lower", "upper"),
    *("condition_number", "f_statistic", "f_p_value"),
]


@pytest.mark.parametrize("model", [linear, logistic, multinomial])
def test_only_the_inferred_columns_change(target, model):
    rng = np.random.default_rng(0)
    x = rng.normal(size=80)
    y = (x + rng.normal(size=80) > 0).astype(int)
    target.add("t", {"id": range(80), "x": x, "c": rng.choice(["a", "b"], 80), "y": y})
    spec = model(categorical=["c"], predict={"keep": ["id"]})
    whole, bare = target.run(spec), target.run(spec | {"inference": False})
    assert whole["summary"][0]["condition_number"] and whole["coefficients"][0]["p_value"]
    for name in ("coefficients", "summary", "predictions"):
        blanked = [row | {key: None for key in LEFT_OUT if key in row} for row in whole[name]]
        assert bare[name] == nearly_rows(blanked, 1e-9)


@pytest.mark.parametrize(("fit", "predict"), [(True, False), (False, True)])
def test_a_predict_script_reads_a_fit_of_the_other_kind(duck, fit, predict):
    duck.add("t", {"x": [1, 2, 3, 4], "y": [1, 3, 3, 5]})
    duck.run(linear(predict={}, inference=fit), stage="fit")
    rows = duck.run(linear(predict={}, inference=predict), stage="predict")["predictions"]
    assert [row["prediction"] for row in rows] == pytest.approx([1.2, 2.4, 3.6, 4.8])
    assert {row["lower"] for row in rows} == {None}


def test_it_verifies():
    spec = sqlgen.load(HOUSES).model_copy(update={"inference": False})
    assert "spark on the sample: ok" in str(sqlgen.verify(spec, "spark"))


def test_robust_errors_are_refused():
    with pytest.raises(sqlgen.SpecError, match="leaves the standard errors out"):
        sqlgen.load(linear(inference=False, standard_errors="hc1"))
