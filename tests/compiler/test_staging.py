"""Where CTEs are inlined, a statement that would read too many tables stores a part first."""

from contextlib import closing

import pytest

import sqlgen
from sqlgen import RunError
from sqlgen.verification.replay import Replay
from tests.support.specs import linear
from tests.support.targets import Replayed

SOURCE = 'SELECT k, CAST(n AS BIGINT) AS n FROM "t"'
STORED = f"{{% call table('rows_0', '') %}} {SOURCE} {{% endcall %}}"
# Each level reads the one before it twice, so the last reads the first 64 times.
DOUBLING = """
    {% for level in range(6) %}
      {% call view('rows_%d' % (level + 1), '') %}
        SELECT a.n, a.v + b.v AS v, 'kept' AS unnamed
        FROM rows_{{ level }} AS a JOIN rows_{{ level }} AS b ON b.n = a.n
      {% endcall %}
    {% endfor %}
"""
ONES = """
    {% call table('rows_0', '') %} SELECT CAST(n AS BIGINT) AS n, 1 AS v FROM "t" {% endcall %}
"""


@pytest.fixture(params=["tsql", "bigquery", "sql_server"])
def inlining(request):
    """Each replay refuses a statement that reads too many tables."""
    if request.param == "sql_server":
        target = request.getfixturevalue("sql_server")
        target.add("t", {"k": ["a", "b"], "n": [1, 2]})
        yield target
        return
    with closing(Replayed(request.param)) as target:
        target.add("t", {"k": ["a", "b"], "n": [1, 2]})
        yield target


def rows_of(target, template):
    return [tuple(row.values()) for row in target.run(linear(), template)["v"]]


def test_a_view_that_is_read_repeatedly_is_stored(inlining):
    output = "{% call output('v', '', order='n') %} SELECT * FROM rows_6 {% endcall %}"
    assert rows_of(inlining, ONES + DOUBLING + output) == [(1, 64, "kept"), (2, 64, "kept")]


def test_in_a_loop_it_is_stored_anew_in_each_round(inlining):
    loop = """
        {% call repeat('growth', '', rounds=3) %}
          {% call table('rows_0', '') %} SELECT n, v FROM rows_6 {% endcall %}
          {% call continue_if() %} SELECT 1 FROM rows_0 {% endcall %}
        {% endcall %}
        {% call output('v', '', order='n') %} SELECT n, v FROM rows_0 {% endcall %}
    """
    assert rows_of(inlining, ONES + DOUBLING + loop) == [(1, 64**3), (2, 64**3)]


def test_a_long_union_is_stored_in_parts_with_its_keys(inlining):
    union = """
        {% call output('v', '', order='i, k') %}
          WITH listed AS (
            SELECT NULL AS k, 0 AS i, 'first' AS label FROM rows_0 WHERE n = 1
            {% for i in range(1, 60) %}
              UNION ALL SELECT k, {{ i }}, CAST(n AS TEXT) FROM rows_0
            {% endfor %}
          )
          SELECT k, i, label FROM listed
        {% endcall %}
    """
    expected = [(k, i, label) for i in range(1, 60) for k, label in ("a1", "b2")]
    assert rows_of(inlining, STORED + union) == [(None, 0, "first"), *expected]


def test_a_users_table_is_not_copied_for_that(tsql):
    joined = """
        {% call view('wide', '') %}
          SELECT a.n FROM "t" AS s JOIN rows_0 AS a ON a.n = s.n JOIN rows_0 AS b ON b.n = s.n
        {% endcall %}
        {% call output('v', '') %} {{ (['SELECT n FROM wide'] * 13) | join(' UNION ALL ') }}
        {% endcall %}
    """
    assert "staged" not in tsql.compile(linear(), STORED + joined).text


@pytest.mark.parametrize(("dialect", "table"), [("tsql", "#sqlgen_a"), ("bigquery", "sqlgen_a")])
def test_verify_counts_the_reads_with_every_cte_inlined(dialect, table):
    def statement(uses):
        six = " CROSS JOIN ".join(f"{table} AS a{n}" for n in range(6))
        union = " UNION ALL ".join(["SELECT one FROM six"] * uses)
        return f"WITH six AS (SELECT 1 AS one FROM {six}) {union};"

    script = sqlgen.compile(linear(), dialect)
    Replay(f"{script}\n{statement(5)}", dialect)
    with pytest.raises(RunError, match=r"at most 32 work tables, .* reads 36"):
        Replay(f"{script}\n{statement(6)}", dialect)
