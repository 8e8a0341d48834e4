"""Outputs change together or not at all."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

import sqlgen
from tests.support.specs import linear

DATA = {"g": [1, 1, 1], "x": [1, 2, 4], "y": [2, 4, 8]}
SLOPE = "SELECT estimate FROM model_coefficients WHERE term = 'x'"


@pytest.fixture
def fitted(target):
    target.add("t", DATA)
    target.run(linear())
    target.sql("UPDATE t SET y = 3 * x")
    return target


def test_a_rerun_refreshes_the_rows_under_a_view(fitted):
    fitted.sql(f"CREATE VIEW slope AS {SLOPE}")
    fitted.run(linear())
    assert fitted.rows("SELECT * FROM slope") == [(approx(3),)]


@pytest.mark.parametrize("change", ["ADD COLUMN note TEXT", "ALTER COLUMN mse TYPE BIGINT"])
def test_one_output_with_other_columns_stops_them_all(fitted, change):
    fitted.sql(f"ALTER TABLE model_summary {change}")
    with pytest.raises(sqlgen.RunError, match=r"model_summary. exists with other columns.*replace"):
        fitted.run(linear())
    assert fitted.rows(SLOPE) == [(approx(2),)]


def test_replace_lets_the_columns_change(fitted):
    outputs = fitted.run(linear(group_by=["g"], output={"replace": True}))
    assert outputs["summary"].columns[:2] == ["g", "status"]
    assert fitted.rows(SLOPE) == [(approx(3),)]


def test_a_script_leaves_only_its_outputs(real_engine):
    real_engine.add("t", DATA)
    real_engine.engine.execute(sqlgen.compile(linear(), real_engine.dialect, loops="unrolled"))
    left = real_engine.rows(
        "SELECT table_name FROM information_schema.tables"
        " WHERE table_schema NOT IN ('pg_catalog', 'information_schema') ORDER BY 1"
    )
    assert left == [("model_coefficients",), ("model_scoring",), ("model_summary",), ("t",)]


def test_psql_that_runs_on_after_an_error_publishes_nothing(postgres, tmp_path):
    postgres.add("t", DATA)
    postgres.run(linear())
    postgres.sql("DELETE FROM t")
    script = tmp_path / "script.sql"
    script.write_text(sqlgen.compile(linear(), "postgres"))

    assert "No usable row" in postgres.psql(script, stop_on_error=False).stderr
    assert postgres.rows(SLOPE) == [(approx(2),)]


def test_runs_at_the_same_time_on_postgres_leave_one_set_of_rows(postgres):
    postgres.add("t", DATA)
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda _: sqlgen.run(linear(), postgres.url), range(4)))
    assert [len(outputs["summary"]) for outputs in runs] == [1] * 4
    assert postgres.rows(SLOPE) == [(approx(2),)]
    assert (
        postgres.rows(
            "SELECT 1 FROM pg_locks l JOIN pg_database d ON d.oid = l.database"
            " WHERE locktype = 'advisory' AND datname = current_database()"
        )
        == []
    )


def test_a_source_that_varies_is_read_once(duck):
    duck.add("t", {"x": range(2000), "y": [n % 7 for n in range(2000)]})
    outputs = duck.run(linear(source={"table": "t", "where": "random() < 0.5"}))
    [summary], stored = outputs["summary"], outputs["scoring"]
    variance = next(row["scoring_value"] for row in stored if row["scoring_part"] == "variance")
    # The variance of the mean shows how many rows the second scan saw.
    root = next(row["scoring_value"] for row in stored if row["scoring_component"] == 1)
    assert variance / root**2 == approx(summary["n_rows"])
