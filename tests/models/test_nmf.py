"""NMF against scikit-learn, known errors and awkward matrices."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from sklearn.decomposition import non_negative_factorization

import sqlgen
from tests.support.specs import by, column

SMALL = np.array([[26.0, 34, 42], [36, 48, 60]])
SOLVERS = ["hals", "multiplicative"]


def nmf(**keys):
    spec = {"model": "nmf", "source": "t", "row": "r", "column": "c", "value": "v"}
    return spec | {"rank": 2, "missing": "zero"} | keys


def cells(matrix):
    """NaN is a cell that is not stored."""
    rows, columns = np.nonzero(~np.isnan(matrix))
    return pd.DataFrame({"r": rows, "c": columns, "v": matrix[rows, columns]})


def factors(found):
    return [
        pd.DataFrame(found[name])
        .pivot(index=key, columns="factor", values="weight")
        .to_numpy(copy=True)
        for name, key in (("row_factors", "r"), ("column_factors", "c"))
    ]


def assert_never_rises(found):
    losses = np.array(column(found["history"], "loss"))
    assert np.all(np.diff(losses) <= 1e-12 * losses[0])


@pytest.mark.parametrize(("missing", "loops"), [("zero", "unrolled"), ("ignore", "auto")])
def test_the_small_matrix(target, missing, loops):
    target.add("t", cells(SMALL))
    found = target.run(nmf(missing=missing, max_iterations=15), loops=loops)
    w, h = factors(found)
    assert np.sum((SMALL - w @ h.T) ** 2) == approx(found["summary"][0]["sse"], abs=1e-9)
    assert found["summary"][0]["sse"] < 0.01
    assert min(w.min(), h.min()) >= 0
    assert_never_rises(found)


def test_a_multiplicative_round_is_scikit_learns(duck):
    matrix = np.random.default_rng(0).poisson(1.0, (12, 9)) * 1.0
    duck.add("t", cells(np.where(matrix > 0, matrix, np.nan)))
    spec = nmf(solver="multiplicative", rank=3, tolerance=0)
    w, h = factors(duck.run(spec | {"max_iterations": 1}))
    # scikit-learn updates its first factor first, so it gets the transposed problem.
    h, w, _ = non_negative_factorization(
        matrix.T, h, w.T.copy(), 3, init="custom", solver="mu", max_iter=9, tol=0
    )
    found = factors(duck.run(spec | {"max_iterations": 10}))
    assert found[0] == approx(w.T, rel=1e-9) and found[1] == approx(h, rel=1e-9)


def test_digits(duck, public_data):
    rows = pd.read_csv(public_data / "digits.csv").set_axis(["r", "c", "v"], axis=1)
    duck.add("t", rows)
    found = duck.run(nmf(rank=10))
    w, h = factors(found)
    matrix = rows.pivot(index="r", columns="c", values="v").to_numpy()
    assert np.linalg.norm(matrix - w @ h.T) / np.linalg.norm(matrix) <= 0.335
    assert_never_rises(found)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_movielens(duck, public_data):
    rows = pd.read_csv(public_data / "movielens_ratings.csv").set_axis([*"rcv", "time"], axis=1)
    train = rows[rows.index % 5 != 4]
    duck.add("t", train)
    duck.add("later", rows.drop(train.index))
    keys = {"predict": {"table": "later", "keep": ["v"]}, "top_n": 10}
    found = duck.run(nmf(rank=10, missing="ignore", **keys))

    guesses, advice = pd.DataFrame(found["predictions"]), pd.DataFrame(found["recommendations"])
    assert (guesses.prediction.notna() == guesses.c.isin(train.c)).all()
    assert ((guesses.prediction - guesses.v) ** 2).mean() ** 0.5 <= 0.88
    assert len(advice) == 610 * 10 and advice.merge(train, on=["r", "c"]).empty
    assert advice.c.map(train.c.value_counts()).min() >= 10
    assert column(found["summary"], "status") == ["ok"]
    assert_never_rises(found)


def test_recommendations_are_the_best_of_all_unseen_columns(target):
    rng = np.random.default_rng(1)
    matrix = rng.poisson(rng.gamma(0.5, 1, (15, 3)) @ rng.gamma(0.5, 1, (3, 150))) * 1.0
    target.add("t", cells(matrix))
    found = target.run(nmf(rank=3, top_n=8, max_iterations=3))
    w, h = factors(found)
    scores = np.where(matrix > 0, -1, w @ h.T)
    for row, advice in by(found["recommendations"], "r").items():
        assert column(advice, "rank") == list(range(1, 9))
        assert column(advice, "score") == approx(np.sort(scores[row])[::-1][:8])
        assert column(advice, "score") == approx(scores[row, column(advice, "c")])
    assert len(found["recommendations"]) == 15 * 8


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.slow
def test_two_thousand_rounds_on_postgres(postgres, solver):
    """Most weights of this matrix shrink toward 0 without end."""
    postgres.add(
        "t", cells(np.array([[5.0, 0, 0, 1e-30], [0, 3, 0, 0], [0, 0, 0, 0], [1, 1, 1, 0]]))
    )
    found = postgres.run(nmf(solver=solver, max_iterations=2000, tolerance=0))
    assert column(found["summary"], "iterations") == [2000]
    assert min(factor.min() for factor in factors(found)) == 0
    assert_never_rises(found)


@pytest.mark.parametrize(("missing", "merged"), [("zero", 6), ("ignore", 3)])
def test_text_keys_duplicates_nulls_and_a_row_of_zeros(target, missing, merged):
    rows = [("é", "007", 2), ("é", "007", 4), ("é", "7", 1), ("nil", "007", 0), ("nil", "7", 0)]
    target.add("t", pd.DataFrame([*rows, (None, "7", 9), ("é", "x", None)], columns=[*"rcv"]))
    found = target.run(nmf(missing=missing, rank=1, max_iterations=20, predict={}))
    guesses = {(row["r"], row["c"]): row["prediction"] for row in found["predictions"]}
    expected = {("é", "007"): merged, ("é", "7"): 1, ("nil", "007"): 0, ("nil", "7"): 0}
    assert guesses == approx(expected | {(None, "7"): None, ("é", "x"): None}, abs=1e-4)
    assert len(found["predictions"]) == 7
    assert (found["summary"][0]["n_cells"], found["summary"][0]["n_skipped"]) == (4, 2)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [0, 1e-30, 1e30])
def test_the_scale_of_the_values_does_not_matter(postgres, solver, scale):
    spec, matrix = nmf(solver=solver, missing="ignore", max_iterations=5), SMALL.copy()
    matrix[0, 0] = np.nan
    postgres.add("t", cells(matrix))
    [plain] = postgres.run(spec)["summary"]
    postgres.add("t", cells(matrix * scale))
    assert postgres.run(spec)["summary"][0]["rmse"] == approx(
        plain["rmse"] * scale, rel=1e-6, abs=0
    )


def test_a_negative_value_is_named(target):
    target.add("t", {"r": ["a", "b"], "c": [1, 17], "v": [1.0, -0.5]})
    with pytest.raises(sqlgen.RunError, match="one at r = b, c = 17"):
        target.run(nmf(max_iterations=1))


def test_the_predict_stage_needs_only_the_stored_factors(target):
    target.add("t", cells(SMALL))
    spec = nmf(predict={"table": "pairs", "keep": "note"}, clip=[30, 100], max_iterations=15)
    target.run(spec, stage="fit")
    target.sql("DROP TABLE t")
    target.add("pairs", {"r": [0, 1, 1, 5], "c": [0, 2, 2, 0], "note": [*"abcd"]})
    found = target.run(spec, stage="predict")
    assert list(found) == ["predictions", "score_notes"]
    assert column(found["predictions"], "prediction") == approx([30, 60, 60, None], abs=0.1)


@pytest.mark.parametrize("missing", ["zero", "ignore"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_microsoft_accepts_each_solver(microsoft, solver, missing):
    script = sqlgen.compile(nmf(solver=solver, missing=missing, predict={}), "tsql")
    assert microsoft.faults(script, "CREATE TABLE t (r INT, c INT, v FLOAT);") == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"missing": None}, "missing: the value is missing"),
        ({"column": "r"}, "listed twice"),
        ({"missing": "ignore", "solver": "hals", "rank": 41}, "Choose multiplicative"),
        ({"max_iterations": 10_001}, "at most 10000"),
        ({"tolerance": 2}, "at most 1"),
        ({"clip": [5, 1]}, "the lowest and the highest"),
    ],
)
def test_a_bad_spec_is_refused(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(nmf(**keys))


@pytest.mark.slow
@settings(max_examples=8)
@given(
    keys=st.fixed_dictionaries(
        {
            "solver": st.sampled_from(SOLVERS),
            "missing": st.sampled_from(["zero", "ignore"]),
            "rank": st.integers(1, 4),
            "l2": st.sampled_from([None, 0.3]),
            "seed": st.integers(0, 1000),
        }
    ),
    dialect=st.sampled_from(["duckdb", "tsql"]),
)
def test_any_factorisation_verifies(tmp_path_factory, keys, dialect):
    file = tmp_path_factory.mktemp("nmf") / "t.csv"
    matrix = np.random.default_rng(keys["seed"]).poisson(2.0, (12, 11)) * 1.0
    cells(matrix).sample(frac=0.7, random_state=0).to_csv(file, index=False)
    spec = nmf(source={"file": str(file)}, max_iterations=3, top_n=2, predict={}, **keys)
    assert sqlgen.verify(spec, dialect).ok
