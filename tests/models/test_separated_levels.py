"""A level or a flag with one outcome is fitted at its limit, which is the fit without its rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy.special import expit

import sqlgen
from tests.support.specs import column, linear, logistic, multinomial, nearly, noted


def usual_rows(count=120):
    rng = np.random.default_rng(8)
    rows = pd.DataFrame({"x": rng.normal(size=count), "c": rng.choice([*"mn"], count), "k": "p"})
    return rows.assign(y=(rng.random(count) < expit(rows.x - 0.5)) * 1)


def fit_of(rows):
    x = np.column_stack([np.ones(len(rows)), rows.x, rows.c == "n"])
    return sm.Logit(rows.y, x).fit(disp=0, tol=1e-13)


def estimates(outputs):
    return {(row["term"], row["level"]): row["estimate"] for row in outputs["coefficients"]}


@pytest.mark.parametrize(("level", "outcome"), [("z", 0), ("a", 1)], ids=["last", "reference"])
def test_the_rest_is_fitted_and_the_level_scores_its_outcome(target, level, outcome):
    usual = usual_rows()
    target.add("t", pd.concat([usual, usual[:3].assign(c=level, y=outcome)]))
    spec, fit = logistic(categorical=["c"], predict={}), fit_of(usual)

    outputs = target.run(spec)

    fitted = [row for row in outputs["coefficients"] if row["level"] != level]
    assert column(fitted, "estimate") == approx(list(fit.params), rel=1e-9)
    assert column(fitted, "std_error") == approx(list(fit.bse), rel=1e-6)
    assert estimates(outputs)["c", level] is None
    [summary] = outputs["summary"]
    assert (summary["status"], summary["n_rows"]) == ("ok", 123)
    assert (summary["log_likelihood"], summary["aic"]) == approx((fit.llf, fit.aic + 2))
    assert noted(outputs["notes"]) == [("separated_level", f"c = {level}", 3)]
    for scored in (outputs, target.run(spec, stage="predict")):
        chances = sorted(column(scored["predictions"], "probability"))
        assert chances == approx(sorted([*fit.predict(), *[outcome] * 3]), rel=1e-9)
        assert noted(scored["score_notes"]) == noted(outputs["notes"])


def test_a_level_that_has_one_outcome_once_another_is_set_aside(duck):
    usual = usual_rows()
    rare = pd.DataFrame({"x": 0, "c": [*"zzmn"], "k": [*"pqqq"], "y": [0, 0, 1, 1]})
    duck.add("t", pd.concat([usual, rare]).assign(id=range(124)))
    outputs = duck.run(logistic(categorical=["c", "k"], predict={"keep": "id"}))
    assert estimates(outputs)["x", None] == approx(fit_of(usual).params.iloc[1], rel=1e-9)
    assert column(outputs["notes"], "subject") == ["c = z", "k = q"]
    assert column(outputs["predictions"][-4:], "probability") == [0, 0, 1, 1]


@pytest.mark.parametrize(
    "keys",
    [
        {"solver": "gradient_descent"},
        {"intercept": False},
        {"categorical": [{"name": "c", "reference": "a"}]},
    ],
    ids=["descent", "no intercept", "named reference"],
)
def test_other_forms_of_the_model_reach_the_same_slope(duck, keys):
    usual = usual_rows()
    duck.add("t", pd.concat([usual, usual[:3].assign(c="a", y=1)]))
    outputs = duck.run(logistic(categorical=["c"]) | keys)
    assert column(outputs["summary"], "status") == ["ok"]
    assert estimates(outputs)["x", None] == approx(fit_of(usual).params.iloc[1], rel=1e-5)


def test_a_multinomial_fit_names_the_level_that_lacks_a_class(duck):
    duck.add("t", {"c": [*"aaabbb"], "y": [*"pqrppq"]})
    outputs = duck.run(multinomial(features=[], categorical=["c"]))
    assert column(outputs["summary"], "status") == ["separated"]
    assert noted(outputs["notes"]) == [("separated_level", "c = b", 3)]


@pytest.mark.parametrize(
    ("base", "marks", "outcome"),
    [(0, [1, 1, 1], 0), (0, [1, 0.001, 250], 1), (1, [0, 0, 0], 0), (0.1, [2, 3, 2], 1)],
    ids=["flag", "amount", "reversed flag", "another base"],
)
def test_a_feature_that_marks_one_outcome_is_treated_as_such_a_level(target, base, marks, outcome):
    usual = usual_rows()
    target.add("t", pd.concat([usual.assign(f=base), usual[:3].assign(f=marks, y=outcome)]))
    spec, fit = logistic(features=["f", "x"], categorical=["c"], predict={}), fit_of(usual)

    outputs = target.run(spec)

    fitted = [row for row in outputs["coefficients"] if row["term"] != "f"]
    assert column(fitted, "estimate") == approx(list(fit.params), rel=1e-9)
    assert column(fitted, "std_error") == approx(list(fit.bse), rel=1e-6)
    assert estimates(outputs)["f", None] is None
    assert column(outputs["summary"], "status") == ["ok"]
    assert noted(outputs["notes"]) == [("separated_level", "f", 3)]
    for scored in (outputs, target.run(spec, stage="predict")):
        chances = sorted(column(scored["predictions"], "probability"))
        assert chances == approx(sorted([*fit.predict(), *[outcome] * 3]), rel=1e-9)
        assert noted(scored["score_notes"]) == noted(outputs["notes"])


def test_closed_days_do_not_void_a_fit_of_counts_that_are_otherwise_never_0(target):
    usual = usual_rows().assign(f=0)
    usual["y"] = np.random.default_rng(3).poisson(np.exp(4 + 0.3 * usual.x))
    target.add("t", pd.concat([usual, usual[:6].assign(f=1, y=0)]))
    outputs = target.run(linear(model="glm", family="poisson", features=["x", "f"], predict={}))
    fit = sm.GLM(usual.y, sm.add_constant(usual.x), sm.families.Poisson()).fit(tol=1e-13)
    assert column(outputs["coefficients"], "estimate") == nearly([*fit.params, None], 1e-9)
    assert sorted(column(outputs["predictions"], "prediction"))[:7] == nearly(
        [0] * 6 + [fit.predict().min()], 1e-9
    )
    assert noted(outputs["notes"]) == [("separated_level", "f", 6)]


def test_a_level_that_has_one_outcome_once_a_flag_is_set_aside(duck):
    usual = usual_rows()
    rare = pd.DataFrame({"x": 0, "c": "z", "f": [1, 0, 0], "y": [1, 0, 0]})
    duck.add("t", pd.concat([usual.assign(f=0), rare]).assign(id=range(123)))
    outputs = duck.run(logistic(features=["x", "f"], categorical=["c"], predict={"keep": "id"}))
    assert estimates(outputs)["x", None] == approx(fit_of(usual).params.iloc[1], rel=1e-9)
    assert column(outputs["notes"], "subject") == ["c = z", "f"]
    assert column(outputs["predictions"][-3:], "probability") == [1, 0, 0]


def test_a_feature_that_restates_the_target_is_named(duck):
    duck.add("t", usual_rows().assign(f=lambda rows: rows.y * np.exp(rows.x)))
    outputs = duck.run(logistic(features=["x", "f"]))
    assert column(outputs["summary"], "status") == ["separated"]
    assert noted(outputs["notes"]) == [("separated_level", "f", 120)]


@pytest.mark.parametrize(
    "keys",
    [
        {"categorical": ["c"], "missing": "impute", "test": {"fraction": 0.2, "by": "id"}},
        {"intercept": False, "standard_errors": "hc1"},
        {"solver": "gradient_descent", "categorical": ["c"], "max_iterations": 30},
        {"model": "glm", "family": "binomial", "interactions": [["f", "x"]]},
        {"model": "glm", "family": "tweedie", "categorical": ["c"]},
    ],
    ids=["impute", "no intercept", "descent", "binomial", "tweedie"],
)
def test_the_reference_agrees_on_features_at_their_limit(keys, tmp_path):
    usual = usual_rows()
    cases = [(0, 1, 0), (0, -2, 1), (3, 5, 0), (0, 0, 0)]
    rows = pd.concat(
        rows.assign(g=g)
        for g, (base, mark, y) in enumerate(cases)
        for rows in (usual.assign(f=base), usual[:5].assign(f=mark, y=y), usual[:4])
    )
    rows.assign(id=range(len(rows))).to_csv(tmp_path / "t.csv", index=False)
    spec = logistic(source={"file": str(tmp_path / "t.csv")}, features=["f", "x"], group_by="g")
    spec |= {"predict": {"keep": "id"}, "max_iterations": 8}
    assert sqlgen.verify(spec | keys, "duckdb").ok
