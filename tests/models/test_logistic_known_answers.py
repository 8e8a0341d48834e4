"""The logistic models against published figures, statsmodels and scikit-learn."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from tests.support.specs import column, logistic, multinomial


def published(folder, name):
    figures = json.loads((folder / f"{name}_published.json").read_text())
    return pd.read_csv(folder / f"{name}.csv"), figures


def assert_matches_madlib(rows, figures, odds):
    """MADlib stops an iteration early, so its standard errors hold to five digits only."""
    names = {"estimate": "coef", "std_error": "std_err", "statistic": "z_stats", "odds_ratio": odds}
    for ours, theirs in names.items():
        assert column(rows, ours) == approx(list(map(float, figures[theirs])), rel=1e-5)
    assert column(rows, "p_value") == approx(list(map(float, figures["p_values"])), abs=1e-5)


def test_patients(target, public_data):
    data, figures = published(public_data / "madlib", "patients")
    target.add("t", data)
    keys = {
        "target": "second_attack",
        "features": figures["terms"][1:],
        "predict": {"keep": ["id"]},
    }

    outputs = target.run(logistic(**keys))

    assert_matches_madlib(outputs["coefficients"], figures, "odds_ratios")
    [summary] = outputs["summary"]
    assert summary["log_likelihood"] == approx(float(figures["log_likelihood"]), rel=1e-9)
    # For this model MADlib prints the square root of the matrix's condition number.
    assert summary["condition_number"] ** 0.5 == approx(float(figures["condition_no"]), rel=1e-5)
    probabilities = list(map(float, figures["predicted_probability_by_id"].values()))
    assert column(outputs["predictions"], "probability") == approx(probabilities, rel=1e-8)


def test_test3(target, public_data):
    data, figures = published(public_data / "madlib", "test3")
    target.add("t", data)

    outputs = target.run(multinomial(target="cat", features=["feat1", "feat2"]))

    [summary] = outputs["summary"]
    for category in figures["categories"]:
        rows = [row for row in outputs["coefficients"] if row["class"] == category["category"]]
        assert_matches_madlib(rows, category, "odd_ratios")
        assert summary["log_likelihood"] == approx(float(category["loglikelihood"]), rel=1e-9)
        assert summary["condition_number"] == approx(float(category["condition_no"]), rel=1e-5)


def test_anes96(target, public_data):
    data, figures = published(public_data, "anes96")
    target.add("t", data)

    outputs = target.run(multinomial(target="PID", features=figures["terms"][:-1]))

    assert len(outputs["coefficients"]) == 36
    for row in outputs["coefficients"]:
        position = figures["terms"].index(row["term"].strip("()"))
        assert row["estimate"] == approx(
            figures["coef"][row["class"]][position], rel=1e-6, abs=1e-8
        )
        assert row["std_error"] == approx(figures["std_err"][row["class"]][position], rel=1e-6)
    [summary] = outputs["summary"]
    assert summary["log_likelihood"] == approx(figures["log_likelihood"], rel=1e-9)
    ratio = figures["log_likelihood"] / figures["null_log_likelihood"]
    assert summary["pseudo_r_squared"] == approx(1 - ratio, rel=1e-8)


def assert_same_inference(rows, fit, names):
    bounds = fit.conf_int()
    theirs = {"estimate": fit.params, "std_error": fit.bse, "statistic": fit.tvalues}
    theirs |= {"p_value": fit.pvalues, "conf_low": bounds[0], "conf_high": bounds[1]}
    for key, values in (theirs | {"odds_ratio": np.exp(fit.params)}).items():
        assert column(rows, key) == approx(list(values[names]), rel=1e-6, abs=0), key


def test_titanic(target, public_data):
    data = pd.read_csv(public_data / "titanic.csv")
    target.add("t", data)

    outputs = target.run(
        logistic(target="Survived", features=["Age"], categorical=["Sex", "Pclass"])
    )

    fit = smf.logit("Survived ~ Age + Sex + C(Pclass)", data).fit(disp=False)
    names = ["Intercept", "Age", "Sex[T.male]", "C(Pclass)[T.2]", "C(Pclass)[T.3]"]
    assert_same_inference(outputs["coefficients"], fit, names)
    theirs = {"n_rows": 714, "n_skipped": 177, "log_likelihood": fit.llf, "aic": fit.aic}
    theirs |= {"pseudo_r_squared": fit.prsquared, "accuracy": np.trace(fit.pred_table()) / 714}
    assert {key: outputs["summary"][0][key] for key in theirs} == approx(theirs, rel=1e-8)


def customers(rows=300):
    rng = np.random.default_rng(5)
    data = pd.DataFrame(
        {
            "id": range(rows),
            "g": rng.integers(0, 2, rows),
            "x": rng.normal(50, 10, rows),
            "c": rng.choice(list("abc"), rows),
            "wt": rng.uniform(0.5, 3, rows),
        }
    )
    score = (data.x - 50) / (5 + 20 * data.g) + (data.c == "b")
    classes = np.digitize(score + rng.logistic(size=rows), [-0.5, 1.5])
    return data.assign(y=np.array(["low", "mid", "high"])[classes])


def test_a_grouped_weighted_model_of_one_label_against_the_rest(target):
    data = customers()
    target.add("t", data)
    keys = {"categorical": ["c"], "weights": "wt", "group_by": ["g"], "positive": "mid"}
    spec = logistic(predict={"keep": ["id"]}, **keys)

    outputs = target.run(spec, stage="fit") | target.run(spec, stage="predict")

    for g, rows in data.assign(y=1 * (data.y == "mid")).groupby("g"):
        fit = smf.glm("y ~ x + c", rows, family=sm.families.Binomial(), freq_weights=rows.wt)
        fit = fit.fit(tol=1e-14)
        ours = {name: [row for row in table if row["g"] == g] for name, table in outputs.items()}
        assert_same_inference(ours["coefficients"], fit, ["Intercept", "x", "c[T.b]", "c[T.c]"])
        assert column(ours["predictions"], "probability") == approx(list(fit.fittedvalues))
        assert column(ours["predictions"], "residual") == approx(list(fit.resid_response))


def test_a_named_reference_class(target):
    data = customers()
    target.add("t", data)
    spec = multinomial(categorical=["c"], reference="mid", predict={"keep": ["id"]})

    outputs = target.run(spec, stage="fit") | target.run(spec, stage="predict")

    coded = data.assign(y=data.y.map({"mid": 0, "high": 1, "low": 2}))
    fit = smf.mnlogit("y ~ x + c", coded).fit(disp=False)
    order = ["Intercept", "x", "c[T.b]", "c[T.c]"]
    assert column(outputs["coefficients"], "class") == ["high"] * 4 + ["low"] * 4
    for ours, theirs in [
        ("estimate", fit.params),
        ("std_error", fit.bse),
        ("p_value", fit.pvalues),
    ]:
        assert column(outputs["coefficients"], ours) == approx(theirs.loc[order].T.values.ravel())
    probabilities = fit.predict()[:, [1, 2, 0]].ravel()
    assert column(outputs["predictions"], "probability") == approx(probabilities)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("make", [logistic, multinomial])
def test_l2_is_one_over_scikit_learns_c(duck, make, classes):
    data = customers()
    data = data if classes == 3 else data[data.y != "mid"]
    duck.add("t", data)
    keys = {"positive": "low"} if make is logistic else {}

    outputs = duck.run(
        make(categorical=["c"], weights="wt", l2=20, predict={"keep": ["id"]}, **keys)
    )

    x = data[["x"]].join(pd.get_dummies(data.c, drop_first=True))
    y = data.y == "low" if make is logistic else data.y
    peer = LogisticRegression(C=1 / 20, solver="newton-cholesky", tol=1e-13).fit(x, y, data.wt)
    expected = peer.predict_proba(x)[:, 1] if make is logistic else peer.predict_proba(x).ravel()
    assert column(outputs["predictions"], "probability") == approx(expected, rel=1e-7)
    assert set(column(outputs["coefficients"], "std_error")) == {None}


@pytest.mark.parametrize(
    ("labels", "keys"),
    [
        ([False, True], {}),
        ([False, True], {"positive": 1}),
        ([0.0, 1.0], {"positive": 1}),
        ([-1, 1], {}),
        (["no", "yes"], {}),
        (["stayed", "left"], {"positive": "left"}),
    ],
)
def test_targets_may_be_numbers_booleans_or_text(real_engine, labels, keys):
    real_engine.add("t", {"y": [labels[0], labels[1], labels[1], labels[1]]})
    outputs = real_engine.run(logistic(features=[], predict={}, **keys))
    assert expit(outputs["coefficients"][0]["estimate"]) == approx(0.75)
    assert column(outputs["predictions"], "actual") == [0, 1, 1, 1]
