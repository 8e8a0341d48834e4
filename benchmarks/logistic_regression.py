"""Logistic regression in DuckDB, against fetching the rows and fitting them in Python."""

import numpy as np
import statsmodels.api as sm
from regression import compare
from scipy.special import expit
from sklearn.linear_model import LogisticRegression


def make_target(signal, rng):
    return (rng.random(len(signal)) < expit(0.5 * signal - 0.5)).astype("int32")


def statsmodels(x, y):
    fit = sm.Logit(y, sm.add_constant(x)).fit(disp=False)
    assert np.isfinite(fit.bse).all()
    return fit.params


def scikit_learn(x, y):
    model = LogisticRegression(C=np.inf, solver="newton-cholesky").fit(x, y)
    return [*model.intercept_, *model.coef_[0]]


if __name__ == "__main__":
    # scikit-learn stops early by default, and computes no standard errors.
    peers = {
        "statsmodels": (statsmodels, 1e-8),
        "scikit-learn newton-cholesky": (scikit_learn, 1e-2),
    }
    compare("logistic_regression", make_target, peers)
