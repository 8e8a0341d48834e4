"""`run` on DuckDB and Postgres."""

import duckdb
import pytest
from pytest import approx

import sqlgen
from tests.support.specs import HOUSES, linear

SIZE = approx(130.793920)


@pytest.fixture(params=["file", "postgres"])
def db(request, tmp_path):
    return (
        tmp_path / "w.duckdb"
        if request.param == "file"
        else request.getfixturevalue("postgres").url
    )


def test_load_copies_the_sample_once_and_never_overwrites(db):
    assert sqlgen.run(HOUSES, db, load_samples=True)["coefficients"][3]["estimate"] == SIZE
    with pytest.raises(sqlgen.RunError, match="houses already exists"):
        sqlgen.run(HOUSES, db, load_samples=True)
    assert sqlgen.run(HOUSES, db)["summary"][0]["n_rows"] == 15


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source": "homes"}, "source: the table homes does not exist"),
        (
            {"features": ["sise"]},
            r"features\[0\]: houses has no column 'sise'. Did you mean 'size'",
        ),
        ({"features": [{"name": "l", "expr": "ln(lott)"}]}, "no column 'lott'. Did you mean 'lot'"),
        ({"features": ["w"]}, "houses has no column 'w'"),
        ({"source": {"query": "SELECT * FROM homes"}}, "homes.* does not exist"),
        ({"output": {"schema": "ml"}}, "(?i)schema .*ml.* does not exist"),
    ],
)
def test_what_is_missing_is_named(db, keys, message):
    sqlgen.run(HOUSES, db, load_samples=True)
    with pytest.raises(sqlgen.RunError, match=message):
        sqlgen.run(linear(source="houses", target="price", features=["size"]) | keys, db)


def test_predicting_before_fitting_says_so(db):
    sqlgen.run(HOUSES, db, load_samples=True)
    spec = linear(source="houses", target="price", features=["size"], predict={})
    with pytest.raises(sqlgen.RunError, match="Run --stage fit"):
        sqlgen.run(spec, db, stage="predict")


def test_a_missing_database_file_is_not_created(tmp_path):
    with pytest.raises(sqlgen.RunError, match="no such database"):
        sqlgen.run(HOUSES, tmp_path / "typo.duckdb")
    assert list(tmp_path.iterdir()) == []


def test_a_callers_connection_keeps_its_uncommitted_work():
    connection = duckdb.connect()
    connection.execute("BEGIN; CREATE TABLE t AS SELECT range AS x, 2 * range AS y FROM range(5)")
    with pytest.raises(sqlgen.RunError, match="Commit it first"):
        sqlgen.run(linear(), connection)
    connection.execute("COMMIT")
    assert sqlgen.run(linear(), connection)["coefficients"][1]["estimate"] == approx(2)
    assert connection.execute("SELECT count(*) FROM model_summary").fetchall() == [(1,)]


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@/db?host={folder}",
        "postgresql:///db?host={folder}&password=hunter2",
        "postgresql://me:hunter2%zz@/db?host={folder}",
        "postgresql://me:a@hunter2@/db?host={folder}",
        "postgresql://me:hunter2/a@/db?host={folder}",
        "postgresql:/me:hunter2@/db",
        "host={folder} password=hunter2",
        "oracle://me:hunter2@/db",
        "mssql://me:hunter2@/db",
        "sc:///;token=hunter2",
        "spark://me:hunter2@/db",
    ],
)
def test_no_message_shows_a_password(url, tmp_path):
    with pytest.raises(sqlgen.SqlgenError) as caught:
        sqlgen.run(HOUSES, url.format(folder=tmp_path))
    assert "hunter2" not in str(caught.value)
