"""Linear regression against statsmodels and scikit-learn."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from sklearn.linear_model import Ridge

import sqlgen
from tests.support.specs import DIALECTS, column, linear

USED = ["y", "a", "b", "colour", "grade", "wt"]
SPEC = linear(
    features=["a", "b"],
    categorical=["colour", {"name": "grade", "reference": "C"}],
    weights="wt",
    group_by=["region"],
    confidence=0.9,
)
FORMULA = "y ~ a + b + C(colour) + C(grade, Treatment('C'))"


def shops(rows=400, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "id": np.arange(rows),
            "region": rng.choice(["north", "south", None], rows),
            "colour": rng.choice(["red", "Red", "blue", "été"], rows),
            "grade": rng.choice(list("ABC"), rows),
            "firm": rng.integers(0, 25, rows),
            "a": rng.normal(100, 5, rows),
            "b": rng.integers(0, 50, rows).astype(float),
            "wt": rng.uniform(0.2, 3, rows),
        }
    )
    noise = rng.normal(size=rows) * (1 + data.b / 20) + np.sin(data.firm)
    data["y"] = 3 + 0.4 * data.a - 0.1 * data.b + 2 * (data.colour == "red") + noise
    for name in USED:
        data.loc[rng.choice(rows, 6), name] = None
    return data


def by_region(data):
    for region, rows in data.groupby("region", dropna=False):
        yield None if pd.isna(region) else region, rows


def statsmodels_name(row):
    if row["level"] is None:
        return row["term"].replace("(intercept)", "Intercept")
    factor = "C(colour)" if row["term"] == "colour" else "C(grade, Treatment('C'))"
    return f"{factor}[T.{row['level']}]"


def assert_same_fit(coefficients, summary, fit, name=statsmodels_name, alpha=0.1):
    names = [name(row) for row in coefficients]
    assert sorted(names) == sorted(fit.params.index)
    low, high = (fit.conf_int(alpha)[side] for side in (0, 1))
    theirs = {"estimate": fit.params, "std_error": fit.bse, "statistic": fit.tvalues}
    theirs |= {"p_value": fit.pvalues, "conf_low": low, "conf_high": high}
    for key, values in theirs.items():
        assert column(coefficients, key) == approx(list(values[names]), rel=1e-8, abs=0), key
    theirs = {
        "n_rows": fit.nobs,
        "r_squared": fit.rsquared,
        "adj_r_squared": fit.rsquared_adj,
        "r_squared_uncentered": 1 - fit.ssr / fit.uncentered_tss,
        "mse": fit.ssr / fit.nobs,
        "residual_std_error": fit.scale**0.5,
        "f_statistic": float(fit.fvalue),
        "f_p_value": float(fit.f_pvalue),
        "condition_number": fit.condition_number,
    }
    assert {key: summary[key] for key in theirs} == approx(theirs, rel=1e-8, abs=0)
    assert summary["status"] == "ok"


def assert_same_intervals(rows, prediction):
    frame = prediction.summary_frame(0.1)
    for ours, theirs in [
        ("prediction", "mean"),
        ("lower", "obs_ci_lower"),
        ("upper", "obs_ci_upper"),
    ]:
        assert column(rows, ours) == approx(list(frame[theirs]), rel=1e-8, abs=0), ours


def covariance(kind, rows):
    if kind == "cluster":
        return {"cov_type": "cluster", "cov_kwds": {"groups": rows.firm}, "use_t": True}
    return {"cov_type": "HC1", "use_t": True} if kind == "hc1" else {}


@pytest.mark.parametrize("kind", ["classical", "hc1", "cluster"])
def test_grouped_weighted_model_with_categoricals_and_nulls(target, kind):
    data = shops()
    target.add("t", data)
    clustering = {"cluster_by": "firm"} if kind == "cluster" else {}

    outputs = target.run(SPEC | clustering | {"standard_errors": kind, "predict": {"keep": ["id"]}})

    assert len(outputs["summary"]) == 3
    assert len(outputs["predictions"]) == len(data)
    for region, rows in by_region(data):
        ours = {
            name: [r for r in table if r["region"] == region] for name, table in outputs.items()
        }
        complete = rows.dropna(subset=USED)
        fit = smf.wls(FORMULA, complete, weights=complete.wt).fit(**covariance(kind, complete))
        assert_same_fit(ours["coefficients"], ours["summary"][0], fit)
        assert ours["summary"][0]["n_skipped"] == len(rows) - len(complete) > 0
        scored = [row for row in ours["predictions"] if row["id"] in complete.index]
        assert_same_intervals(scored, fit.get_prediction())
        assert column(scored, "residual") == approx(list(fit.resid), abs=1e-9)


@pytest.mark.parametrize("weights", [None, "wt"])
def test_intervals_for_new_rows(target, weights):
    data, new = shops(), shops(40, seed=1).dropna(subset=USED)
    target.add("t", data)
    target.add("new", new.drop(columns="y"))

    outputs = target.run(SPEC | {"predict": {"table": "new", "keep": ["id"], "weights": weights}})

    assert outputs["predictions"].columns == ["region", "id", "prediction", "lower", "upper"]
    for (region, rows), (_, to_score) in zip(by_region(data), by_region(new), strict=True):
        fit = smf.wls(FORMULA, rows, weights=rows.wt).fit()
        theirs = fit.get_prediction(to_score, weights=to_score.wt.to_numpy() if weights else None)
        assert_same_intervals([r for r in outputs["predictions"] if r["region"] == region], theirs)


@pytest.mark.parametrize("kind", ["classical", "hc1", "cluster"])
@pytest.mark.parametrize("intercept", [True, False])
def test_numeric_features_alone(duck, kind, intercept):
    data = shops().dropna(subset=USED)
    duck.add("t", data)
    clustering = {"cluster_by": "firm"} if kind == "cluster" else {}
    keys = {"intercept": intercept, "standard_errors": kind, "confidence": 0.9, **clustering}

    outputs = duck.run(linear(features=["a", "b"], predict={"keep": ["id"]}, **keys))

    fit = smf.ols(f"y ~ {int(intercept)} + a + b", data).fit(**covariance(kind, data))
    assert_same_fit(outputs["coefficients"], outputs["summary"][0], fit)
    assert_same_intervals(outputs["predictions"], fit.get_prediction())


def test_without_an_intercept_the_first_categorical_keeps_every_level(target):
    data = shops().dropna(subset=USED)
    target.add("t", data)

    outputs = target.run(SPEC | {"intercept": False, "group_by": [], "weights": None})

    def name(row):
        return statsmodels_name(row).replace("C(colour)[T.", "C(colour)[")

    fit = smf.ols(FORMULA + " - 1", data).fit()
    assert_same_fit(outputs["coefficients"], outputs["summary"][0], fit, name)


@pytest.mark.parametrize("intercept", [True, False])
def test_ridge(target, intercept):
    data = shops().dropna(subset=USED).assign(twin=lambda d: 2 * d.a)
    target.add("t", data)
    keys = {"categorical": ["grade"], "weights": "wt", "l2": 7.5, "intercept": intercept}

    outputs = target.run(linear(features=["a", "twin", "b"], predict={"keep": ["id"]}, **keys))

    x = data[["a", "twin", "b"]].join(pd.get_dummies(data.grade, drop_first=intercept))
    peer = Ridge(7.5, fit_intercept=intercept, solver="svd").fit(x, data.y, data.wt)
    expected = [peer.intercept_, *peer.coef_] if intercept else list(peer.coef_)
    assert column(outputs["coefficients"], "estimate") == approx(expected, rel=1e-8)
    assert column(outputs["predictions"], "prediction") == approx(peer.predict(x), rel=1e-8)
    [summary] = outputs["summary"]
    assert summary["status"] == "ok"
    assert summary["mse"] == approx(np.mean(data.wt * (data.y - peer.predict(x)) ** 2), rel=1e-8)
    unreported = [summary["f_statistic"], *column(outputs["predictions"], "lower")]
    for name in ("std_error", "statistic", "p_value", "conf_low", "conf_high"):
        unreported += column(outputs["coefficients"], name)
    assert set(unreported) == {None}


def wide(features):
    rng = np.random.default_rng(2)
    data = pd.DataFrame(rng.normal(size=(300, features))).add_prefix("feature_")
    return data.assign(y=data @ rng.normal(size=features) + rng.normal(size=300)), list(data)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_hundred_features(target):
    data, features = wide(100)
    target.add("t", data)

    outputs = target.run(linear(features=features, predict={}))

    fit = sm.OLS(data.y, sm.add_constant(data[features])).fit()
    assert column(outputs["coefficients"], "estimate") == approx(list(fit.params), rel=1e-8)
    assert column(outputs["coefficients"], "std_error") == approx(list(fit.bse), rel=1e-8)
    assert outputs["summary"][0]["condition_number"] == approx(fit.condition_number, rel=1e-8)
    assert column(outputs["predictions"], "prediction") == approx(list(fit.fittedvalues), abs=1e-9)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_microsoft_binds_a_hundred_features(microsoft):
    data, features = wide(100)
    setup = f"CREATE TABLE t ({', '.join(f'{name} FLOAT' for name in data)});"
    assert microsoft.faults(sqlgen.compile(linear(features=features), "tsql"), setup) == []


def script_size(count, dialect, stage="all"):
    spec = linear(features=wide(count)[1], predict={"keep": ["id"]})
    return len(sqlgen.compile(spec, dialect, stage=stage).encode())


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.slow
def test_script_size(dialect):
    assert script_size(12, dialect, "fit") < 60_000
    assert script_size(12, dialect) < 71_000


@pytest.mark.slow
@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.exhaustive
def test_a_script_grows_no_faster_than_the_square_of_the_features(dialect):
    twelve, twenty_four, forty_eight = (script_size(count, dialect) for count in (12, 24, 48))
    assert forty_eight - twenty_four <= 4 * (twenty_four - twelve)
