"""Absorbed fixed effects, against statsmodels with a dummy for each value."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx

import sqlgen
from tests.support.peers import assert_same_coefficients, error_keys, error_options
from tests.support.specs import by, column, linear, nearly_rows, noted


def rows_of(n=240, seed=2):
    rng = np.random.default_rng(seed)
    sku, level = np.arange(n) % 30, rng.normal(0, 5, 30)
    data = pd.DataFrame({"id": range(n), "sku": sku, "x": rng.normal(10, 1, n) + level[sku]})
    data = data.assign(c=rng.choice(list("abc"), n), k=rng.integers(0, 15, n))
    data = data.assign(z=rng.normal(size=n), w=rng.uniform(0.5, 2, n))
    slope = -1.5 + 0.3 * (data.c == "b")
    return data.assign(y=3 * level[sku] + slope * data.x + rng.normal(size=n))


def absorbing(**keys):
    return linear(absorb="sku", **keys)


@pytest.mark.parametrize("errors", ["classical", "hc1", "cluster"])
def test_it_is_the_fit_with_dummies(target, errors):
    data = rows_of()
    target.add("t", data)
    terms = {"categorical": ["c"], "interactions": [["x", "c"]], "weights": "w"}

    outputs = target.run(absorbing(**terms, **error_keys(errors)))

    model = smf.wls("y ~ 0 + C(sku) + x + c + x:c", data, weights=data.w)
    fit = model.fit(use_t=True, **error_options(errors, data))
    assert len(outputs["coefficients"]) == 5
    assert_same_coefficients(outputs["coefficients"], fit)
    assert column(outputs["effects"], "sku") == list(range(30))
    assert column(outputs["effects"], "estimate") == approx(list(fit.params[:30]), rel=1e-6)
    [summary] = outputs["summary"]
    within = 1 - fit.ssr / smf.wls("y ~ C(sku)", data, weights=data.w).fit().ssr
    wanted = [fit.rsquared, fit.rsquared_adj, within, fit.f_test(np.eye(35)[30:]).fvalue]
    names = ("r_squared", "adj_r_squared", "r_squared_within", "f_statistic")
    assert [summary[name] for name in names] == approx(wanted, rel=1e-6)
    assert (summary["status"], outputs["notes"]) == ("ok", [])


@pytest.mark.parametrize("cluster_by", ["sku", "k"])
def test_effects_within_clusters_count_as_one_term(target, cluster_by):
    data = rows_of().assign(k=lambda d: d.sku if cluster_by == "sku" else d.sku // 2)
    target.add("t", data)
    target.sql("INSERT INTO t (x, y, k) VALUES (1, 2, 1)")
    outputs = target.run(absorbing(standard_errors="cluster", cluster_by=cluster_by))
    within = data[["x", "y"]] - data.groupby("sku")[["x", "y"]].transform("mean")
    fit = smf.ols("y ~ x", within).fit(use_t=True, **error_options("cluster", data))
    assert_same_coefficients(outputs["coefficients"], fit)
    assert noted(outputs["notes"]) == [("skipped_rows", "sku", 1)]


@pytest.mark.parametrize(
    "keys",
    [error_keys("hc1"), error_keys("cluster"), error_keys("cluster") | {"cluster_by": "sku"}],
)
def test_values_with_one_row_change_no_robust_error(duck, keys):
    data = rows_of(60)
    singles = rows_of(300, seed=3).assign(sku=range(100, 400), k=range(100, 400))
    found = []
    for rows in (data, pd.concat([data, singles])):
        duck.add("t", rows)
        found.append(duck.run(absorbing(categorical=["c"], **keys))["coefficients"])
    assert found[1] == nearly_rows(found[0], 1e-9)


@pytest.mark.parametrize("missing", ["skip", "impute"])
def test_predictions_use_the_stored_effects(target, missing):
    data = rows_of()
    new = pd.DataFrame({"id": [0, 1, 2], "sku": [4, 7, 99], "x": [8.0, 12.0, 9.0]})
    target.add("t", data)
    target.add("fresh", new)
    spec = absorbing(missing=missing, predict={"table": "fresh", "keep": ["id"]})

    target.run(spec, stage="fit")
    outputs = target.run(spec, stage="predict")

    fit = smf.ols("y ~ 0 + C(sku) + x", data).fit()
    typical = approx(fit.params[:30].mean() + 9 * fit.params.x) if missing == "impute" else None
    wanted = [*map(approx, fit.predict(new[:2])), typical]
    assert column(outputs["predictions"], "prediction") == wanted
    code = "unseen_level" if missing == "impute" else "unscored_rows"
    assert noted(outputs["score_notes"]) == [(code, "sku", 1)]


def test_awkward_groups_harm_no_other(target):
    data = rows_of()
    groups = [
        data,
        data.assign(sku=data.sku.where(data.id > 4, data.id + 100)),
        data.assign(sku=data.id),
        data.assign(z=data.sku * 0.1 + 1e6 / 3),
    ]
    target.add("t", pd.concat(rows.assign(g=g) for g, rows in enumerate(groups)))

    outputs = target.run(absorbing(features=["x", "z"], group_by=["g"]))

    terms = by(outputs["coefficients"], "g")
    assert column(outputs["summary"], "status") == ["ok", "ok", "too_few_rows", "rank_deficient"]
    for g in (0, 1):
        assert_same_coefficients(terms[g], smf.ols("y ~ C(sku) + x + z", groups[g]).fit())
    assert column(terms[2], "estimate") == [None, None]
    assert_same_coefficients(terms[3][:1], smf.ols("y ~ C(sku) + x", data).fit())
    assert [note[:3] for note in noted(outputs["notes"])] == [
        (1, "single_row", "sku"),
        (2, "single_row", "sku"),
        (3, "dependent_term", "z"),
    ]


def test_a_script_without_the_key_refuses_an_absorbing_fit(duck):
    duck.add("t", rows_of())
    duck.run(absorbing(), stage="fit")
    with pytest.raises(sqlgen.RunError, match="Run the fit stage"):
        duck.run(linear(intercept=False, predict={}), stage="predict")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"solver": "sgd"}, "only 'solver: direct' absorbs"),
        ({"intercept": False}, "take the intercept's place"),
        ({"features": []}, "has no terms"),
        ({"categorical": ["sku"]}, "also under 'categorical'"),
    ],
)
def test_keys_that_do_not_go_with_it_are_refused(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(absorbing(**keys))
