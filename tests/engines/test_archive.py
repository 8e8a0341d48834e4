"""The archive is the user's data: no schedule, failure or change of the spec loses a row."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from pytest import approx

from sqlgen.engines import connect
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from tests.support.specs import DIALECTS, WAREHOUSES, by, column
from tests.support.targets import Replayed
from tests.support.weeks import SPEC, sales, scored_by_pandas, until, week

ARCHIVED = SPEC | {"archive": 104, "overrides": {"table": "edits", "value": "quantity"}}
SIMPLE = ARCHIVED | {"method": "seasonal_naive"}
EDITS = {"store": ["north"], "sku": ["a"], "week": [week(4)], "quantity": [700.0]}
# Runs a script up to its last commit, says so, and waits to be killed.
DOOMED = """
import sys, time
from sqlgen.engines import connect
engine = connect(sys.argv[1])
engine.execute(sys.stdin.read())
print("published", flush=True)
time.sleep(600)
"""
CHANGES = [
    ({"series": ["sku"]}, "other columns.*never replaced"),
    ({"overrides": None}, "other columns.*never replaced"),
    (
        {"frequency": "month"},
        "of units by week from monday, and this spec makes them of units by m",
    ),
    ({"value": "worth"}, "makes them of worth by week"),
]


@pytest.fixture(params=["duckdb", "postgres", "sql_server"])
def server(request, tmp_path):
    if request.param != "duckdb":
        yield request.getfixturevalue(request.param)
        return
    with closing(Replayed("duckdb")) as target:
        target.url = str(tmp_path / "shop.duckdb")
        target.engine = connect(target.url, create=True)
        yield target


def archive_of(target, spec):
    return target.outputs(target.compile(spec))["archive"]


def kill_before_its_commit(target, script):
    """Only one process at a time can open a DuckDB file."""
    unfinished = script[: script.rindex("COMMIT")]
    if target.dialect == "tsql":
        unfinished += "END TRY BEGIN CATCH THROW; END CATCH;"
    target.engine.close()
    command = [sys.executable, "-c", DOOMED, target.url]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        run.stdin.write(unfinished)
        run.stdin.close()
        said = run.stdout.readline()
        run.kill()
    target.engine = connect(target.url)
    assert said == "published\n"


def run_twice_at_once(target, script):
    """DuckDB lets the second fail where the servers make it wait."""

    def run(delay):
        is_duck = target.dialect == "duckdb"
        with closing(
            DuckDB(target.engine.connection.cursor()) if is_duck else connect(target.url)
        ) as engine:
            time.sleep(delay)
            try:
                engine.execute(script)
            except RunError as error:
                assert is_duck and "conflict" in str(error).lower()
                return False
        return True

    with ThreadPoolExecutor(2) as pool:
        assert any(list(pool.map(run, (0, 0.05))))


def test_ten_scheduled_weeks_leave_each_origin_once(server):
    spec, rows, published = ARCHIVED | {"exceptions": 5}, sales(), {}
    server.add("edits", EDITS)
    script = server.compile(spec).text
    for n in range(10):
        server.add("sales", until(rows, n).assign(worth=1.0))
        if n == 3:
            before = server.outputs(server.compile(spec))
            kill_before_its_commit(server, script)
            assert server.outputs(server.compile(spec)) == before
        if n == 5:
            # The rows of this week are corrected after its first run.
            server.execute(script)
            rows.loc[rows.week == week(n), "units"] += 9
            server.add("sales", until(rows, n))
        if n == 6:
            before = server.outputs(server.compile(spec))
            for change, message in CHANGES[::3]:
                with pytest.raises(RunError, match=message):
                    server.run(spec | change | {"output": {"replace": True}})
            assert server.outputs(server.compile(spec)) == before
        if n == 7:
            run_twice_at_once(server, script)
        else:
            server.execute(script)
        outputs = server.outputs(server.compile(spec))
        published[week(n)] = outputs["forecast"]

    archived = by(outputs["archive"], "origin")
    assert list(archived) == list(published)
    for origin, own in archived.items():
        assert [{k: v for k, v in row.items() if k != "origin"} for row in own] == published[origin]
    expected = scored_by_pandas(outputs["archive"], until(rows, 9))
    assert outputs["live_accuracy"] == [approx(row, rel=1e-9) for row in expected]
    assert column(expected, "n") == [36, 32, 28]
    assert all(row["final_wape"] > row["wape"] for row in expected)


@pytest.mark.parametrize("dialect", [*DIALECTS, *WAREHOUSES])
def test_each_dialect_extends_prunes_and_refuses(dialect):
    spec, rows = SIMPLE | {"archive": 3, "exceptions": 2, "output": {"replace": True}}, sales()
    with closing(Replayed(dialect)) as target:
        target.add("edits", EDITS)
        for n in (0, 1, 1, 2, 3):
            target.add("sales", until(rows, n).assign(worth=1.0))
            outputs = target.run(spec)
        assert (
            column(outputs["archive"], "origin") == [week(n) for n in (1, 2, 3) for _ in "abc"] * 4
        )
        expected = scored_by_pandas(outputs["archive"], until(rows, 3))
        assert outputs["live_accuracy"] == [approx(row, rel=1e-9) for row in expected]
        for change, message in CHANGES if dialect == "duckdb" else CHANGES[::3]:
            with pytest.raises(RunError, match=message):
                target.run(spec | change)
            assert target.outputs(target.compile(spec))["forecast"] == outputs["forecast"]
            assert archive_of(target, spec) == outputs["archive"]


def test_the_remedies_of_a_refusal_work(real_engine):
    target, rows, rebuilt = real_engine, sales(), {"output": {"replace": True}}
    target.add("edits", EDITS)
    target.add("sales", until(rows, 0))
    target.run(SIMPLE | {"overrides": None})
    target.sql("ALTER TABLE plan_archive ADD final DOUBLE PRECISION")
    target.add("sales", until(rows, 1).rename(columns={"units": "sold"}))
    target.sql("DROP TABLE plan_archive_subject")

    extended = target.run(SIMPLE | rebuilt | {"value": "sold"})

    assert len(extended["archive"]) == 24
    [scores] = extended["live_accuracy"]
    assert scores["final_wape"] == scores["wape"] > 0
    target.sql("ALTER TABLE plan_archive RENAME TO old_archive")
    fresh = target.run(SIMPLE | rebuilt | {"value": "sold", "frequency": "month"})
    assert len(fresh["archive"]) == 12 and target.rows("SELECT COUNT(*) FROM old_archive") == [
        (24,)
    ]


def test_a_series_that_is_missing_from_a_run_keeps_its_rows(duck):
    spec, rows = SPEC | {"method": "seasonal_naive", "archive": 2, "as_of": None}, sales()
    for n, stores in ((0, ["north", "south"]), (0, ["north"]), (1, ["north"]), (2, ["north"])):
        duck.add("sales", until(rows, n)[lambda own, stores=stores: own.store.isin(stores)])
        origins = by(duck.run(spec)["archive"], "store")
    assert set(column(origins["south"], "origin")) == {week(0)}
    assert set(column(origins["north"], "origin")) == {week(1), week(2)}


def test_periods_without_stock_are_not_scored(duck):
    rows = sales().assign(shelf=1.0)
    rows.loc[(rows.week == week(1)) & (rows.store == "south"), ["units", "shelf"]] = 0
    for n in (0, 1):
        duck.add("sales", until(rows, n))
        outputs = duck.run(SPEC | {"archive": 9, "in_stock": "shelf"})
    expected = scored_by_pandas(outputs["archive"], until(rows, 1).query("shelf == 1"))
    assert outputs["live_accuracy"] == [approx(row) for row in expected] and expected[0]["n"] == 3


def test_spark_restores_an_archive_from_the_spare_of_a_run_that_died():
    rows = sales()
    with closing(Replayed("spark")) as target:
        target.add("edits", EDITS)
        target.add("sales", until(rows, 0))
        target.run(SIMPLE)
        target.sql("CREATE TABLE plan_archive_sqlgen_spare AS FROM plan_archive")
        target.sql("DELETE FROM plan_archive")
        target.add("sales", until(rows, 1))
        assert set(column(target.run(SIMPLE)["archive"], "origin")) == {week(0), week(1)}
        assert "plan_archive_sqlgen_spare" not in {name for _, name in target.tables()}
