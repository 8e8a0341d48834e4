"""The random numbers, as the SQL computes them."""

import numpy as np
import pytest
from scipy import stats

from sqlgen.verification.reference.random import RANGE, draw
from tests.support.specs import column, linear

TEMPLATE = """
{% import 'lib/random.sql.j2' as random %}
{% call output('draws', '', order='a, b, c') %}
  WITH {{ random.draw('drawn', '"t"', ['a', 'b', 'c'], spec.seed, ['a', 'b', 'c']) }}
  SELECT a, b, c, u FROM drawn
{% endcall %}
"""
# Seeds, trials, days and orders.
UNIFORM = np.array([draw(seed, *np.ogrid[:5000, 1:21, :4]) for seed in range(1, 5)]) / RANGE


def test_every_engine_draws_the_documented_numbers(target):
    counters = np.array([[0, 0, 0], [1, 2, 3], [99_999, 365, 1000], [2**31 - 1] * 3]).T
    target.add("t", dict(zip("abc", counters, strict=True)))
    found = target.run(linear(seed=2**31 - 1001), TEMPLATE)["draws"]
    assert column(found, "u") == list(draw(2**31 - 1001, *counters))


def test_the_draws_are_uniform():
    for values in (UNIFORM.ravel(), UNIFORM[0, :, 0, 0], UNIFORM[:, :50].ravel()):
        assert stats.kstest(values, "uniform").pvalue > 0.001
        assert stats.chisquare(np.bincount((values * 97).astype(int))).pvalue > 0.001


@pytest.mark.parametrize("axis", range(4), ids=["seeds", "trials", "days", "orders"])
@pytest.mark.parametrize("lag", [1, 2])
def test_neighbouring_draws_are_independent(axis, lag):
    values = np.moveaxis(UNIFORM, axis, 0)
    first, second = values[:-lag].ravel(), values[lag:].ravel()
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / np.sqrt(len(first))
    assert stats.chi2_contingency(np.histogram2d(first, second, bins=20)[0]).pvalue > 0.001
