"""Held-out rows: every metric against scikit-learn, the split, and `require`."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit
from sklearn import metrics as sk

import sqlgen
from tests.support.specs import (
    by,
    column,
    linear,
    logistic,
    measured,
    multinomial,
    nearly,
    nearly_rows,
    noted,
)

LATER = {"where": "year >= 4"}
KEYS = {"test": LATER, "weights": "w", "group_by": "g", "predict": {"keep": "id"}}


@pytest.fixture(scope="module")
def rows():
    """Few distinct features, so that scores tie."""
    rng = np.random.default_rng(9)
    rows = pd.DataFrame({"id": range(400), "g": rng.choice([*"ab"], 400)})
    rows["x"], rows["c"] = rng.integers(0, 5, 400), rng.choice([*"uv"], 400)
    rows["w"], rows["year"] = rng.uniform(0.5, 3, 400), rng.integers(0, 6, 400)
    rows["y"] = rows.x + (rows.c == "u") + rng.normal(size=400)
    rows["z"] = (rng.random(400) < expit(rows.y - 3)) * 1
    return rows.assign(m=np.where(rows.z == 1, "high", rng.choice(["low", "mid"], 400)))


def splits(rows, outputs):
    """Each group's rows of each side with their predictions, and the group's training rows."""
    scored = rows.merge(pd.DataFrame(outputs["predictions"]).drop(columns="g"), on="id")
    for (g, is_test), part in scored.groupby(["g", scored.year >= 4]):
        split = "test" if is_test else "train"
        found = measured(by(outputs["metrics"], "g")[g], split)
        yield part, rows[(rows.g == g) & (rows.year < 4)], found


def assert_agree(found, ours, baseline, n):
    expected = {name: (ours[name], baseline[name]) for name in ours} | {"n": (n, n)}
    assert found == {name: tuple(nearly(pair, 1e-9)) for name, pair in expected.items()}


@pytest.mark.parametrize(
    "spec",
    [
        linear(categorical=["c"], **KEYS),
        linear(intercept=False, **KEYS),
        linear(model="group_by_regression", features=[], categorical=["c", "x"], **KEYS),
    ],
    ids=["linear", "no intercept", "group-by"],
)
def test_errors(target, rows, spec):
    def errors(part, fits):
        scorers = (sk.root_mean_squared_error, sk.mean_absolute_error, sk.r2_score)
        values = (score(part.y, fits, sample_weight=part.w) for score in scorers)
        return dict(zip(("rmse", "mae", "r_squared"), values, strict=True))

    target.add("t", rows)
    for part, trained, found in splits(rows, target.run(spec)):
        mean = np.full(len(part), np.average(trained.y, weights=trained.w))
        assert_agree(found, errors(part, part.prediction), errors(part, mean), len(part))


@pytest.mark.parametrize("threshold", [None, 0.25])
def test_two_outcomes(target, rows, threshold):
    def measures(part, p):
        says, weights = (p >= (threshold or 0.5)) * 1, {"sample_weight": part.w}
        return {
            "auc": sk.roc_auc_score(part.z, p, **weights),
            "log_loss": sk.log_loss(part.z, p, **weights),
            "brier": sk.brier_score_loss(part.z, p, **weights),
            "accuracy": sk.accuracy_score(part.z, says, **weights),
            "precision": sk.precision_score(part.z, says, **weights) if says.any() else None,
            "recall": sk.recall_score(part.z, says, **weights),
        }

    target.add("t", rows)
    outputs = target.run(logistic(target="z", categorical=["c"], threshold=threshold, **KEYS))
    for part, trained, found in splits(rows, outputs):
        mean = np.full(len(part), np.average(trained.z, weights=trained.w))
        assert_agree(found, measures(part, part.probability), measures(part, mean), len(part))
        assert (part.prediction == (part.probability >= (threshold or 0.5))).all()


def test_several_classes(target, rows):
    def measures(part, p):
        return {
            "log_loss": sk.log_loss(part.m, p, sample_weight=part.w),
            "accuracy": sk.accuracy_score(part.m, p.idxmax(axis=1), sample_weight=part.w),
        }

    target.add("t", rows)
    for long, trained, found in splits(rows, target.run(multinomial(target="m", **KEYS))):
        p = long.pivot(index="id", columns="class", values="probability")
        shares = trained.groupby("m").w.sum() / trained.w.sum()
        part = rows.loc[p.index]
        assert_agree(found, measures(part, p), measures(part, 0 * p + shares), len(part))


def test_deciles(target, rows):
    rows = rows.assign(x=rows.y, year=np.where(rows.id < 100, 4, 0))
    target.add("t", rows)
    outputs = target.run(logistic(target="z", test=LATER, predict={"keep": "id"}))
    held = pd.DataFrame(outputs["predictions"][:100]).sort_values("probability", ascending=False)
    tenths = held.groupby(np.arange(100) // 10)[["probability", "actual"]].mean()
    found = outputs["deciles"]
    assert (column(found, "decile"), column(found, "n")) == ([*range(1, 11)], [10] * 10)
    assert column(found, "predicted") == approx(list(tenths.probability), rel=1e-9)
    assert column(found, "lift") == approx(list(tenths.actual / held.actual.mean()), rel=1e-9)


def test_no_test_row_reaches_the_fit(target, rows):
    rows = rows.assign(x=rows.x.where(rows.id % 7 > 0))
    spec = logistic(target="z", categorical=["c"], missing="impute", max_iterations=8)
    target.add("t", rows[rows.year < 4])
    alone = target.run(spec)
    odd = rows[rows.year >= 4].assign(x=1e6, c="a", z=2)
    target.add("t", pd.concat([rows[rows.year < 4], odd]))
    beside = target.run(spec | {"test": LATER})
    for name in ("coefficients", "summary", "scoring", "notes"):
        assert beside[name] == nearly_rows(alone[name], 1e-12)


def test_test_rows_that_cannot_be_scored_are_noted(duck, rows):
    odd = [rows[:2].assign(year=5, c="new"), rows[:3].assign(year=5, g="late")]
    duck.add("t", pd.concat([rows, *odd]))
    outputs = duck.run(linear(categorical=["c"], group_by="g", test=LATER))
    assert sum(n for *_, name, n in noted(outputs["notes"]) if name == "c") == 2
    assert ("late", "unscored_test_rows", "g", 3) in noted(outputs["notes"])
    assert sum(row["value"] for row in outputs["metrics"] if row["metric"] == "n") == 400


@pytest.mark.parametrize("features", [["x"], ["w", "x"], []], ids=["few", "many", "none"])
def test_a_fraction_is_the_same_rows_on_each_engine_in_any_order(duck, target, rows, features):
    spec = linear(features=features, categorical=["c"], test={"fraction": 0.3}, l2=1)
    duck.add("t", rows)
    expected = duck.run(spec)["metrics"]
    target.add("t", rows.sample(frac=1, random_state=1))
    assert target.run(spec)["metrics"] == nearly_rows(expected, 1e-9)
    assert measured(expected, "test")["n"][0] == approx(120, abs=30)


@pytest.mark.parametrize("n_values", [1, 3, 1000, 200_000])
def test_a_fraction_is_fair_however_the_rows_repeat(duck, n_values):
    rng = np.random.default_rng(n_values)
    x = rng.integers(0, n_values, 200_000)
    duck.add("t", {"x": x, "y": (rng.random(200_000) < 0.3) * 1})
    sizes = []
    for seed in (1, 2):
        outputs = duck.run(linear(test={"fraction": 0.2, "seed": seed}, l2=1))
        found = measured(outputs["metrics"], "test")
        assert found["n"][0] == approx(40_000, rel=0.05)
        assert found["rmse"][1] == approx(np.sqrt(0.3 * 0.7), rel=0.01)
        sizes.append(found["n"][0])
    assert sizes[0] != sizes[1]


def held_out(target, **keys):
    """The test rows' count and mean id, which differ between any two draws but by a fluke."""
    found = measured(target.run(linear(target="id", l2=1, **keys))["metrics"], "test")
    return found["n"][0], found["mae"][1]


@pytest.mark.parametrize("key", ["id", "name", ["g", "name"]], ids=str)
def test_with_a_key_nothing_else_moves_the_split(duck, target, rows, key):
    rows = rows.assign(name=[f"Zoë 東{n % 150} " for n in range(400)])
    test = {"fraction": 0.3, "by": key}
    duck.add("t", rows)
    expected = held_out(duck, test=test)
    target.add("t", rows.assign(x=rows.y).sample(frac=1, random_state=1))
    assert held_out(target, test=test, features=["w", "x"]) == approx(expected, rel=1e-12)
    assert expected[0] == approx(120, abs=40)


@pytest.mark.parametrize("spelling", ["{}", "{}000", "C-{:08d}", "{:x}@example.org"])
def test_keys_are_drawn_fairly_and_keep_their_rows_together(duck, spelling):
    duck.add("t", {"k": [spelling.format(n // 7) for n in range(140_000)], "id": range(140_000)})
    sizes = [
        held_out(duck, features=[], test={"fraction": 0.2, "by": "k", "seed": seed})[0]
        for seed in (1, 2)
    ]
    # Four standard deviations of a binomial count of 20,000 keys.
    assert sizes == [approx(28_000, abs=7 * 227)] * 2
    assert sizes[0] != sizes[1] and sizes[0] % 7 == sizes[1] % 7 == 0


def test_a_row_without_the_key_is_skipped_and_noted(duck, rows):
    duck.add("t", rows.assign(k=rows.id.where(rows.id >= 5)))
    outputs = duck.run(linear(test={"fraction": 0.3, "by": "k"}))
    assert noted(outputs["notes"]) == [("skipped_rows", "k", 5)]


def test_a_fraction_without_a_key_gets_advice():
    def advice(test):
        return "".join(map(str, sqlgen.load(linear(test=test)).advice()))

    assert "test: without 'by', other rows are held out" in advice(0.2)
    assert advice({"fraction": 0.2, "by": "id"}) == advice(LATER) == ""


def test_a_key_needs_a_fraction():
    with pytest.raises(sqlgen.SpecError, match="no effect without 'fraction'"):
        sqlgen.load(linear(test=LATER | {"by": "id"}))


def test_a_retrain_that_fails_require_leaves_the_outputs(target, rows):
    spec = linear(group_by="g", test=LATER, require={"r_squared": {"min": 0.3}, "n": {"min": 5}})
    target.add("t", rows)
    before = target.run(spec)
    for change, message in [
        ("y = w", r"test r_squared for g = b is -?0\.\d+, and must be at least 0\.3\. The earlier"),
        ("year = 0", r"test n for g = b is 0"),
    ]:
        target.sql(f"UPDATE t SET {change} WHERE g = 'b'")
        with pytest.raises(sqlgen.RunError, match=message):
            target.run(spec)
        assert target.outputs(target.compile(spec)) == before


@pytest.mark.slow
def test_verify_and_the_self_test_take_a_sample_that_fails_require(rows, tmp_path, duck):
    rows.to_csv(tmp_path / "t.csv", index=False)
    spec = logistic(source={"file": str(tmp_path / "t.csv")}, target="z", max_iterations=8)
    spec |= {"test": 0.3, "require": {"auc": {"min": 0.999}}}
    assert "without 'require': ok" in str(sqlgen.verify(spec, "duckdb"))
    unguarded = sqlgen.compile(spec | {"require": None}, "duckdb")
    with pytest.raises(sqlgen.VerificationError, match="It published"):
        sqlgen.verify(spec, script=unguarded)
    with pytest.warns(sqlgen.SampleWarning, match="leaves that check out"):
        assert "passed" in duck.execute(sqlgen.compile(spec, "duckdb", self_test=True))
