"""Every example, on every dialect, in both loop forms. A model joins by adding an example.

CI runs the part of this product that can show a new fault, and `make test-all` the whole.
"""

from contextlib import closing

import pytest

import sqlgen
from sqlgen.compiler import compile_spec
from sqlgen.compiler.dialect import load_dialect
from sqlgen.compiler.render import render
from sqlgen.engines.mssql import SqlServer
from sqlgen.samples.loading import sample_database, samples_of
from sqlgen.verification import verify_spec
from tests.support.reference import assert_matches_reference
from tests.support.specs import DIALECTS, EXAMPLES, ONE_OF_EACH_MODEL, each_example, tier
from tests.support.variants import each_variant, varied

# Unrolling is the same for every loop. These have steps between rounds, and a recurrence in one.
UNROLLED = ("house_price", "churn")


def loop_forms(path):
    """A script without a loop has only one form."""
    steps = render(sqlgen.load(path), load_dialect("tsql"), "all").steps
    return ["procedural", "unrolled"] if any(s.kind == "loop" for s in steps) else ["procedural"]


LOOP_FORMS = {path: loop_forms(path) for path in EXAMPLES}


def both_loop_forms(quick=(), in_ci=None):
    tiers = {"procedural": (quick, in_ci), "unrolled": ((), UNROLLED)}
    cases = [
        pytest.param(
            sqlgen.load(path),
            loops,
            id=f"{path.parent.name}-{loops}",
            marks=tier(path.parent.name, *tiers[loops]),
        )
        for path, forms in LOOP_FORMS.items()
        for loops in forms
    ]
    return pytest.mark.parametrize(("spec", "loops"), cases)


def assert_verifies(spec, dialects, loops="auto"):
    verification = verify_spec(spec, dialects, loops=loops)
    assert verification.ok, str(verification)
    assert {trial.dialect for trial in verification.trials} == set(dialects)


@both_loop_forms(quick=ONE_OF_EACH_MODEL)
def test_duckdb_and_the_tsql_replay_match_the_reference(spec, loops):
    """The replay also refuses arithmetic that only a filter or a join protects."""
    # DuckDB's script is always unrolled.
    assert_verifies(spec, ["tsql"] if loops == "unrolled" else ["duckdb", "tsql"], loops)


@both_loop_forms(in_ci=["house_price", "claim_counts", "product_demand", "basket_themes"])
def test_the_postgres_and_spark_replays_match_the_reference(spec, loops):
    # Spark's unrolled form is tested with the kinds of step.
    assert_verifies(spec, ["postgres"] if loops == "unrolled" else ["postgres", "spark"], loops)


@each_variant()
def test_a_variant_matches_the_reference_on_postgres_and_in_tsql(name, postgres, tsql):
    spec = varied(name)
    for target in (postgres, tsql):
        target.load(spec)
    assert_matches_reference(spec, postgres.run(spec), tsql.run(spec))


@both_loop_forms(quick=["house_price"])
def test_postgres_runs_the_script_twice_in_one_connection(spec, loops, postgres, tmp_path):
    postgres.load(spec)
    compiled = postgres.compile(spec, loops=loops)
    script = tmp_path / "script.sql"
    script.write_text(compiled.text, encoding="utf-8")

    finished = postgres.psql(script, script)

    assert finished.returncode == 0, finished.stderr
    assert "WARNING" not in finished.stderr
    assert_matches_reference(spec, postgres.outputs(compiled))


@both_loop_forms()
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
        scripts = [compile_spec(spec, "tsql", loops, stage) for stage in sequence]
        recalls = any(output.is_recalled for script in scripts for output in script.outputs)
        faults = microsoft.faults_of_second_run if recalls else microsoft.faults
        text = "GO\n".join(script.text for script in scripts)
        assert faults(text, "\n".join(setup), schemas) == []


@pytest.mark.slow
@pytest.mark.parametrize("script", ["SELECT 'a;", "SELECT 1 ? 2;", "SELECT no FROM sys.columns;"])
def test_the_check_of_a_second_run_can_fail(script, microsoft):
    assert microsoft.faults_of_second_run(f"{script}\n", "", []) != []


@each_example(in_ci=["house_price", "reorder_policy"])
def test_the_self_test_passes_on_duckdb_and_the_replays(path):
    for dialect in DIALECTS:
        script = sqlgen.compile(path, dialect, self_test=True)
        assert "The self-test passed" in str(sqlgen.verify(path, script=script))


@each_example(in_ci=ONE_OF_EACH_MODEL)
@pytest.mark.parametrize("server", ["postgres", "sql_server"])
def test_the_self_test_passes_on_a_server_and_leaves_nothing(path, server, request):
    server = request.getfixturevalue(server)
    tables = server.tables()
    assert "The self-test passed" in str(sqlgen.verify(path, db=server.url))
    assert server.tables() == tables


@each_example(in_ci=["house_price", "product_demand", "replenishment"])
def test_microsoft_parses_and_binds_the_self_test(path, microsoft):
    assert microsoft.faults(sqlgen.compile(path, "tsql", self_test=True)) == []


@both_loop_forms()
def test_a_real_sql_server_runs_the_script_twice(spec, loops, sql_server):
    sql_server.load(spec)
    sql_server.run(spec, loops=loops)
    assert_matches_reference(spec, sql_server.run(spec, loops=loops))
