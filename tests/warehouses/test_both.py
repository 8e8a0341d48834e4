"""What holds on BigQuery and on Snowflake alike."""

import re

import pytest
from pytest import approx

import sqlgen
from tests.compiler import test_steps as steps
from tests.compiler import test_subset as subset
from tests.support.gates import assert_a_void_fit_replaces_no_good_one
from tests.support.macros import run_exported
from tests.support.reference import assert_matches_reference
from tests.support.specs import ROOT, WAREHOUSES, column, forecast, linear, nearly
from tests.support.sqlfluff import snowflake_syntax_errors
from tests.support.targets import Replayed

POLICY = ROOT / "examples" / "reorder_policy" / "model.yaml"
TOTALS = """
{% call table('copied', '') %} SELECT CAST("t"."x" AS DOUBLE) AS x FROM "t" {% endcall %}
{% call check('', 'It is empty.') %} SELECT 1 FROM copied HAVING COUNT(*) = 0 {% endcall %}
{% call output('total', '') %} SELECT SUM(x) AS total FROM copied {% endcall %}
{% call output('notes', '') %}
  SELECT 'a' AS code, 'b' AS subject, COUNT(*) AS n, 'c' AS message FROM copied
{% endcall %}
"""
# Names that each engine would resolve otherwise than DuckDB, and forms that one of them lacks.
QUERIES = [
    "SELECT t.id AS t, u.n AS u FROM t JOIN t AS u ON u.id = t.id GROUP BY t.id, u.n",
    "SELECT n FROM (SELECT n FROM t) AS n",
    "SELECT sum(n) AS n FROM t GROUP BY flag HAVING sum(n) > 0",
    "SELECT (id + 1) * 2 AS twice FROM t GROUP BY id + 1",
    "SELECT 7 AS seven FROM t HAVING count(*) > 1",
    "SELECT 1 AS one WHERE 2 > 1",
    "SELECT id, count(*) OVER (PARTITION BY sqrt(abs(n))) AS same FROM t",
    "SELECT t.id, u.n FROM t LEFT JOIN t AS u ON u.id = 1",
    "SELECT k, x FROM (VALUES (1, NULL), (2, 3), (3, sqrt(2))) AS v (k, x)",
    "SELECT (CAST(n AS BIGINT) + 4611686018427387000) // 7 % 1000 AS q FROM t",
    "SELECT trim(s || '\t') AS s, greatest(n, f) AS g, least(1, 2, n) AS l FROM t",
]


def selected(target, query, **keys):
    spec = linear(source={"query": query}, output={"replace": True}, **keys)
    names = keys.get("sql_dialect") and "SELECT v"
    rows = target.run(spec, subset.template_for(names or query))["result"]
    return [tuple(row.values()) for row in rows]


@pytest.mark.slow
def test_the_subset_keeps_duckdbs_meaning(warehouse):
    native = Replayed("duckdb")
    for target in (native, warehouse):
        target.sql(subset.TABLE)
    # Snowflake divides only what is known to be an integer.
    expressions = [
        re.sub(r"\bn\b", "CAST(n AS INT)", e)
        if "//" in e and warehouse.dialect == "snowflake"
        else e
        for e in subset.EXPRESSIONS
    ]
    refused = 0
    for query in [
        subset.selecting(expressions),
        *map(subset.named_columns, subset.QUERIES),
        *QUERIES,
    ]:
        try:
            found = selected(warehouse, query)
        except sqlgen.SpecError as error:
            assert "a LATERAL subquery has no faithful translation" in str(error)
            refused += 1
            continue
        expected = subset.comparable(native.rows(query))
        assert subset.comparable(found) == [nearly(row, 1e-14) for row in expected], query
    assert refused == 2


@pytest.mark.parametrize("loops", ["procedural", "unrolled"])
def test_loops(warehouse, loops):
    steps.test_a_loop_stops_on_convergence_or_at_its_limit(warehouse, loops, 3)
    warehouse.add("t", {"x": [4]})
    found = warehouse.run(linear(), steps.HERON.replace("ROUNDS", "9"), loops=loops)
    assert found["roots"] == [approx(steps.heron(4, 9))]


def test_a_recurrence_runs_as_long_as_the_data_needs(warehouse):
    warehouse.add("t", {"x": [1, 6]})
    assert column(warehouse.run(linear(), steps.COLLATZ)["paths"], "steps") == [0, 8]


def test_checks(warehouse):
    steps.test_a_check_stops_the_script_only_when_it_finds_a_row(warehouse)


def test_a_message_from_the_data_stays_text(warehouse):
    template = """
    {% call check('') %} SELECT MIN(s) AS message FROM "t" {% endcall %}
    {% call output('total', '') %} SELECT COUNT(*) AS n FROM "t" {% endcall %}
    """
    text = "a\\'); BEGIN DROP TABLE t; END; -- `$$`\\"
    warehouse.add("t", {"s": [text]})
    with pytest.raises(sqlgen.RunError, match=f"^{re.escape(text)}$"):
        warehouse.run(linear(), template)
    assert warehouse.tables() == {("main", "t")}


def test_a_failure_publishes_nothing(warehouse):
    warehouse.add("t", {"x": [True, True, False]})
    warehouse.run(linear(), TOTALS)
    for change, message in [
        ("DELETE FROM t", "^It is empty.$"),
        ("CREATE OR REPLACE TABLE t AS SELECT 'ten' AS x", "ten"),
        ("UPDATE t SET x = '5'; ALTER TABLE model_notes ADD COLUMN own INT", "other columns"),
    ]:
        warehouse.sql(change)
        with pytest.raises(sqlgen.RunError, match=message):
            warehouse.run(linear(), TOTALS)
        assert warehouse.rows("FROM model_total") == [(2,)]
    assert warehouse.run(linear(output={"replace": True}), TOTALS)["total"] == [{"total": 5}]


def test_a_failure_between_two_outputs_undoes_the_first(warehouse):
    warehouse.add("t", {"x": [1, 2]})
    script = warehouse.compile(linear(), TOTALS).text
    warehouse.execute(script)
    warehouse.sql("DELETE FROM t WHERE x = 1")
    head, commit, tail = script.rpartition("COMMIT")
    with pytest.raises(sqlgen.RunError, match=r"(?i)nowhere"):
        warehouse.execute(f"{head}SELECT * FROM nowhere; {commit}{tail}")
    assert warehouse.rows("FROM model_total") == [(3,)]


def test_a_users_table_of_notes_is_never_replaced(warehouse):
    warehouse.add("t", {"x": [1]})
    warehouse.add("model_notes", {"code": [7], "subject": ["a"], "note": [1], "message": ["b"]})
    with pytest.raises(sqlgen.RunError, match="If it is yours"):
        warehouse.run(linear(output={"replace": True}), TOTALS)
    assert warehouse.rows("FROM model_notes") == [(7, "a", 1, "b")]


@pytest.mark.slow
@pytest.mark.parametrize("text", ["$$ \\ ` ' \" é", "\\'\n-- */ ${a} #"])
def test_odd_names_and_text_stay_names_and_text(warehouse, text):
    # BigQuery has no column or table with most of these characters.
    is_free = warehouse.dialect == "snowflake"
    table, key, value = (
        ("$$ \\t", 'a`"$$', "it's \\n") if is_free else ("é t-1", "it's #1", "select")
    )
    warehouse.add(table, {key: [text, text, "other"], "t": [1, 2, 1], value: [5.0, 7.0, 9.0]})
    quoted = '"{}"'.format(key.replace('"', '""'))
    source = {"table": table, "where": f"{quoted} = '{text.replace(chr(39), chr(39) * 2)}'"}
    spec = forecast(source=source, series=[key], value=value, method="seasonal_naive", horizon=1)

    [row] = warehouse.run(spec)["forecast"]

    assert (row[key], row["forecast"]) == (text, 7)
    if is_free:
        assert snowflake_syntax_errors(warehouse.compile(spec).text) == []


@pytest.mark.slow
def test_the_self_test_passes_or_names_the_output(warehouse):
    script = sqlgen.compile(POLICY, warehouse.dialect, self_test=True)
    assert warehouse.execute(script).startswith("The self-test passed")
    with pytest.raises(sqlgen.RunError, match=r"^The self-test failed: reorder_policy differs in"):
        warehouse.execute(script.replace("VAR_SAMP(quantity)", "VAR_POP(quantity)"))
    assert warehouse.tables() == set()
    if warehouse.dialect == "snowflake":
        assert snowflake_syntax_errors(script) == []


@pytest.mark.slow
def test_the_export_runs_empty_and_then_in_full(warehouse, tmp_path):
    spec = sqlgen.load(POLICY)
    warehouse.load(spec)
    assert not any(run_exported(warehouse, spec, tmp_path, "main", empty=True).values())
    assert_matches_reference(spec, run_exported(warehouse, spec, tmp_path, "main"))


@pytest.mark.parametrize("dialect", WAREHOUSES)
def test_a_script_over_a_megabyte_is_refused(dialect):
    template = steps.HERON.replace("ROUNDS", "2000")
    with pytest.raises(sqlgen.SpecError, match=r"at most 1,000,000\. Leave out --loops unrolled"):
        Replayed(dialect).compile(linear(), template, loops="unrolled")


# For the first row of the subset's table. Each value follows from the vendor's documentation.
OWN_WORDS = {
    "bigquery": {
        "SAFE_DIVIDE(n, 2) + COALESCE(SAFE_DIVIDE(n, 0), 1)": 4.5,
        "CAST(f AS INT64) + DIV(CAST(n AS INT64), 2) + MOD(n, 4)": 9,
        "IF(3 * 1.1 > 3.3, 1, 0) + LOG(8, 2) + LENGTH(SUBSTR(`s`, 1, 2))": 6,
        "COALESCE(GREATEST(n, NULL), LENGTH(CONCAT(s, NULL)), -1)": -1,
        "DATE_DIFF(d, DATE_SUB(DATE(d), INTERVAL 1 WEEK), DAY)": 7,
    },
    "snowflake": {
        "2 / n": 2 / 7,
        "f::INT + ZEROIFNULL(NULL) + IFF(flag, 1, 0)": 4,
        'LOG(2, 8) + LENGTH(LEFT("S"::VARCHAR, 2))': 5,
        "COALESCE(GREATEST(n, NULL), LENGTH(CONCAT(s, NULL)), -1)": -1,
        "DATEDIFF(day, DATEADD(week, -1, d), d)": 7,
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("sql_dialect", WAREHOUSES)
def test_snippets_keep_the_meaning_of_their_dialect(warehouse, duck, sql_dialect):
    cases = OWN_WORDS[sql_dialect]
    query = " UNION ALL ".join(f"SELECT {words} AS v FROM t WHERE id = 1" for words in cases)
    for target in (duck, warehouse):
        target.sql(subset.TABLE)
        found = selected(target, query, sql_dialect=sql_dialect)
        assert sorted(v for (v,) in found) == approx(sorted(cases.values()), rel=1e-14)


def test_a_fit_without_estimates_replaces_no_fit_that_has_some(warehouse):
    assert_a_void_fit_replaces_no_good_one(warehouse)
