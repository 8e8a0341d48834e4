"""`init --db`, on each engine."""

import uuid
from contextlib import closing
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from pytest import approx

import sqlgen
from sqlgen.engines import connect
from tests.support.specs import linear

ORDERS = """
CREATE SCHEMA sales;
CREATE TYPE tier AS ENUM ('basic', 'plus', '=pro');
CREATE TABLE sales."Orders" AS
SELECT
  md5(i::TEXT)::UUID AS id, (20 + i * 7 % 90)::MONEY AS "Amount", i % 3 = 0 AS "isNew",
  (ENUM_RANGE(NULL::tier))[1 + i / 2 % 3] AS tier, '{"a": 1}'::JSONB AS extra,
  E'a "note",\\non two lines ' || i AS note,
  CASE WHEN i = 1 THEN 'infinity' ELSE TIMESTAMPTZ '2024-01-01' + i * INTERVAL '1 day' END AS "At",
  5 + 2 * (20 + i * 7 % 90) + 30 * (i % 3 = 0)::INT + i % 5 / 10.0 AS "Revenue",
  i * i % 7 < 2 AS churned
FROM generate_series(1, 90) AS i;
"""


@pytest.fixture
def analyst(postgres):
    """The URL of a role that may read the orders, and create tables only in `scratch`."""
    role = f"analyst_{uuid.uuid4().hex}"
    postgres.sql(f"""{ORDERS}
        CREATE ROLE {role} LOGIN;
        CREATE SCHEMA scratch;
        GRANT USAGE, CREATE ON SCHEMA scratch TO {role};
        GRANT USAGE ON SCHEMA sales TO {role};
        GRANT SELECT ON sales."Orders" TO {role}""")
    return postgres.url.replace("postgres@", f"{role}@")


@pytest.mark.slow
@pytest.mark.parametrize("model", ["linear_regression", "logistic_regression", "forecast"])
def test_a_plain_role_gets_from_a_table_to_a_report_with_no_edit(
    cli, start, postgres, analyst, model
):
    tables = postgres.tables()
    spec = start(model, "--db", analyst, "--table", "sales.Orders", "--sample", "rows.csv")
    assert postgres.tables() == tables

    cli("verify model.yaml -d postgres")
    cli(["verify", "model.yaml", "--db", analyst])
    cli(["run", "model.yaml", "--db", analyst])
    cli(["report", "model.yaml", "--db", analyst, "-o", "report.html"])

    output, value = ("forecast",) * 2 if model == "forecast" else ("coefficients", "estimate")
    stored = postgres.rows(f'SELECT {value} FROM scratch."{spec.name}_{output}" ORDER BY 1')
    assert [v for [v] in stored] == approx(sorted(row[value] for row in sqlgen.run(spec)[output]))
    assert "<svg" in Path("report.html").read_text(encoding="utf-8")


def test_the_spec_follows_the_tables_types_and_the_roles_rights(cli, start, analyst, monkeypatch):
    monkeypatch.setenv("SQLGEN_DB", analyst)
    spec = start("linear_regression", "--table", "sales.Orders", "--sample", "rows.csv")

    assert (spec.target, spec.output.schema_name) == ("Revenue", "scratch")
    terms = [term.name for term in (*spec.features, *spec.categorical)]
    assert terms == ["Amount", "isNew", "tier", "churned"]
    assert "#   extra: no model reads its type" in Path("model.yaml").read_text()
    assert ",'=pro," in Path("rows.csv").read_text()

    elsewhere = linear(source="sales.Orders", target="Revenue", features=[])
    with pytest.raises(
        sqlgen.RunError, match=r"output\.schema: .*permission denied for schema public"
    ):
        sqlgen.run(elsewhere, analyst)
    assert "Did you mean 'sales.Orders'" in cli("init nmf --table orders", 1).stderr


@pytest.mark.parametrize("db", ["w.duckdb", "postgres"])
def test_rows_are_read_from_across_a_sorted_table(start, request, monkeypatch, db):
    """Its first rows hold one item, and every tenth row is of one store."""
    monkeypatch.setattr("sqlgen.starter.tables.MAX_ROWS", 500)
    db = request.getfixturevalue(db).url if db == "postgres" else db
    with closing(connect(db, create=True)) as engine:
        engine.execute("""
            CREATE VIEW t AS
            SELECT 'item ' || i AS sku, DATE '2024-01-01' + d::INT AS day, s AS store, d % 7 AS qty
            FROM generate_series(1, 8) AS a (i), generate_series(1, 100) AS b (d),
              generate_series(1, 10) AS c (s)
            ORDER BY i, d, s""")
    for _ in range(2):
        spec = start("order_point", "--db", db, "--table", "t", "--sample", "t.csv")

    assert spec.orders.item == ("sku", "store")
    rows = pd.read_csv("t.csv")
    assert 450 <= len(rows) <= 500 and rows.store.nunique() == 10
    assert rows.sku.value_counts().tolist() == approx([500 / 8] * 8, rel=0.35)


@pytest.mark.parametrize(("step", "frequency"), [("1 hour", "hour"), ("1 day", "day")])
def test_part_of_a_table_still_shows_its_frequency(start, monkeypatch, step, frequency):
    monkeypatch.setattr("sqlgen.starter.tables.MAX_ROWS", 200)
    n_series = 40 if frequency == "hour" else 1
    with duckdb.connect("w.duckdb") as database:
        database.execute(f"""
            CREATE TABLE t AS
            SELECT TIMESTAMP '2020-01-01' + n * INTERVAL '{step}' AS "at", 's' || s AS meter,
              n % 9 AS units, 1 AS version
            FROM range(2000) AS a (n), range({n_series}) AS b (s) ORDER BY n, s""")
    assert start("forecast", "--db", "w.duckdb", "--table", "t").unit == frequency
    assert f"of the {2000 * n_series:,} rows:" in Path("model.yaml").read_text()


@pytest.mark.slow
def test_a_duckdb_file_is_left_as_it_was_and_so_is_another_file(cli, start):
    with duckdb.connect("w.duckdb") as database:
        database.execute("""
            CREATE TABLE t AS
            SELECT range::DECIMAL(9, 0) % 4 AS shop_id, range / 4 AS x, [1] AS list, 3 * range AS y
            FROM range(9)""")
    before = Path("w.duckdb").read_bytes()
    line = ["linear_regression", "--db", "w.duckdb", "--table", "t", "--sample"]
    for _ in range(2):
        spec = start(*line, "t.parquet")
    assert sqlgen.run(spec)["coefficients"][1]["estimate"] == approx(12)
    assert Path("w.duckdb").read_bytes() == before

    Path("mine.csv").write_text("a\n1\n")
    assert "mine.csv exists" in cli(["init", *line, "mine.csv"], 2).stderr
    assert Path("mine.csv").read_text() == "a\n1\n"


def test_a_tsql_table_with_bits_and_money(start, sql_server):
    rows = ", ".join(
        f"(NEWID(), {i % 2}, {i * i}, N'東{i % 3}', {5 + 3 * (i % 2) + 2 * i * i})"
        for i in range(12)
    )
    sql_server.sql(f"""
        CREATE TABLE t (id UNIQUEIDENTIFIER, Vip BIT, amount MONEY, shop NVARCHAR(9), y DECIMAL);
        INSERT INTO t VALUES {rows};""")
    spec = start("linear_regression", "--db", sql_server.url, "--table", "t", "--sample", "t.csv")
    for db in (None, sql_server.url):
        estimates = [row["estimate"] for row in sqlgen.run(spec, db)["coefficients"]]
        assert estimates == approx([5, 2, 3, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("init nmf --from postgresql://me:hunter2@/db", "--from reads only files"),
        ("init nmf --from 'host=h password=hunter2'", "--from reads only files"),
        ("init nmf postgresql://me:hunter2@/db", "unexpected extra argument"),
        ("init postgresql://me:hunter2@/db", "Unknown model"),
        ("run postgresql://me:hunter2@/db", "cannot read the file"),
        ("init nmf --from a.csv --from b.csv", "--from is given 2 times"),
        ("init nmf --db w.duckdb --table a --table b", "--table is given 2 times"),
        ("init nmf --db w.duckdb", "give both"),
        ("init nmf --table t", "give both"),
        ("init nmf --from a.csv --sample b.csv", "either --from"),
        ("init nmf --db w.duckdb --table t --sample b.xlsx", "a .csv or a .parquet"),
        ("init order_point --db w.duckdb --table a --table b --sample a.csv", "of its own"),
    ],
)
def test_bad_usage_is_explained_without_the_password(cli, line, message):
    printed = cli(line, 2).output
    assert message in printed and "hunter2" not in printed
