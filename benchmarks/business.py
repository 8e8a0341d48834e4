"""Counts, the lasso and fixed effects, against peers that fetch the rows first."""

import numpy as np
import statsmodels.api as sm
from harness import database
from regression import compare, features, fetched, fitter, generated_rows
from sklearn.linear_model import Lasso


def poisson(size):
    """Skewed features, from which the script's start is not the answer."""
    count, rng = size.of(5_000_000), np.random.default_rng(1)
    columns = {name: rng.gamma(2, size=count) for name in features(10)}
    score = sum(0.15 * rng.normal() * (x - 2) for x in columns.values())
    duck = database(t=columns | {"y": 1.0 * rng.poisson(np.exp(score))})

    def theirs():
        x, y = fetched(duck)
        fit = sm.GLM(y, sm.add_constant(x), sm.families.Poisson()).fit()
        assert np.isfinite(fit.bse).all()
        return fit.params

    ours = fitter(duck, "glm", family="poisson")
    peers = [("fetch + statsmodels", theirs, 3, 1e-6)]
    return compare(f"Poisson, {count:,} x 10", ours, peers, size.repeats)


def lasso(size):
    count, alpha = size.of(5_000_000), 2.0
    duck = database(t=generated_rows("linear_regression", count))

    def theirs():
        fit = Lasso(alpha, copy_X=False).fit(*fetched(duck))
        return [fit.intercept_, *fit.coef_]

    ours = fitter(duck, "linear_regression", l1=2 * count * alpha)
    peers = [("fetch + scikit-learn", theirs, 2, 1e-4)]
    return compare(f"Lasso, {count:,} x 10", ours, peers, size.repeats)


def absorbing(size):
    import pyfixest

    count, values, rng = size.of(5_000_000), size.of(100_000), np.random.default_rng(2)
    rows, sku = generated_rows("linear_regression", count), rng.integers(0, values, count)
    effect = rng.normal(size=values)[sku]
    duck = database(t=rows | {"x0": rows["x0"] + effect, "y": rows["y"] + effect, "sku": sku})

    def theirs():
        formula = f"y ~ {' + '.join(features(10))} | sku"
        rows = duck.execute("FROM t").df()
        return pyfixest.feols(formula, rows, vcov="iid", copy_data=False, lean=True).coef()

    ours = fitter(duck, "linear_regression", absorb="sku")
    peers = [("fetch + pyfixest", theirs, 1, 1e-6)]
    return compare(f"Linear, {count:,} x 10, absorbing {values:,}", ours, peers, size.repeats)
