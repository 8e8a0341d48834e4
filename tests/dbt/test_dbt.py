from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import pytest
from pytest import approx

import sqlgen
from sqlgen.samples.loading import load_samples, samples_of
from tests.support import weeks
from tests.support.specs import EXAMPLES, by, column, linear

pytestmark = pytest.mark.dbt

ROWS = """
CREATE SCHEMA raw;
CREATE TABLE raw.points AS
SELECT x, 2 * x + 1 + (x % 2) * 10 AS y, CASE WHEN x % 2 = 0 THEN 'a' ELSE 'b' END AS g
FROM generate_series(1, 20) AS t (x);
"""


def estimates(project, name):
    rows = project.table(f"{name}_coefficients")
    return {row["level"] or row["term"]: row["estimate"] for row in rows}


def with_its_own_tables(spec):
    """Some examples have tables of one name. Here they share a project."""
    for source in spec.inputs():
        if source.table and len(source.table) == 1:
            key, table = source.path[0], f"{spec.name}_in_{source.table[0]}"
            if getattr(spec, key).is_given:
                renamed = getattr(spec, key).model_copy(update={"table": table})
                spec = spec.model_copy(update={key: renamed})
    return spec


def add_samples(project, spec):
    """A table without a schema becomes a model."""
    for sample in samples_of(spec):
        if len(sample.table) == 1:
            project.write(f"models/{sample.table[0]}.sql", f"select * from raw.{sample.table[0]}")
    with project.engine() as engine:
        load_samples(engine, [replace(s, table=("raw", *s.table)[-2:]) for s in samples_of(spec)])


def assert_same_rows(found, expected, name):
    def in_order(rows):
        """By their keys, and then by their numbers."""
        return sorted(
            (list(row.values()) for row in rows),
            key=lambda row: (
                [str(value) for value in row if not isinstance(value, float)],
                [float(f"{value:.6g}") for value in row if isinstance(value, float)],
            ),
        )

    assert found.columns == expected.columns, name
    wanted = [
        [approx(v, rel=1e-8, abs=1e-9) if isinstance(v, float) else v for v in row]
        for row in in_order(expected)
    ]
    assert in_order(found) == wanted, name


# An export knows no model. These have groups, a loop, a schema, and several sources.
FEW = [path for path in EXAMPLES if path.parent.name in ("store_sales", "heights", "spare_parts")]


@pytest.mark.parametrize(
    "paths", [FEW, pytest.param(EXAMPLES, marks=pytest.mark.exhaustive)], ids=["few", "all"]
)
def test_the_examples_build_empty_and_then_twice_with_the_rows_of_run(project, paths):
    specs = [with_its_own_tables(sqlgen.load(path)) for path in paths]
    for spec in specs:
        add_samples(project, spec)
    project.export(*specs)
    expected = {}
    with project.engine() as engine:
        engine.execute("CREATE SCHEMA by_run")
    for spec in specs:
        output = spec.output.model_copy(update={"schema_name": "by_run"})
        database = project.database
        if isinstance(database, str):
            database += "&options=-csearch_path%3Draw"
            outputs = sqlgen.run(spec.model_copy(update={"output": output}), database)
        else:
            outputs = sqlgen.run(spec)
        expected |= {spec.output_table(name)[-1]: rows for name, rows in outputs.items()}

    project.dbt("run", "--empty")
    for name, rows in expected.items():
        assert (project.table(name).columns, project.table(name)) == (rows.columns, [])
    assert not any(project.table(f"{spec.name}__outputs") for spec in specs)

    for _ in range(2):
        project.dbt("build")
        for name, rows in expected.items():
            assert_same_rows(project.table(name), rows, name)

    results = project.results()
    for name, rows in expected.items():
        if "status" in rows.columns:
            n_bad = sum(status != "ok" for status in column(rows, "status"))
            [test] = (r for key, r in results.items() if f"status_is_ok_{name}_" in key)
            assert (test["status"], test["failures"]) == ("warn" if n_bad else "pass", n_bad)
    spans = sorted(
        [datetime.fromisoformat(step[edge]) for edge in ("started_at", "completed_at")]
        for spec in specs
        for step in results[f"{spec.name}__outputs"]["timing"]
        if step["name"] == "execute"
    )
    assert any(later[0] < first[1] for first, later in pairwise(spans))


def test_a_failed_check_keeps_the_outputs_and_spares_other_models(project):
    project.sql(ROWS + "CREATE TABLE raw.others AS SELECT * FROM raw.points")
    first = sqlgen.load(linear(name="first", source="raw.points", categorical=["g"]))
    second = sqlgen.load(linear(name="second", source="raw.others", categorical=["g"]))
    project.export(first, second)
    project.dbt("build", "--empty")
    project.dbt("build")
    project.sql("UPDATE raw.points SET y = NULL; UPDATE raw.others SET y = 2 * y")

    printed = project.dbt("build", "--threads", "1", exit_code=1)

    assert "No usable row in raw.points" in printed
    assert project.results()["first_coefficients"]["status"] == "skipped"
    assert estimates(project, "first") == approx({"(intercept)": 1, "x": 2, "b": 10})
    assert estimates(project, "second") == approx({"(intercept)": 2, "x": 4, "b": 20})

    project.sql("DELETE FROM raw.others WHERE x > 1")
    assert "no estimates" in project.dbt("run", "--select", "second__outputs+", exit_code=1)
    assert estimates(project, "second") == approx({"(intercept)": 2, "x": 4, "b": 20})


def test_ephemeral_inputs_hooks_jinja_in_the_data_and_the_docs(project):
    level, name = "{{ 1 / 0 }} {% endmacro %} {# %s $$", "G {{ x }} {# '%}"
    project.sql(ROWS + "CREATE TABLE raw.log (entry TEXT)")
    project.sql(f"UPDATE raw.points SET g = '{level}' WHERE g = 'b'")
    project.sql(f"""ALTER TABLE raw.points ADD COLUMN "{name}" INT DEFAULT 7""")
    project.write(
        "dbt_project.yml",
        """
name: shop
profile: shop
models:
  shop:
    +materialized: ephemeral
    sqlgen:
      +persist_docs: {relation: true}
      odd:
        odd__outputs:
          +pre-hook: insert into raw.log values ('before')
          +post-hook: insert into raw.log values ('after')
""",
    )
    project.write("models/raw.yml", "sources: [{name: raw, tables: [{name: points}]}]")
    project.write("models/staged.sql", "select * from {{ source('raw', 'points') }} -- all")
    project.write(
        "models/kept.sql", "with few as (select * from {{ ref('staged') }}) select * from few"
    )
    project.write("models/later.sql", "select * from {{ ref('staged') }} where x > 18")
    spec = linear(
        name="odd",
        source={
            "table": "kept",
            "where": "g <> '{{ nothing }}' AND x IN (SELECT x FROM raw.points)",
        },
        categorical=[{"name": "g", "reference": level}],
        group_by=[name],
        predict={"table": "later", "keep": ["x", "g"]},
    )
    project.export(sqlgen.load(spec))

    project.dbt("build")
    project.dbt("docs", "generate")

    assert estimates(project, "odd") == approx({"(intercept)": 11, "x": 2, "a": -10})
    scored = by(project.table("odd_predictions"), name, "x", "g")
    assert {key: row["prediction"] for key, [row] in scored.items()} == approx(
        {(7, 19, level): 49, (7, 20, "a"): 41}
    )
    with project.engine() as engine:
        assert column(engine.fetch("SELECT entry FROM raw.log"), "entry") == ["before", "after"]
    manifest, model = project.artifact("manifest"), "model.shop.odd_coefficients"
    assert manifest["parent_map"][model] == ["model.shop.odd__outputs"]
    assert set(manifest["parent_map"]["model.shop.odd__outputs"]) == {
        "model.shop.kept",
        "model.shop.later",
        "source.shop.raw.points",
    }
    described = manifest["nodes"][model]["columns"]
    assert list(described) == list(project.artifact("catalog")["nodes"][model]["columns"])
    assert described[name]["description"] == f"The value of {name} in the source."


@pytest.mark.parametrize("project", ["duckdb"], indirect=True)
def test_an_adapter_without_a_script_is_named_and_a_bad_status_can_be_an_error(project):
    project.sql(ROWS)
    spec = sqlgen.load(linear(source={"table": "raw.points", "where": "x = 1"}))
    project.export(spec, dialects=["postgres", "tsql", "spark"])
    assert "not for duckdb. Export it again" in project.dbt("run", exit_code=1)

    project.export(spec, dialects=["duckdb"])
    project.dbt("build", "--vars", "{sqlgen_severity: error}", exit_code=1)
    failed = [name for name, result in project.results().items() if result["status"] == "fail"]
    assert failed == ["sqlgen_status_is_ok_model_summary__status_"]


def test_the_archive_outlasts_three_weeks_a_full_refresh_and_a_changed_spec(project, tmp_path):
    rows = weeks.sales()
    spec = weeks.SPEC | {"source": "raw.sales", "method": "theta", "archive": 9, "exceptions": 3}
    rows.to_csv(tmp_path / "whole.csv", index=False)
    whole = {"source": {"table": "raw.whole", "file": str(tmp_path / "whole.csv")}}
    add_samples(project, sqlgen.load(spec | whole))
    project.export(sqlgen.load(spec))
    for n, options in enumerate([(), (), ("--full-refresh",)]):
        project.sql(
            "DROP TABLE IF EXISTS raw.sales;"
            f"CREATE TABLE raw.sales AS SELECT * FROM raw.whole WHERE week <= '{weeks.week(n)}'"
        )
        project.dbt("build", *options)

    archive = project.table("plan_archive")
    assert sorted(column(archive, "origin")) == [weeks.week(n) for n in range(3) for _ in range(12)]
    scores = sorted(project.table("plan_live_accuracy"), key=lambda row: row["step"])
    assert scores == [approx(row) for row in weeks.scored_by_pandas(archive, weeks.until(rows, 2))]
    assert set(column(project.table("plan_reported"), "origin")) == {weeks.week(1), weeks.week(2)}

    project.dbt("run", "--empty", "--full-refresh")
    assert_same_rows(project.table("plan_archive"), archive, "after --empty")
    project.export(sqlgen.load(spec | {"series": ["sku"]}))
    assert "never replaced" in project.dbt("build", "--full-refresh", exit_code=1)
    assert_same_rows(project.table("plan_archive"), archive, "after a change")
