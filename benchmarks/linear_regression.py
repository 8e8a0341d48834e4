"""Linear regression in DuckDB, against fetching the rows and fitting them in Python."""

from regression import compare
from sklearn.linear_model import LinearRegression


def make_target(signal, rng):
    return 5 + 3 * signal + rng.normal(0, 2, len(signal))


def scikit_learn(x, y):
    model = LinearRegression(copy_X=False).fit(x, y)
    return [model.intercept_, *model.coef_]


if __name__ == "__main__":
    compare("linear_regression", make_target, {"scikit-learn": (scikit_learn, 1e-8)})
