"""Outputs change together or not at all."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

import sqlgen
from tests.support.gates import assert_a_void_fit_replaces_no_good_one
from tests.support.specs import linear, logistic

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
    assert left == [
        *((f"model_{name}",) for name in ("coefficients", "notes", "scoring", "summary")),
        ("t",),
    ]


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


def test_grants_survive_a_refresh(postgres):
    postgres.add("t", DATA)
    postgres.run(linear())
    postgres.sql("GRANT SELECT ON model_summary TO PUBLIC")
    postgres.run(linear(output={"replace": True}))
    assert postgres.rows("SELECT has_table_privilege('public', 'model_summary', 'SELECT')") == [
        (True,)
    ]


def kill_when(postgres, spec, is_ready):
    """Start a run, and end its session from outside once a lock of its fits the condition."""
    victim = (
        "SELECT pg_terminate_backend(pid) FROM (SELECT DISTINCT l.pid FROM pg_locks AS l"
        " JOIN pg_database AS d ON d.oid = l.database"
        f" WHERE d.datname = current_database() AND l.pid <> pg_backend_pid() AND {is_ready}) AS s"
    )
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(sqlgen.run, spec, postgres.url)
        while not (run.done() or postgres.rows(victim)):
            time.sleep(0.02)
        with pytest.raises(sqlgen.RunError, match=r"terminating connection|closed"):
            run.result()


def test_a_run_killed_in_mid_publish_leaves_the_outputs_whole(postgres):
    postgres.add("t", DATA)
    postgres.run(linear())
    postgres.sql("UPDATE t SET y = 3 * x")
    # The coefficients are published first, so the run waits here with them already replaced.
    postgres.sql("BEGIN; LOCK TABLE model_summary IN SHARE MODE")
    kill_when(postgres, linear(), "NOT l.granted AND l.relation = 'model_summary'::regclass")
    postgres.sql("COMMIT")
    assert postgres.rows(SLOPE) == [(approx(2),)]
    assert postgres.run(linear())["coefficients"][1]["estimate"] == approx(3)


def test_a_run_killed_in_mid_loop_leaves_the_outputs_whole(postgres):
    postgres.add("t", DATA)
    spec = {"model": "nmf", "source": "t", "row": "g", "column": "x", "value": "y", "tolerance": 0}
    spec |= {"missing": "zero", "max_iterations": 3}
    postgres.run(spec)
    # The steps before the loop take milliseconds, and the loop several seconds.
    is_looping = (
        "l.pid IN (SELECT pid FROM pg_stat_activity WHERE now() - query_start > '1 s'"
        " AND state = 'active' AND query LIKE '-- model: nmf%')"
    )
    kill_when(postgres, spec | {"max_iterations": 10_000}, is_looping)
    assert postgres.rows("SELECT COUNT(*) FROM model_history") == [(3,)]
    assert postgres.rows("SELECT iterations FROM model_summary") == [(3,)]


def test_too_many_unrolled_rounds_are_refused():
    spec = logistic(max_iterations=5001)
    with pytest.raises(sqlgen.SpecError, match=r"max_iterations: .* at most 5,000 rounds"):
        sqlgen.compile(spec, "duckdb")
    assert "1..5001" in sqlgen.compile(spec, "postgres")


def test_a_fit_without_estimates_replaces_no_fit_that_has_some(target):
    assert_a_void_fit_replaces_no_good_one(target)


def test_it_does_not_on_a_tsql_server_either(sql_server):
    assert_a_void_fit_replaces_no_good_one(sql_server)
