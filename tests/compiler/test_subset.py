"""Each member of the portable subset means on every engine what it means on DuckDB."""

import datetime
from decimal import Decimal

import pytest
import sqlglot
from pytest import approx
from sqlglot import exp

import sqlgen
from sqlgen.compiler import compile_spec
from sqlgen.compiler.lowering.nodes import Verbatim
from sqlgen.compiler.lowering.subset import MEMBERS
from tests.support.specs import linear, nearly
from tests.support.targets import Replayed

TABLE = """
CREATE TABLE t (id INT, n INT, f FLOAT8, s TEXT, d DATE, flag BOOLEAN);
INSERT INTO t VALUES
  (1, 7, 2.5, 'Ab [c] ', '2024-01-31', TRUE),
  (2, -7, -3.5, 'a\\b', '2023-12-30', FALSE),
  (3, 50000, 0.125, ' é', '2024-02-29', TRUE),
  (4, NULL, NULL, NULL, NULL, NULL),
  (5, 7, 1.75, 'Ab', '2020-07-04', FALSE);
"""
TSQL_TABLE = "CREATE TABLE t (id INT, n INT, f FLOAT, s NVARCHAR(20), d DATE, flag BIT);"

EXPRESSIONS = [
    *(
        "n / 2",
        "7 / n",
        "n // 2",
        "n % 4",
        "-n + 0.1 - 1",
        "n * 0.1",
        "1 / 3",
        "- -n",
        "n + 3000000000",
        "f / -100.0 / id",
        "n * -3 // 2 % -4 * 2",
    ),
    *("abs(n) + sign(f)", "floor(f) + ceil(f)", "trunc(f)", "pi()", "(n + 3000000000) // 7"),
    *("round(f)", "round(f, 2)", "round(n, -1)", "CAST(f AS INT)", "CAST(floor(f) AS BIGINT)"),
    *("power(0.9, id)", "id ^ 2", "power(id, -1)", "sqrt(id)", "exp(id)", "ln(id)", "log(id)"),
    *(
        "log2(id)",
        "1 / log(3, id + 1)",
        "sin(n) + cos(n) + tan(n) + atan(n)",
        "CAST(n AS DOUBLE) / 4",
    ),
    *("greatest(n, f, 1)", "least(n, 3)", "greatest(f, id)", "coalesce(n, 0)", "nullif(n, 7)"),
    *("n > 0", "n >= 7 AND f <= 2 OR n < 0", "NOT n <> 7", "n IS NULL", "n IS NOT NULL", "flag"),
    *("flag AND n = 7", "NOT flag", "flag = true", "flag IS TRUE", "flag IS NOT FALSE"),
    *("n IS DISTINCT FROM 7", "NOT (n IS NOT DISTINCT FROM id)", "n BETWEEN 1 AND 9"),
    *("n IN (7, 8)", "n NOT IN (7, 8)", "CAST(n > 0 AS INT) * 2", "CAST(n > 0 AS DOUBLE)"),
    *("CASE WHEN flag THEN 1 WHEN n < 0 THEN 0.5 END", "CASE n WHEN 7 THEN 'é' ELSE 'x' END"),
    *(
        "if(n > 0, n, 0)",
        "lower(s)",
        "upper(substring(s, 1, 1))",
        "trim(s)",
        "ltrim(s) || rtrim(s)",
        "length(s)",
    ),
    *("substring(s, 2)", "left(s, 1) || right(s, 1)", "s || '-' || n", "concat(s, n)"),
    *("replace(s, 'b', '$(x)')", "s LIKE '%[c]%'", "s NOT LIKE 'a\\b'", "CAST(n AS TEXT)"),
    *("'two\nGO\nlines'", "year(d) + quarter(d) + month(d) + day(d)", "extract(year FROM d)"),
    *("date_diff('day', DATE '2024-01-01', d)", "d - DATE '2024-01-01'", "CAST(d AS DATE) - 1"),
    *("CAST(d + INTERVAL 1 MONTH AS DATE)", "CAST(d - INTERVAL '2 days' AS DATE)"),
    *("d > '2024-01-01'", "d < current_date", "make_date(2020 + id, id, 28)"),
]
QUERIES = [
    "SELECT sum(id) AS total, flag AS n FROM t GROUP BY n, flag",
    "SELECT id FROM (SELECT * FROM t) WHERE id * 1.1 > 3.3",
    "SELECT n, avg(id), sum(id), min(f), max(f), count(*), count(f) FROM t GROUP BY 1",
    "SELECT var_samp(id), stddev(id), stddev_samp(f), count(DISTINCT n), sum(1) // 2 FROM t",
    "SELECT n > 0 AS up, sum(CAST(f > 2 AS INT)) FROM t GROUP BY up HAVING count(*) > 0",
    "SELECT id, row_number() OVER (ORDER BY n, id), rank() OVER (ORDER BY n DESC) FROM t",
    "SELECT id, dense_rank() OVER (ORDER BY n NULLS FIRST), lag(f) OVER (ORDER BY id) FROM t",
    "SELECT id, row_number() OVER (ORDER BY year(d), id) FROM t",
    "SELECT lead(f, 2) OVER (PARTITION BY flag ORDER BY id), sum(1) OVER () // 2 FROM t",
    "SELECT id, sum(f) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) FROM t",
    "WITH b AS (SELECT * FROM t WHERE flag) SELECT t.id, b.n FROM t LEFT JOIN b ON b.id = t.id",
    "SELECT DISTINCT n FROM t UNION ALL SELECT id FROM t UNION SELECT 1",
    "SELECT id FROM t WHERE EXISTS (SELECT 1 FROM t u WHERE u.n = t.n AND u.id > t.id) ORDER BY id",
    "SELECT id, (SELECT max(f) FROM t) FROM t WHERE n IN (SELECT n FROM t WHERE f > 2)",
    "SELECT t.id, v.k FROM t CROSS JOIN LATERAL (VALUES (t.n), (t.id)) AS v (k)",
    "SELECT t.id, v.k FROM t CROSS JOIN LATERAL (VALUES (nullif(t.n * t.id, 2)), (t.id)) AS v (k)",
    "SELECT t.id, v.k FROM t CROSS JOIN LATERAL (SELECT t.n + 1 AS k) AS v",
    "SELECT id, k FROM t, LATERAL (SELECT t.n + 1 AS k)",
    "SELECT CAST(k AS BIGINT) % 10 FROM (SELECT n + 9007199254740990 AS k FROM t) AS u",
]


def named_columns(query):
    tree = sqlglot.parse_one(query, read="duckdb")
    select = tree.find(exp.Select, bfs=False) if isinstance(tree, exp.Union) else tree
    for n, item in enumerate(list(select.expressions)):
        if not isinstance(item, exp.Alias | exp.Column):
            item.replace(item.as_(f"c{n}"))
    return tree.sql("duckdb")


def selecting(expressions):
    return f"SELECT id, {', '.join(f'{e} AS v{n}' for n, e in enumerate(expressions))} FROM t"


ALL = [selecting(EXPRESSIONS[start : start + 8]) for start in range(0, len(EXPRESSIONS), 8)]
ALL += map(named_columns, QUERIES)


def template_for(query):
    names = sqlglot.parse_one(query, read="duckdb").named_selects
    return (
        "{% call output('result', '') %}"
        f"SELECT {', '.join(names)} FROM {{{{ read(spec.training_input) }}}}"
        "{% endcall %}"
    )


def comparable(rows):
    def plain(value):
        if isinstance(value, datetime.datetime):
            return value.date()
        return float(value) if isinstance(value, int | Decimal) else value

    values = [list(map(plain, row)) for row in rows]
    return sorted(
        values, key=lambda row: [f"{v:.6g}" if isinstance(v, float) else str(v) for v in row]
    )


def test_every_member_is_exercised():
    seen = {type(node) for query in ALL for node in sqlglot.parse_one(query, read="duckdb").walk()}
    # Only templates may use UNICODE. The tests of `test.by` run it.
    assert set(MEMBERS) - seen == {Verbatim, exp.Unicode}


def test_the_subset_keeps_duckdbs_meaning(target):
    native = Replayed("duckdb")
    native.sql(TABLE)
    target.sql(TABLE)
    for query in ALL:
        spec = linear(source={"query": query}, output={"replace": True})
        found = [tuple(row.values()) for row in target.run(spec, template_for(query))["result"]]
        expected = comparable(native.rows(query))
        assert comparable(found) == [nearly(row, 1e-14) for row in expected], query


def test_microsoft_accepts_the_subset(microsoft):
    for query in ALL:
        spec = sqlgen.load(linear(source={"query": query}))
        script = compile_spec(spec, "tsql", template=template_for(query)).text
        assert microsoft.faults(script, TSQL_TABLE) == [], query


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ("SELECT median(f) AS x FROM t", "MEDIAN"),
        ("SELECT corr(f, n) AS x FROM t", "CORR"),
        ("SELECT quantile_cont(f, 0.5) AS x FROM t", "QUANTILE_CONT"),
        ("SELECT n << 2 AS x FROM t", "<<"),
        ("SELECT date_trunc('month', d) AS x FROM t", "DATE_TRUNC"),
        ("SELECT * FROM range(3)", "RANGE"),
        ("SELECT * FROM t JOIN t u USING (id)", "USING"),
        ("SELECT n FROM t GROUP BY ALL", "GROUP BY ALL"),
        ("SELECT * FROM t LIMIT 5", "LIMIT"),
        ("SELECT sqrt(f) % 2 AS x FROM t", "% on floats"),
        ("SELECT CAST(n / 2 AS TEXT) AS x FROM t", "float as text"),
        ("SELECT CAST(n AS FLOAT) AS x FROM t", "cast to DOUBLE"),
        ("SELECT row_number() OVER () AS x FROM t", "without ORDER BY"),
        ("SELECT sum(n) FILTER (WHERE flag) AS x FROM t", "FILTER"),
        ("SELECT round(n) // 2 AS x FROM t", "rounded value"),
        ("SELECT id FROM t WHERE (id, n) <> (1, 1)", "row value"),
        (f"SELECT {'sqrt(' * 22}f{')' * 22} AS x FROM t", "nests this deeply"),
        ("SELECT right(s, -1) AS x FROM t", "positive constant"),
        ("SELECT n AS x FROM t WHERE n IN ()", "empty list"),
        ("SELECT 1 AS x FROM t, LATERAL (VALUES (t.n))", "names for its columns"),
    ],
)
@pytest.mark.parametrize("dialect", ["tsql", "postgres"])
def test_sql_without_a_faithful_translation_is_refused(query, named, dialect):
    with pytest.raises(
        sqlgen.SpecError, match=f"source.query: .*{named}.* no faithful translation"
    ):
        sqlgen.compile(linear(source={"query": query}), dialect)


def test_postgres_refuses_to_divide_a_sum_that_may_have_become_a_decimal():
    query = "SELECT total // 2 AS x FROM (SELECT sum(n) AS total FROM t)"
    with pytest.raises(sqlgen.SpecError, match="beside a SUM"):
        sqlgen.compile(linear(source={"query": query}), "postgres")


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_very_long_snippet_is_refused():
    long = {"name": "long", "expr": " - ".join(["x * 2"] * 3000) + " IS NULL" * 2000}
    with pytest.raises(sqlgen.SpecError, match="deep"):
        sqlgen.compile(linear(features=[long]), "postgres")


def test_tsql_refuses_a_case_that_nests_too_deep():
    nested = "CASE WHEN x > 0 THEN " * 10 + "x" + " END" * 10
    with pytest.raises(sqlgen.SpecError, match="CASE nested this deep"):
        sqlgen.compile(linear(features=[{"name": "deep", "expr": nested}]), "tsql")


@pytest.mark.parametrize(
    ("sql_dialect", "expression", "expected"),
    [
        ("tsql", "n / 2", 3),
        ("tsql", "f / 2", 1.25),
        ("tsql", "f / -100.0 / 2", -0.05),
        ("tsql", '1e0 * "n" / 3', 7 / 3),
        ("tsql", "CAST(f + 0.25 AS INT)", 2),
        ("tsql", "CAST(n AS FLOAT) / 3", 7 / 3),
        ("tsql", "LOG([n])", 1.9459101490553132),
        ("tsql", "LEN(s)", 6),
        ("tsql", "ISNULL(NULL, n) + IIF(n > 0, 1, 0)", 8),
        ("tsql", "(SELECT AVG(CAST(id * id AS INT)) FROM t WHERE id < 3)", 2),
        ("tsql", "CAST(n + CAST(9007199254740990 AS BIGINT) AS BIGINT) % 10", 7),
        ("postgres", "(f / 32)::numeric", 0.078125),
        ("duckdb", "coalesce(power(-n, f), power(n - 7, -id), log(id, n), log(-n, n), 9)", 9),
        ("duckdb", "power(-n, id + 1) + power(n - 7, id) + log(n, 49)", 51),
        ("postgres", "n / 2", 3),
        ("postgres", "extract(month FROM d) / 4", 0.25),
        ("postgres", "log(100)", 2),
        ("postgres", "N::float8 / 2", 3.5),
    ],
)
def test_snippets_keep_the_meaning_of_their_dialect(target, sql_dialect, expression, expected):
    target.sql(TABLE)
    query = f"SELECT {expression} AS v FROM t WHERE id = 1"
    spec = linear(source={"query": query}, sql_dialect=sql_dialect)
    [row] = target.run(spec, template_for("SELECT v"))["result"]
    assert row["v"] == approx(expected, rel=1e-14)


def test_a_snippet_in_the_targets_own_dialect_keeps_its_words(microsoft):
    words = "SELECT SQUARE(n) AS x, LEN(DATENAME(quarter, d)) AS y"
    query = f"WITH c AS (SELECT * FROM t) -- all\n{words} FROM c WHERE s <> 'é$(x)';"
    script = sqlgen.compile(linear(source={"query": query}, sql_dialect="tsql"), "tsql")
    assert f"{words} FROM c WHERE s <> (N'é$' + N'(x)')" in script
    assert microsoft.faults(script, TSQL_TABLE) == []


@pytest.mark.parametrize(
    "condition",
    [
        "s NOT LIKE '[AB]%'",
        "CONVERT(varchar(7), d, 120) = '2024-01'",
        "CONVERT(int, f) = 7",
        "DATEPART(weekday, d) = 1",
        "CAST(s AS char(1)) = 'A'",
        "ROUND(f, 0, 1) = 2",
        "CAST(f AS DECIMAL) = 3",
    ],
)
def test_tsql_that_duckdb_would_misread_is_refused(condition):
    spec = linear(source={"table": "t", "where": condition}, sql_dialect="tsql")
    with pytest.raises(sqlgen.SpecError, match="no faithful translation to duckdb"):
        sqlgen.compile(spec, "duckdb")
