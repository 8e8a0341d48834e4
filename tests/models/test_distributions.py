"""The t and F distributions in SQL, against 50-digit arithmetic."""

from decimal import Decimal
from itertools import product

import mpmath
import pytest
from pytest import approx

from tests.support.specs import linear

TEMPLATE = """
{% import 'lib/distributions.sql.j2' as distributions with context %}
{% call table('tests', '') %}
  SELECT CAST(id AS BIGINT) AS id, CAST(f AS DOUBLE) AS f,
    CAST(df1 AS BIGINT) AS df1, CAST(df2 AS BIGINT) AS df2
  FROM "t"
{% endcall %}
{{ distributions.f_p_values('p_values', '', 'tests', ['id']) }}
{% call distributions.t_quantiles(spec.significance) %} SELECT df2 AS df FROM tests {% endcall %}
{% call output('p', '', order='id') %} SELECT id, p_value FROM p_values {% endcall %}
{% call output('t', '', order='df') %} SELECT df, t FROM t_quantiles {% endcall %}
"""
DEGREES = [1, 2, 3, 7, 30, 1000, 5_000_000, 3_000_000_000]


def upper_tail(f, df1, df2):
    """mpmath's incomplete beta stalls for a large df2, where its series is summed instead."""
    with mpmath.workdps(50):
        a, b, f = mpmath.mpf(df1) / 2, mpmath.mpf(df2) / 2, mpmath.mpf(f)
        if df2 <= 1000:
            return float(mpmath.betainc(b, a, 0, b / (b + a * f), regularized=True))
        x = a * f / (b + a * f)
        front = x**a * (1 - x) ** b / (a * mpmath.beta(a, b))
        if front < 1e-310 and f > 1:
            return 0.0
        with mpmath.workdps(400):
            x = a * f / (b + a * f)
            front = x**a * (1 - x) ** b / (a * mpmath.beta(a, b))
            return float(1 - front * mpmath.hyp2f1(a + b, 1, a + 1, x))


def run(target, cases, confidence=0.95):
    f, df1, df2 = zip(*cases, strict=True)
    target.add("t", {"id": range(len(cases)), "f": f, "df1": df1, "df2": df2})
    return target.run(linear(confidence=confidence), TEMPLATE)


def test_p_values_are_right_to_nine_digits(target):
    statistics = [0, 1e-12, 0.01, 0.5, 0.999, 1, 1.2, 3.84, 25, 400, 1200, 1e8, 1e30]
    cases = list(product(statistics, [1, 2, 9, 250], DEGREES))
    found = [row["p_value"] for row in run(target, cases)["p"]]
    assert found == approx([upper_tail(*case) for case in cases], rel=1e-9, abs=1e-300)


@pytest.mark.parametrize("confidence", [0.001, 0.5, 0.95, 0.9949, 0.999999999])
def test_quantiles_invert_the_tail(target, confidence):
    degrees = sorted({*DEGREES, *range(1, 24), 45, 90, 200})
    rows = run(target, [(1, 1, df) for df in degrees], confidence)["t"]
    assert [row["df"] for row in rows] == degrees
    alpha = float(1 - Decimal(str(confidence)))
    for row in rows:
        below, above = (upper_tail((row["t"] * (1 + e)) ** 2, 1, row["df"]) for e in (-1e-9, 1e-9))
        assert below > alpha > above, row
