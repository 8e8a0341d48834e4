"""GLMs against statsmodels, scikit-learn and SciPy, and on awkward data."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from sklearn import metrics
from sklearn.linear_model import TweedieRegressor

import sqlgen
from sqlgen.errors import RunError, SpecError
from tests.support.peers import assert_same_coefficients, error_keys, error_options
from tests.support.specs import by, column, linear, measured, nearly, noted, tier
from tests.support.targets import Replayed

pytestmark = pytest.mark.filterwarnings("ignore:cov_type not fully supported")

LOG = sm.families.links.Log()
FAMILIES = {
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(LOG),
    "tweedie": sm.families.Tweedie(LOG, 1.5),
    "binomial": sm.families.Binomial(),
}
POWERS = {"poisson": 1, "tweedie": 1.5, "gamma": 2}
slow = pytest.mark.slow


def glm(family="poisson", **keys):
    return linear(model="glm", family=family, **keys)


def rows_of(family, n=300, seed=0, level=-1.0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.normal(3, 1, n), "c": rng.choice(list("abc"), n)})
    data = data.assign(e=rng.uniform(0.2, 3, n), w=rng.integers(1, 9, n), k=rng.integers(0, 25, n))
    rate = np.exp(0.3 * data.x + 0.5 * (data.c == "b") + level)
    draws = {
        "poisson": lambda: rng.poisson(rate * data.e),
        "gamma": lambda: rng.gamma(2, rate * data.e / 2),
        "tweedie": lambda: rng.gamma(2 * rng.poisson(rate * data.e), 30),
        "binomial": lambda: rng.binomial(data.w, rate / (1 + rate)) / data.w,
    }
    return data.assign(y=draws[family](), id=range(n))


def peer(family, data, formula="y ~ x", weighted=False, exposed=False, **options):
    more = {"var_weights": data.w} if weighted else {}
    more |= {"exposure": data.e} if exposed else {}
    model = smf.glm(formula, data, family=FAMILIES[family], **more)
    return model.fit(tol=1e-12, tol_criterion="params", **options)


@pytest.mark.parametrize(
    ("family", "errors"),
    [
        pytest.param(family, errors, marks=[] if errors == "classical" else [slow])
        for family in FAMILIES
        for errors in ("classical", "hc1", "cluster")
    ],
)
def test_every_family_matches_statsmodels(target, family, errors):
    data, exposed = rows_of(family), family != "binomial"
    target.add("t", data)
    keys = {"categorical": ["c"], "weights": "w", "predict": {"keep": ["id"]}, **error_keys(errors)}

    outputs = target.run(glm(family, **keys, **({"exposure": "e"} if exposed else {})))

    fit = peer(family, data, "y ~ x + c", True, exposed, **error_options(errors, data))
    assert_same_coefficients(outputs["coefficients"], fit)
    slope = outputs["coefficients"][1]
    assert slope["rate_ratio" if exposed else "odds_ratio"] == approx(np.exp(fit.params.x))
    assert column(outputs["predictions"], "prediction") == approx(list(fit.fittedvalues), rel=1e-8)
    [summary] = outputs["summary"]
    assert summary["status"] == "ok"
    assert summary["deviance"] == approx(fit.deviance, rel=1e-9)
    assert summary["null_deviance"] == approx(fit.null_deviance, rel=1e-8)
    assert summary["dispersion"] == approx(fit.pearson_chi2 / fit.df_resid, rel=1e-8)
    likelihood = fit.llf
    if family == "binomial":
        likelihood = stats.binom.logpmf((data.y * data.w).round(), data.w, fit.fittedvalues).sum()
    wanted = [None, None] if family == "tweedie" else nearly([likelihood, 8 - 2 * likelihood], 1e-9)
    assert [summary["log_likelihood"], summary["aic"]] == wanted


def test_the_published_poisson_fit_of_dobsons_trial(duck):
    """Dobson (1990), page 93, as the manual of R's glm reports it."""
    counts = [18, 17, 15, 20, 10, 20, 25, 13, 12]
    duck.add("t", {"y": counts, "outcome": [1, 2, 3] * 3, "treatment": np.repeat([1, 2, 3], 3)})

    outputs = duck.run(glm(features=[], categorical=["outcome", "treatment"]))

    rows, [summary] = outputs["coefficients"], outputs["summary"]
    assert column(rows, "estimate") == approx([3.045, -0.4543, -0.2930, 0, 0], abs=5e-4)
    assert column(rows, "std_error") == approx([0.1709, 0.2022, 0.1927, 0.2, 0.2], abs=5e-5)
    assert [summary["deviance"], summary["aic"]] == approx([5.1291, 56.761], abs=5e-4)


@pytest.mark.parametrize("family", ["poisson", pytest.param("gamma", marks=slow), "tweedie"])
def test_a_ridge_and_its_metrics_match_scikit_learn(target, family):
    data, power = rows_of(family), {"tweedie": 1.2}.get(family, POWERS[family])
    target.add("t", data)
    keys = {"l2": 40, "weights": "w", "test": {"where": "id >= 200"}}

    outputs = target.run(glm(family, **keys, **({"power": power} if family == "tweedie" else {})))

    train, test = data[:200], data[200:]
    options = {"link": "log", "solver": "newton-cholesky", "tol": 1e-13}
    fit = TweedieRegressor(power=power, alpha=40 / train.w.sum(), **options)
    fit.fit(train[["x"]], train.y, train.w)
    assert column(outputs["coefficients"], "estimate") == approx([fit.intercept_, *fit.coef_])
    both = fit.predict(test[["x"]]), np.full(100, np.average(train.y, weights=train.w))
    found = measured(outputs["metrics"], "test")
    for name, measure, more in (
        ("deviance", metrics.mean_tweedie_deviance, {"power": power}),
        ("rmse", metrics.root_mean_squared_error, {}),
        ("mae", metrics.mean_absolute_error, {}),
    ):
        assert found[name] == approx(
            [measure(test.y, y, sample_weight=test.w, **more) for y in both]
        )


@pytest.mark.parametrize(
    ("family", "name", "value"),
    [
        ("poisson", "y", -1),
        ("poisson", "e", 0),
        ("gamma", "y", 0),
        pytest.param("tweedie", "e", -2, marks=slow),
        pytest.param("binomial", "y", 1.5, marks=slow),
    ],
)
def test_an_impossible_row_is_skipped_and_noted(target, family, name, value):
    data, exposed = rows_of(family), family != "binomial"
    data.loc[:1, name] = value
    target.add("t", data)

    outputs = target.run(
        glm(family, predict={"keep": ["id"]}, **({"exposure": "e"} if exposed else {}))
    )

    assert_same_coefficients(outputs["coefficients"], peer(family, data[2:], exposed=exposed))
    assert noted(outputs["notes"]) == [("skipped_rows", name, 2)]
    first = outputs["predictions"][0]["prediction"]
    assert first > 0 if name == "y" else first == (None if value else 0)
    assert noted(outputs["score_notes"]) == [("unscored_rows", "e", 2)] * (
        name == "e" and value < 0
    )


def test_hard_groups_get_the_right_answer_or_a_status_and_harm_no_other(target):
    usual = rows_of("poisson")
    groups = {
        "usual": usual,
        "billions": rows_of("poisson", level=21).query("c != 'b'"),
        "rare": rows_of("poisson", 3000, level=-6),
        "zeros": usual.assign(y=0),
        "constant": usual.assign(y=7, e=1),
        "one row": usual[:1],
        "negative": usual.assign(y=-1),
        "zeros at x": usual.assign(x=1.0 * (usual.id < 30), y=usual.y * (usual.id >= 30)),
        "steep": usual.assign(y=np.round(np.exp(5 * usual.x - 8) * usual.e)),
    }
    target.add("t", pd.concat(rows.assign(g=name) for name, rows in groups.items()))

    outputs = target.run(glm(exposure="e", group_by=["g"], predict={"keep": ["id"]}))

    summary, terms = by(outputs["summary"], "g"), by(outputs["coefficients"], "g")
    assert {name: row["status"] for name, [row] in summary.items() if row["status"] != "ok"} == {
        "zeros": "separated",
        **dict.fromkeys(["one row", "negative"], "too_few_rows"),
    }
    for name in ("usual", "billions", "rare", "steep"):
        assert_same_coefficients(terms[name], peer("poisson", groups[name], exposed=True))
    rate = usual.y[30:].sum() / usual.e[30:].sum()
    assert column(terms["zeros at x"], "estimate") == [approx(np.log(rate)), None]
    assert column(terms["constant"], "estimate") == approx([np.log(7), 0], abs=1e-12)
    assert summary["billions"][0]["dispersion"] == approx(1, abs=0.25)
    assert summary["billions"][0]["deviance"] == approx(len(groups["billions"]), rel=0.25)
    assert "billions" not in column(outputs["notes"], "g")


@pytest.mark.parametrize(
    ("family", "value"),
    [
        ("poisson", 0),
        *(pytest.param(*case, marks=slow) for case in [("tweedie", 0), ("binomial", 1)]),
    ],
)
def test_a_level_with_one_outcome_is_fitted_at_its_limit(target, family, value):
    data = rows_of(family)
    data.loc[data.c == "c", "y"] = value
    target.add("t", data)

    outputs = target.run(glm(family, categorical=["c"], predict={"keep": ["c"]}))

    *others, level = outputs["coefficients"]
    fit = peer(family, data[data.c != "c"], "y ~ x + c")
    assert column(others, "estimate") == approx(list(fit.params[["Intercept", "x", "c[T.b]"]]))
    assert (outputs["summary"][0]["status"], level["estimate"]) == ("ok", None)
    note = ("separated_level", "c = c", (data.c == "c").sum())
    assert noted(outputs["notes"]) == noted(outputs["score_notes"]) == [note]
    assert set(column(by(outputs["predictions"], "c")["c"], "prediction")) == {value}


def test_overdispersion_is_noted_unless_the_errors_allow_for_it(duck):
    data = rows_of("poisson", level=1)
    duck.add("t", data)
    assert duck.run(glm(exposure="e", categorical=["c"]))["notes"] == []
    assert noted(duck.run(glm())["notes"]) == [("overdispersion", "y", 300)]
    assert duck.run(glm(standard_errors="hc1"))["notes"] == []


def test_a_predict_script_scores_exposures_and_refuses_another_link(target):
    data = rows_of("poisson")
    target.add("t", data)
    target.add("new", {"id": [1, 2], "x": [2.0, 2.0], "e": [1.0, 10.0]})
    predict = {"table": "new", "keep": ["id"]}
    target.run(glm(exposure="e", predict=predict), stage="fit")

    rows = target.run(glm(exposure="e", predict=predict), stage="predict")["predictions"]

    rate = np.exp(peer("poisson", data, exposed=True).params @ [1, 2])
    assert column(rows, "rate") == approx([rate, rate])
    assert column(rows, "prediction") == approx([rate, 10 * rate])
    for other in (glm(predict=predict), linear(predict=predict)):
        with pytest.raises(RunError, match="another kind of model"):
            target.run(other, stage="predict")


@pytest.mark.parametrize(
    "family", [pytest.param(f, marks=tier(f, in_ci=["poisson", "tweedie"])) for f in FAMILIES]
)
@settings(max_examples=8)
@given(seed=st.integers(0, 1000), level=st.floats(-2.5, 12), shift=st.sampled_from([0, 2000]))
def test_the_gradient_vanishes_at_any_scale(family, seed, level, shift):
    data = rows_of(family, seed=seed, level=level / 4 if family == "binomial" else level)
    duck = Replayed("duckdb")
    duck.add("t", data.assign(x=data.x + shift))

    outputs = duck.run(glm(family, predict={"keep": ["id"]}))

    mean = np.array(column(outputs["predictions"], "prediction"))
    size = mean ** (1 - POWERS.get(family, 1))
    assert outputs["summary"][0]["status"] == "ok"
    for term in (1, data.x):
        assert np.sum(term * size * data.y) == approx(np.sum(term * size * mean), rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"family": "poison"}, "poisson"),
        ({"power": 1.5}, "needs 'family: tweedie'"),
        ({"family": "tweedie", "power": 2}, "1.999"),
        ({"family": "binomial", "exposure": "e"}, "trials under 'weights'"),
        ({"exposure": "y"}, "is the target"),
        ({"predict": {"weights": "w"}}, "predictions have none"),
    ],
)
def test_a_wrong_key_names_its_fix(keys, message):
    with pytest.raises(SpecError, match=message):
        sqlgen.load(glm() | keys)


def test_an_offset_that_misprices_is_noted_and_the_rate_is_not(target):
    """Short policies cost more for each year, so the offset's weights overstate the total."""
    years = np.tile([0.1, 1.0], 50)
    rows = pd.DataFrame(
        {"e": years, "y": np.tile([50.0, 100, 0, 0], 25), "x": np.arange(100) // 52}
    )
    target.add("t", rows)
    rate = {"target": {"name": "rate", "expr": "y / e"}, "weights": "e", "predict": {}}

    [note] = target.run(glm("tweedie", exposure="e"))["notes"]
    outputs = target.run(glm("tweedie", name="rate", **rate))

    assert (note["code"], note["subject"]) == ("far_predictions", "y")
    assert "exposure as 'weights'" in note["message"]
    assert outputs["notes"] == []
    assert column(outputs["predictions"], "prediction")[0] == approx(150 / 2.2)


def test_a_skewed_feature_that_explodes_is_noted_and_its_log_is_not(duck):
    rng = np.random.default_rng(2)
    x = rng.lognormal(10, 1.6, 1000)
    duck.add("t", {"x": x, "y": rng.gamma(2, np.sqrt(x))})
    [note] = duck.run(glm("gamma"))["notes"]
    assert note["code"] == "far_predictions"
    assert "far above every target: put ln()" in note["message"]
    assert duck.run(glm("gamma", features=[{"name": "x", "expr": "ln(x)"}]))["notes"] == []


def test_one_huge_count_makes_no_term_dependent(target):
    rows = rows_of("poisson", 50, level=0)
    rows.loc[0, "y"] = 4 * 10**12
    target.add("t", rows)
    outputs = target.run(glm(categorical=["c"], predict={"keep": "id"}, max_iterations=60))
    assert column(outputs["summary"], "status") == ["ok"]
    residuals = np.array(column(outputs["predictions"], "residual"))
    # At the maximum, the residuals are at right angles to every term.
    for term in (rows.x, *(rows.c == level for level in "abc")):
        assert residuals @ term == approx(0, abs=1e-9 * rows.y.sum())
