"""The script as a stored procedure: offline, and on the server that SQLGEN_TEST_TSQL_URL names."""

import pytest
from click.testing import CliRunner
from pytest import approx

import sqlgen
from sqlgen.cli import main
from tests.support.reference import assert_matches_reference
from tests.support.specs import EXAMPLES, HOUSES, ROOT, column, linear

POLICY = ROOT / "examples" / "reorder_policy" / "model.yaml"
LINE = {"x": [1, 2, 4], "y": [2, 4, 8]}


def create(server, spec, name):
    text = sqlgen.compile(spec, "tsql", procedure=name)
    # As docs/production.md tells its users to.
    if "Babelfish" in server.rows("SELECT @@VERSION AS v")[0][0]:
        text = text.replace("CREATE OR ALTER", "CREATE")
    server.execute(text)


@pytest.fixture
def server(sql_server):
    """With the procedure `train`, which has run once, and a table for the caller's own work."""
    sql_server.add("t", LINE)
    sql_server.add("diary", {"entry": [0]})
    create(sql_server, linear(), "train")
    sql_server.execute("EXEC train;")
    yield sql_server
    sql_server.execute("IF @@TRANCOUNT > 0 ROLLBACK;")
    sql_server.execute("DROP PROCEDURE IF EXISTS train; DROP PROCEDURE IF EXISTS nightly;")


def slope(server):
    return server.rows("SELECT estimate FROM dbo.model_coefficients WHERE term = 'x'")[0][0]


def diary(server):
    return column(server.engine.fetch("SELECT entry FROM diary ORDER BY entry"), "entry")


def test_the_procedure_names_the_schema_of_its_outputs():
    text = sqlgen.compile(linear(), "tsql", procedure='ml."a.b]"')
    assert "\nCREATE OR ALTER PROCEDURE [ml].[a.b]]]\n" in text
    assert "INSERT INTO [dbo].[model_summary]" in text
    assert "EXECUTE AS" not in text
    assert "[dbo]" not in sqlgen.compile(linear(output={"schema": "ml"}), "tsql", procedure="p")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dialect": "postgres"}, "needs -d tsql"),
        ({"procedure": None, "execute_as_owner": True}, "Add --procedure NAME"),
        ({"self_test": True}, "one or the other"),
        ({"procedure": "db.ml.train"}, "a name or schema.name"),
        ({"procedure": "[ml].[train]"}, "without brackets"),
        ({"procedure": ""}, "a name or schema.name"),
        ({"procedure": "a\nGO"}, "a name or schema.name"),
        ({"procedure": "$(x)"}, "would expand"),
        ({"procedure": "p" * 129}, "longer than the 128"),
    ],
)
def test_a_bad_request_is_refused(options, message):
    with pytest.raises(sqlgen.UsageError, match=message):
        sqlgen.compile(linear(), **{"dialect": "tsql", "procedure": "p"} | options)


def test_a_procedure_may_run_as_its_owner(tmp_path):
    file = tmp_path / "train.sql"
    options = ["-d", "tsql", "--procedure", "train", "--execute-as-owner", "-o", str(file)]
    assert CliRunner().invoke(main, ["compile", str(POLICY), *options]).exit_code == 0
    assert "PROCEDURE [train]\nWITH EXECUTE AS OWNER\nAS\nBEGIN\n" in file.read_text()
    assert sqlgen.verify(POLICY, script=file.read_text()).ok


@pytest.mark.slow
def test_verify_replays_a_procedure_and_sees_an_edit():
    text = sqlgen.compile(HOUSES, "tsql", procedure="ml.train")
    assert sqlgen.verify(HOUSES, script=text).ok
    with pytest.raises(sqlgen.VerificationError):
        sqlgen.verify(HOUSES, script=text.replace("[houses].[bath]", "[houses].[lot]"))


@pytest.mark.slow
def test_microsoft_parses_and_binds_the_procedure(microsoft):
    setup = "CREATE TABLE houses (bedroom INT, bath INT, size INT, price INT);"
    for as_owner in (False, True):
        text = sqlgen.compile(HOUSES, "tsql", procedure="dbo.train", execute_as_owner=as_owner)
        assert microsoft.faults(text, setup) == []


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.parent.name)
def test_every_example_runs_as_a_procedure_outside_and_inside_a_transaction(path, sql_server):
    spec = sqlgen.load(path)
    sql_server.load(spec)
    create(sql_server, spec, "example")
    try:
        sql_server.execute("EXEC example;")
        sql_server.execute("BEGIN TRANSACTION; EXEC example; COMMIT TRANSACTION;")
    finally:
        sql_server.execute("DROP PROCEDURE example;")
    assert_matches_reference(spec, sql_server.outputs(sql_server.compile(spec)))


def test_the_callers_rollback_undoes_the_outputs(server):
    server.execute("UPDATE t SET y = 3 * x; BEGIN TRANSACTION; EXEC train;")
    assert (server.rows("SELECT @@TRANCOUNT AS n"), slope(server)) == ([(1,)], approx(3))
    server.execute("ROLLBACK TRANSACTION;")
    assert slope(server) == approx(2)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("UPDATE t SET y = NULL", "No usable row"),
        # The coefficients have been replaced by the time that this is found.
        ("UPDATE t SET y = 3 * x; ALTER TABLE model_notes ADD extra INT", "other columns"),
    ],
)
def test_a_failure_leaves_the_callers_work_and_the_old_outputs(server, damage, message):
    server.execute(damage)
    server.execute("""
        CREATE PROCEDURE nightly AS
        BEGIN
          DECLARE @message NVARCHAR(2048);
          BEGIN TRANSACTION;
          INSERT INTO diary VALUES (1);
          BEGIN TRY
            EXEC train;
          END TRY
          BEGIN CATCH
            SET @message = ERROR_MESSAGE();
          END CATCH;
          INSERT INTO diary VALUES (2);
          COMMIT TRANSACTION;
          SELECT @message;
        END""")
    assert message in server.execute("EXEC nightly;")
    assert (diary(server), slope(server)) == ([0, 1, 2], approx(2))

    with pytest.raises(sqlgen.RunError, match=message):
        server.engine.fetch("EXEC train;")
    assert (server.rows("SELECT @@TRANCOUNT AS n"), slope(server)) == ([(0,)], approx(2))


def test_the_callers_tables_and_settings_neither_matter_nor_change(server):
    server.execute("""
        CREATE PROCEDURE nightly AS
        BEGIN
          CREATE TABLE #sqlgen_means (mine INT);
          INSERT INTO #sqlgen_means VALUES (5), (5), (5);
          UPDATE t SET y = 3 * x;
          SET ROWCOUNT 2;
          EXEC train;
          EXEC train;
          INSERT INTO diary SELECT mine FROM #sqlgen_means;
        END""")
    server.execute("EXEC nightly;")
    assert (diary(server), slope(server)) == ([0, 5, 5], approx(3))
    assert server.rows("SELECT n_rows FROM model_summary") == [(3,)]
