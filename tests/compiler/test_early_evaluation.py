"""SQL Server may compute a value before it drops the row, so a filter or join protects nothing."""

import math
import re

import pytest
from pytest import approx

import sqlgen
from sqlgen import RunError
from sqlgen.verification.replay import Replay
from tests.support.specs import column, linear

# For each operation: the rule's complaint, and its values for x = 4, 0, -1000 and 1000.
OPERATIONS = {
    "1 / x": ("a divisor may be 0", [0.25, None, -0.001, 0.001]),
    "9 % n": ("a divisor may be 0", [1, None, 9, 9]),
    "SQRT(x)": ("SQRT may get", [2, 0, None, 1000**0.5]),
    "LN(x)": ("LOG may get", [math.log(4), None, None, math.log(1000)]),
    "LOG10(x)": ("LOG may get", [math.log10(4), None, None, 3]),
    "EXP(ABS(x))": ("EXP may overflow", [math.exp(4), 1, None, None]),
    "POWER(x, 1.5)": ("POWER may", [8, 0, None, 1000**1.5]),
    "POWER(x, -1)": ("POWER may", [0.25, None, -0.001, 0.001]),
    "POWER(0.25, -ABS(x))": ("POWER may", [256, 1, None, None]),
    "POWER(x, ABS(n) - 1)": ("POWER may", [64, None, None, None]),
    "POWER(x, x - n + 1.5)": ("POWER may", [8, 0, None, 1000**1.5]),
    "POWER(x, x - n + 3)": ("POWER may", [64, 0, -1e9, 1e9]),
}
FILTERED = [
    "SELECT {} AS v FROM t WHERE x > 0",
    "SELECT SUM({}) AS v FROM t JOIN u ON u.k = t.k",
    "SELECT {} AS v FROM t GROUP BY x HAVING x > 0",
    "WITH kept AS (SELECT x FROM t WHERE x > 0) SELECT {} AS v FROM kept",
    "WITH early AS (SELECT x, {} AS v FROM t) SELECT v FROM early WHERE x > 0",
]


def check(statement):
    Replay(f"SET XACT_ABORT ON;\n{statement};", "tsql")


@pytest.mark.parametrize("operation", OPERATIONS)
def test_verify_names_the_line_of_each_kind_of_operation(operation):
    with pytest.raises(RunError, match=f"^line 4: {OPERATIONS[operation][0]}"):
        check(f"SELECT\n  k,\n  {operation.replace('LN', 'LOG')} AS v\nFROM t WHERE x > 0")


@pytest.mark.parametrize("statement", FILTERED)
def test_verify_trusts_no_filter_or_join(statement):
    with pytest.raises(RunError, match="a divisor may be 0"):
        check(statement.format("1 / x"))
    check(statement.format("1 / NULLIF(x, 0)"))


@pytest.mark.parametrize(
    "value",
    [
        "CASE WHEN x > 0 THEN SUM(1 / x) END",
        "CASE WHEN x >= 0 THEN LOG(x) END",
        "CASE WHEN x > 0 OR n > 0 THEN 1 / x END",
        "CASE WHEN x > 0 THEN 1 ELSE 1 / x END",
        "CASE WHEN x <= ABS(n) THEN 0 ELSE 1 / x END",
        "CASE WHEN x > 0 THEN 1 / CAST(x AS INT) END",
        "CASE WHEN x <> 0 THEN 1 / (x * x) END",
        "1 / COUNT(x)",
        "1 / COALESCE(NULLIF(x, 0), 0)",
        "1 / EXP(-ABS(x))",
    ],
)
def test_verify_sees_through_a_guard_that_leaks(value):
    with pytest.raises(RunError, match="on a row that a filter or join drops later"):
        check(f"SELECT {value} AS v FROM t WHERE k > 0 GROUP BY x, n")


@pytest.mark.parametrize(
    "value",
    [
        "x / 7 + SQRT(x * x + ABS(n)) + POWER(x, 3)",
        "SUM(x) / COUNT(*)",
        "1 / (1 + EXP(-ABS(x)))",
        "CASE WHEN x = 0 OR n < 0 THEN 0 ELSE SQRT(n) / x END",
        "CASE WHEN ABS(x) > 1e-9 AND n > ABS(x) THEN LOG(n) / x END",
        "EXP(CASE WHEN ABS(x) > 20 THEN 20 * SIGN(x) ELSE x END)",
    ],
)
def test_verify_accepts_what_an_expression_itself_protects(value):
    check(f"SELECT {value} AS v FROM t WHERE k > 0 GROUP BY x, n")


def template(value, clause):
    return f"""
        {{% call table('typed', '') %}}
          SELECT CAST(k AS BIGINT) AS k, CAST(x AS DOUBLE) AS x, CAST(x AS BIGINT) AS n FROM "t"
        {{% endcall %}}
        {{% call output('v', '', order='k') %}}
          SELECT k, {value} FROM typed {clause}
        {{% endcall %}}
    """


def test_a_guard_is_null_only_where_the_operation_would_raise(any_tsql):
    any_tsql.add("t", {"k": range(4), "x": [4, 0, -1000, 1000]})
    values = ", ".join(f"{each} AS v{n}" for n, each in enumerate(OPERATIONS))
    found = any_tsql.run(linear(), template(values, "WHERE k >= 0"))["v"]
    for n, operation in enumerate(OPERATIONS):
        assert column(found, f"v{n}") == approx(OPERATIONS[operation][1]), operation


def test_without_a_filter_or_join_a_fault_still_stops_the_script(tsql):
    tsql.add("t", {"k": [1], "x": [0]})
    with pytest.raises(RunError, match="Division by zero"):
        tsql.run(linear(), template("1 / x AS v", ""))


def test_a_users_own_tsql_gets_the_users_filter_and_no_other_guard(tsql):
    def spec(where):
        features = [{"name": "ratio", "expr": "y / x"}]
        return linear(source={"table": "t", "where": where}, features=features, sql_dialect="tsql")

    tsql.add("t", {"x": [0, 2, 2, 2, 2], "y": [1, 2, 4, 8, 6]})
    assert re.search(r"CASE\s+WHEN x > 0\s+THEN [^;]*y / x", tsql.compile(spec("x > 0")).text)
    assert column(tsql.run(spec("x > 0"))["coefficients"], "estimate") == approx([0, 2], abs=1e-9)
    with pytest.raises(RunError, match="Division by zero"):
        tsql.run(spec("x >= 0"))


def test_a_users_query_is_left_as_it_is():
    query = "WITH r AS (SELECT a / b AS x, y FROM t WHERE b <> 0) SELECT x, SQRT(y) AS y FROM r"
    script = sqlgen.compile(linear(source={"query": query}, sql_dialect="tsql"), "tsql")
    assert "a / b AS x" in script
    assert Replay(script, "tsql").nodes
