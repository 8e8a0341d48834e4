"""NMF's offsets, computed values, notes and held-out metrics."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn import metrics as sk

from tests.support.specs import column, measured, nearly_rows, noted

NMF = {"model": "nmf", "source": "t", "row": "r", "column": "c", "value": "v"}
LATER = {"where": "is_later = 1"}


def ratings(seed, n_rows, n_columns, count):
    """A generous or harsh rater, a good or poor item, and noise."""
    rng = np.random.default_rng(seed)
    r, c = np.divmod(rng.choice(n_rows * n_columns, count, replace=False), n_columns)
    v = 3.4 + rng.normal(0, 0.5, n_rows)[r] + rng.normal(0, 0.5, n_columns)[c]
    v = np.clip(np.round(v + rng.normal(0, 0.7, count)), 1, 5)
    return pd.DataFrame({"r": r, "c": c, "v": v, "is_later": (rng.random(count) < 0.2) * 1})


@pytest.mark.parametrize("solver", ["hals", "multiplicative"])
@pytest.mark.slow
def test_offsets_beat_the_mean_where_plain_factors_lose_to_it(duck, solver):
    duck.add("t", ratings(1, 400, 120, 2600))
    spec = NMF | {"missing": "ignore", "clip": [1, 5], "test": LATER, "max_iterations": 15}
    plain, offset = duck.run(spec), duck.run(spec | {"offsets": True, "solver": solver})
    rmse, of_mean = measured(offset["metrics"], "test")["rmse"]
    assert rmse < 0.88 * of_mean < measured(plain["metrics"], "test")["rmse"][0]
    assert "too_sparse" in column(plain["notes"], "code") and offset["notes"] == []
    losses = column(offset["history"], "loss")
    assert losses == sorted(losses, reverse=True)


def test_predictions_metrics_and_advice_follow_from_the_published_tables(target):
    rows = pd.concat(
        [ratings(2, 20, 70, 600), pd.DataFrame([(99, 0, 5, 1)], columns=[*"rcv", "is_later"])]
    )
    target.add("t", rows)
    spec = NMF | {"missing": "ignore", "offsets": True, "rank": 2, "l2": 0.05, "max_iterations": 3}
    spec |= {"test": LATER, "top_n": 4, "min_count": 1, "predict": {"keep": "is_later"}}

    outputs = target.run(spec)

    w, h = (
        pd.DataFrame(outputs[f"{side}_factors"]).pivot(index=key, columns="factor", values="weight")
        for side, key in (("row", "r"), ("column", "c"))
    )
    offsets = {(row["r"], row["c"]): row["offset"] for row in outputs["offsets"]}
    train = rows[rows.is_later == 0]
    assert offsets[None, None] == approx(train.v.mean()) and min(w.min().min(), h.min().min()) >= 0
    fits = w @ h.T + train.v.mean()
    fits += np.add.outer([offsets[r, None] for r in w.index], [offsets[None, c] for c in h.index])
    scored = pd.DataFrame(outputs["predictions"])
    assert list(scored.prediction[:-1]) == approx(
        [fits.at[r, c] for r, c in zip(scored.r[:-1], scored.c[:-1], strict=True)]
    )
    assert scored.prediction.iloc[-1] == approx(train.v.mean() + offsets[None, 0])
    assert noted(outputs["score_notes"]) == [("unseen_key", "r", 1)]
    assert target.run(spec, stage="predict")["predictions"] == list(
        map(approx, outputs["predictions"])
    )

    held, found = scored[scored.is_later == 1], measured(outputs["metrics"], "test")
    guesses = held.prediction, np.full(len(held), train.v.mean())
    for name, score in [
        ("rmse", sk.root_mean_squared_error),
        ("mae", sk.mean_absolute_error),
        ("r_squared", sk.r2_score),
    ]:
        assert found[name] == approx([score(held.actual, guess) for guess in guesses], rel=1e-9)

    popular = sorted(h.index, key=lambda c: (-(train.c == c).sum(), str(c)))
    hits = []
    for r, wanted in held[held.r < 99].groupby("r").c:
        unseen = fits.loc[r].drop(train.c[train.r == r])
        advised = [row["c"] for row in outputs["recommendations"] if row["r"] == r]
        assert advised == list(unseen.nlargest(4).index)
        plain = [c for c in popular if c in unseen.index][:4]
        hits.append([wanted.isin(advised).sum(), wanted.isin(plain).sum(), len(wanted)])
    hits = np.array(hits)
    assert found["precision_at_n"] == approx(hits[:, :2].mean(axis=0) / 4, rel=1e-9)
    assert found["recall_at_n"] == approx((hits[:, :2] / hits[:, 2:]).mean(axis=0), rel=1e-9)


def test_a_fraction_is_the_same_cells_everywhere_and_stays_out_of_the_fit(duck, target):
    rows = ratings(3, 15, 15, 150)
    spec = NMF | {"missing": "zero", "rank": 2, "max_iterations": 2, "test": {"fraction": 0.2}}
    duck.add("t", rows)
    expected = duck.run(spec)
    target.add("t", rows[::-1])
    assert target.run(spec)["metrics"] == nearly_rows(expected["metrics"], 1e-9)
    n_trained = measured(expected["metrics"], "train")["n"][0]
    assert column(expected["summary"], "n_cells") == [n_trained] and 105 < n_trained < 135


def test_a_bulk_buyer_is_noted_and_the_advice_mends_the_recommendations(duck):
    rng = np.random.default_rng(4)
    r = np.repeat(np.arange(90), 5)
    c = np.concatenate([10 * (n % 3) + rng.choice(10, 5, replace=False) for n in range(90)])
    v = np.r_[600, rng.integers(1, 4, 448), 900]
    duck.add("t", {"r": r, "c": c, "v": v})
    spec = NMF | {"missing": "zero", "rank": 3, "top_n": 3, "max_iterations": 30}
    assert noted(duck.run(spec)["notes"]) == [("outlier", "v", 2)]
    tamed = duck.run(spec | {"value": {"name": "log_value", "expr": "ln(1 + v)"}})
    assert tamed["notes"] == []
    assert all(row["c"] // 10 == row["r"] % 3 for row in tamed["recommendations"])


@pytest.mark.slow
@pytest.mark.exhaustive
def test_movielens_with_offsets(duck, public_data):
    rows = pd.read_csv(public_data / "movielens_ratings.csv").set_axis([*"rcv", "time"], axis=1)
    duck.add("t", rows.assign(is_later=(rows.index % 5 == 4) * 1))
    outputs = duck.run(NMF | {"missing": "ignore", "offsets": True, "test": LATER})
    found = measured(outputs["metrics"], "test")
    assert found["n"][0] == len(rows) // 5 and found["rmse"][0] <= 0.86
    assert column(outputs["summary"], "status") == ["ok"]
