"""Postgres servers that are not set up like a plain one, and the rules of `verify` for them."""

import re
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest
from pytest import approx

import sqlgen
from tests.support.specs import HOUSES, linear
from tests.support.targets import RealPostgres

DATA = {"x": [1, 2, 4], "y": [2, 4, 8]}
SLOPE = "SELECT estimate FROM model_coefficients WHERE term = 'x'"


@pytest.mark.parametrize("replace", [True, False])
def test_a_table_further_along_the_search_path_is_left_alone(postgres, replace):
    postgres.add("t", DATA)
    postgres.add("model_summary", {"theirs": [7]})
    postgres.sql("CREATE SCHEMA ml; SET search_path = ml, public")
    postgres.run(linear(output={"replace": replace}))
    assert postgres.rows("SELECT * FROM public.model_summary") == [(7,)]
    assert postgres.rows("SELECT n_rows FROM ml.model_summary") == [(3,)]


def test_outputs_are_refreshed_under_a_publication_of_all_tables(postgres):
    postgres.add("t", DATA)
    postgres.sql("CREATE PUBLICATION everything FOR ALL TABLES")
    postgres.run(linear())
    postgres.add("t", DATA | {"y": [3, 6, 12]})
    postgres.run(linear())
    assert postgres.rows(SLOPE) == [(approx(3),)]
    postgres.add("t", DATA | {"g": "a"})
    assert postgres.run(linear(group_by="g", output={"replace": True}))["summary"][0]["g"] == "a"


def test_psql_reads_the_script_as_utf8_in_a_latin1_database(postgres_server, tmp_path):
    options = "ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0"
    with closing(RealPostgres(postgres_server, options)) as latin:
        latin.add("t", {"city": ["Bern"] * 3 + ["Zürich"], "x": [1, 2, 4, 5], "y": [2, 4, 8, 0]})
        spec = linear(name="größe", source={"table": "t", "where": "city <> 'Zürich'"})
        script = tmp_path / "script.sql"
        script.write_text(sqlgen.compile(spec, "postgres"), encoding="utf-8")
        finished = latin.psql(script)
        assert finished.returncode == 0 and "WARNING" not in finished.stderr
        assert latin.rows('SELECT n_rows FROM "größe_summary"') == [(3,)]


def test_the_documented_grants_are_enough(postgres):
    postgres.add("t", DATA)
    role = postgres.name
    postgres.sql(
        f"CREATE ROLE {role}; CREATE SCHEMA ml; REVOKE ALL ON DATABASE {role} FROM PUBLIC;"
        f"GRANT TEMP ON DATABASE {role} TO {role}; GRANT SELECT ON t TO {role};"
        f"GRANT USAGE, CREATE ON SCHEMA ml TO {role}; SET ROLE {role}"
    )
    for _ in range(2):
        assert postgres.run(linear(output={"schema": "ml"}))["summary"][0]["status"] == "ok"


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_a_client_that_is_told_to_stop_publishes_nothing(postgres, tmp_path, name):
    postgres.add("t", DATA)
    postgres.run(linear())
    postgres.sql("UPDATE t SET y = 3 * x")
    (tmp_path / "model.yaml").write_text(str(linear()))
    postgres.sql("BEGIN; LOCK TABLE model_scoring IN SHARE MODE")
    waiting = "SELECT 1 FROM pg_locks WHERE relation = 'model_scoring'::regclass AND NOT granted"
    command = [sys.executable, "-m", "sqlgen", "run", "model.yaml", "--db", postgres.url]

    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as client:
        wait_until(lambda: postgres.rows(waiting))
        client.send_signal(getattr(signal, name))
        assert client.communicate()[1] == b""

    assert client.returncode == -getattr(signal, name)
    # SIGTERM cancels before it exits. A killed client is missed by the server within a second.
    assert name == "SIGKILL" or not postgres.rows(waiting)
    wait_until(lambda: not postgres.rows(waiting))
    postgres.sql("COMMIT")
    assert postgres.rows(SLOPE) == [(approx(2),)]


@pytest.mark.parametrize(
    ("removed", "fault"),
    [
        (r"SET LOCAL client_encoding.*", "in the database's encoding"),
        (r"\nCREATE TABLE IF NOT EXISTS.*", "further along the search path"),
        (r"ALTER TABLE .* REPLICA IDENTITY FULL;", "needs a replica identity"),
    ],
)
def test_verify_rejects_a_script_without_its_guard(removed, fault):
    spec = linear(name="é", source={"file": str(HOUSES.with_name("houses.csv"))}, target="price")
    spec |= {"features": ["size"], "output": {"replace": True}}
    script = re.sub(removed, "", sqlgen.compile(spec, "postgres"))
    with pytest.raises(sqlgen.VerificationError, match=fault):
        sqlgen.verify(spec, script=script)
