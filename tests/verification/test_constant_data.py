"""Where the target never varies, all that is left is rounding, and `verify` must not judge that."""

import numpy as np
import pandas as pd
import pytest

import sqlgen
from tests.support.specs import forecast, linear

CONSTANTS = [1, 0.1, 0.3, 0.7, 7e-5]
slow = pytest.mark.slow


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"model": "glm", "family": "gamma"},
        pytest.param({"l1": 1}, marks=slow),
        pytest.param({"solver": "gradient_descent", "max_iterations": 9}, marks=slow),
        pytest.param({"model": "glm", "family": "tweedie"}, marks=slow),
        pytest.param({"model": "glm", "family": "binomial"}, marks=slow),
    ],
    ids=lambda keys: "-".join(map(str, keys.values())),
)
def test_a_constant_group(tmp_path, keys):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"y": CONSTANTS * 30, "x": rng.normal(size=150)})
    rows.assign(g=rows.y, w=rng.uniform(0.5, 2, 150)).to_csv(tmp_path / "t.csv", index=False)
    spec = linear(source={"file": str(tmp_path / "t.csv")}, group_by="g", weights="w", test=0.2)
    assert sqlgen.verify(spec | keys, "duckdb").ok


@slow
def test_a_constant_series(tmp_path, postgres):
    weeks = pd.date_range("2022-01-03", periods=130, freq="7D")
    series = (
        pd.DataFrame({"k": y, "t": weeks[9 * n :], "y": y}) for n, y in enumerate([3, *CONSTANTS])
    )
    pd.concat(series).to_csv(tmp_path / "t.csv", index=False)
    spec = forecast(source={"file": str(tmp_path / "t.csv")}, series="k", frequency="week")
    assert sqlgen.verify(spec, "duckdb").ok
    assert sqlgen.verify(spec, db=postgres.url).ok
