"""A script stops before its work if `output.schema` is missing, and only then."""

from contextlib import closing

import pytest

import sqlgen
from tests.support.specs import DIALECTS, HOUSES, WAREHOUSES, linear
from tests.support.sqlfluff import snowflake_syntax_errors
from tests.support.targets import Replayed

TOTAL = """
{% call output('total', '') %} SELECT SUM(CAST("t"."x" AS DOUBLE)) AS total FROM "t" {% endcall %}
"""
AWKWARD = 'It\'s "é" `a`] 5% \\ $$'
MISSING = r"The schema .*ML.* does not exist\. Create it, or change output\.schema"


def into(schema):
    return linear(output={"schema": schema})


def stops_until_the_schema_exists(target, schema):
    # The source is missing too, so any work would have failed with another message.
    with pytest.raises(sqlgen.RunError, match=MISSING):
        target.run(into(schema), TOTAL)
    target.add("t", {"x": [1, 2]})
    target.create_schema(schema)
    assert target.run(into(schema), TOTAL)["total"] == [{"total": 3}]


@pytest.mark.parametrize("schema", ["ML", f"ML {AWKWARD}"])
@pytest.mark.parametrize("dialect", [*DIALECTS, *WAREHOUSES])
def test_duckdb_and_the_replays_stop_until_the_schema_exists(dialect, schema):
    with closing(Replayed(dialect)) as target:
        stops_until_the_schema_exists(target, schema)


def test_postgres_minds_the_case_of_the_name(postgres):
    postgres.create_schema(f"ml {AWKWARD}")
    stops_until_the_schema_exists(postgres, f"ML {AWKWARD}")
    assert postgres.run(into("pg_temp"), TOTAL)["total"] == [{"total": 3}]


def test_a_postgres_role_need_not_see_the_list_of_schemas(postgres):
    role = postgres.name
    postgres.add("t", {"x": [1, 2]})
    postgres.sql(
        f"CREATE ROLE {role}; CREATE SCHEMA ml; REVOKE ALL ON pg_namespace FROM PUBLIC;"
        f"GRANT SELECT ON t TO {role}; GRANT USAGE, CREATE ON SCHEMA ml TO {role}; SET ROLE {role}"
    )
    assert postgres.run(into("ml"), TOTAL)["total"] == [{"total": 3}]


def test_duckdb_looks_where_it_would_create_the_table(duck):
    duck.add("t", {"x": [1, 2]})
    duck.sql("CREATE SCHEMA Near; ATTACH ':memory:' AS Other; CREATE SCHEMA other.ML")
    with pytest.raises(sqlgen.RunError, match=MISSING):
        duck.run(into("ML"), TOTAL)
    for schema, path in (("NEAR", "main"), ("other", "main"), ("ml", "main,other.ML")):
        duck.sql(f"SET search_path = '{path}'")
        duck.engine.execute(duck.compile(into(schema), TOTAL).text)
    for table in ("memory.near", "other.main", "other.ml"):
        assert duck.rows(f"FROM {table}.model_total") == [(3,)]


def test_a_tsql_server_stops_until_the_schema_exists(sql_server):
    try:
        stops_until_the_schema_exists(sql_server, "ML é 5%")
    finally:
        sql_server.sql("DROP TABLE IF EXISTS [ML é 5%].model_total; DROP SCHEMA [ML é 5%];")


def test_a_procedure_checks_too(tsql):
    with pytest.raises(sqlgen.RunError, match=MISSING):
        tsql.execute(sqlgen.compile(into("ML"), "tsql", procedure="train"))
    assert "SCHEMA_ID" not in sqlgen.compile(linear(), "tsql", procedure="train")


def test_run_points_at_the_key(duck):
    message = r"output\.schema: .* schema 'ml' does not exist\. Create it, or name another here\.$"
    with pytest.raises(sqlgen.RunError, match=message):
        sqlgen.run(into("ml"), duck.engine.connection)


@pytest.mark.slow
def test_a_self_test_needs_no_schema(duck):
    source = {"table": "houses", "file": str(HOUSES.parent / "houses.csv")}
    spec = into("ml") | {"source": source, "target": "price", "features": ["size"]}
    assert sqlgen.verify(spec, db=duck.engine.connection).ok


@pytest.mark.slow
def test_the_parsers_take_the_check(microsoft):
    spec = into(AWKWARD)
    script = Replayed("tsql").compile(spec, TOTAL).text
    assert microsoft.faults(script, "CREATE TABLE t (x INT);", [AWKWARD]) == []
    assert snowflake_syntax_errors(Replayed("snowflake").compile(spec, TOTAL).text) == []


@pytest.mark.bigquery
def test_zetasql_parses_the_check():
    from tests.support.bigquery import OnZetaSql

    with closing(OnZetaSql()) as target:
        stops_until_the_schema_exists(target, "ML")
