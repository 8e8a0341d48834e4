"""Every example, on every dialect, in both loop forms. A model joins by adding an example."""

from contextlib import closing

import pytest

import sqlgen
from sqlgen.compiler.dialect import load_dialect
from sqlgen.compiler.render import render
from sqlgen.engines.mssql import SqlServer
from sqlgen.samples.loading import sample_database, samples_of
from sqlgen.verification import verify_spec
from tests.support.reference import assert_matches_reference
from tests.support.specs import DIALECTS, EXAMPLES, ONE_OF_EACH_MODEL


def loop_forms(path):
    """A script without a loop has only one form."""
    steps = render(sqlgen.load(path), load_dialect("tsql"), "all").steps
    return ["procedural", "unrolled"] if any(s.kind == "loop" for s in steps) else ["procedural"]


def marks(path, loops):
    is_quick = loops == "procedural" and path.parent.name in ONE_OF_EACH_MODEL
    return [] if is_quick else [pytest.mark.slow]


both_loop_forms = pytest.mark.parametrize(
    ("spec", "loops"),
    [
        pytest.param(
            sqlgen.load(path), loops, id=f"{path.parent.name}-{loops}", marks=marks(path, loops)
        )
        for path in EXAMPLES
        for loops in loop_forms(path)
    ],
)


@pytest.fixture(params=EXAMPLES, ids=lambda path: path.parent.name)
def spec(request):
    return sqlgen.load(request.param)


@both_loop_forms
@pytest.mark.parametrize(
    "dialects",
    [["duckdb", "tsql"], pytest.param(["postgres", "spark"], marks=pytest.mark.slow)],
    ids="-".join,
)
def test_duckdb_and_the_replays_match_the_reference(spec, loops, dialects):
    # DuckDB's script is always unrolled. Spark's unrolled form is tested with the kinds of step.
    if loops == "unrolled":
        dialects = [name for name in dialects if name in ("postgres", "tsql")]
    verification = verify_spec(spec, dialects, loops=loops)
    assert verification.ok, str(verification)
    assert {trial.dialect for trial in verification.trials} == set(dialects)


@both_loop_forms
def test_postgres_runs_the_script_twice_in_one_connection(spec, loops, postgres, tmp_path):
    postgres.load(spec)
    compiled = postgres.compile(spec, loops=loops)
    script = tmp_path / "script.sql"
    script.write_text(compiled.text, encoding="utf-8")

    finished = postgres.psql(script, script)

    assert finished.returncode == 0, finished.stderr
    assert "WARNING" not in finished.stderr
    assert_matches_reference(spec, postgres.outputs(compiled))


@pytest.mark.slow
@both_loop_forms
def test_microsoft_parses_and_binds_the_tsql(spec, loops, microsoft):
    setup, schemas = [], {spec.output.schema_name or "dbo"}
    with closing(sample_database(spec)) as database:
        for sample in samples_of(spec):
            types = database.column_types(*sample.table)
            columns = (f"[{name}] {SqlServer.sample_types[kind]}" for name, kind in types.items())
            setup.append(f"CREATE TABLE [{'].['.join(sample.table)}] ({', '.join(columns)});")
            schemas.update(sample.table[:-1])
    stages = [["all"], ["fit", "predict"]] if spec.can_predict else [["all"]]
    for sequence in stages:
        scripts = [sqlgen.compile(spec, "tsql", loops=loops, stage=stage) for stage in sequence]
        assert microsoft.faults("GO\n".join(scripts), "\n".join(setup), schemas) == []


@pytest.mark.slow
def test_the_self_test_passes_on_duckdb_and_the_replays(spec):
    for dialect in DIALECTS:
        script = sqlgen.compile(spec, dialect, self_test=True)
        assert "The self-test passed" in str(sqlgen.verify(spec, script=script))


@pytest.mark.slow
@pytest.mark.parametrize("server", ["postgres", "sql_server"])
def test_the_self_test_passes_on_a_server_and_leaves_nothing(spec, server, request):
    server = request.getfixturevalue(server)
    tables = server.tables()
    assert "The self-test passed" in str(sqlgen.verify(spec, db=server.url))
    assert server.tables() == tables


@pytest.mark.slow
def test_microsoft_parses_and_binds_the_self_test(spec, microsoft):
    assert microsoft.faults(sqlgen.compile(spec, "tsql", self_test=True)) == []


@both_loop_forms
def test_a_real_sql_server_runs_the_script_twice(spec, loops, sql_server):
    sql_server.load(spec)
    sql_server.run(spec, loops=loops)
    assert_matches_reference(spec, sql_server.run(spec, loops=loops))
