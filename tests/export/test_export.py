"""The files of `export dbt`. tests/dbt runs them."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from jinja2 import Template

import sqlgen
from sqlgen.cli import main
from sqlgen.compiler import compile_spec
from sqlgen.export.descriptions import describe_columns
from sqlgen.export.jinja import inert, jinja_string
from tests.support.specs import EXAMPLES, linear

MODELS = Path("shop/models/sqlgen")


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MODELS.mkdir(parents=True)
    Path("shop/dbt_project.yml").write_text("name: shop")

    def invoke(*options, exit_code=0, **keys):
        Path("m.yaml").write_text(json.dumps(linear(**keys)))
        arguments = ["export", "dbt", "m.yaml", "-d", "duckdb", "-o", "shop", *options]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result.output

    return invoke


def files():
    return {path: path.read_bytes() for path in Path("shop").rglob("*") if path.is_file()}


def test_check_sees_what_an_export_would_change_and_only_that_goes(export):
    assert "is missing" in export("--check", exit_code=1)
    export(predict={})
    (MODELS / "m/mine.sql").write_text("select 1")
    before = files()
    assert "up to date" in export("--check", predict={})

    assert "m_predictions.sql is left over" in export("--check", exit_code=1)
    assert files() == before
    export()
    assert {path.name for path in before.keys() - files().keys()} == {
        "m_predictions.sql",
        "m_score_notes.sql",
    }
    # So that state:modified sees a change that lies in a macro.
    pack = files()[MODELS / "m/m__outputs.sql"]
    export(l2=1)
    assert files()[MODELS / "m/m__outputs.sql"] != pack


@pytest.mark.parametrize(
    ("source", "call"),
    [
        ("t", "ref('t')"),
        ("db.s.t", "source('s', 't')"),
        ({"table": "s.t", "dbt": {"ref": "stg"}}, "ref('stg')"),
        ({"query": "FROM t", "dbt": {"source": ["erp", "u"]}}, "source('erp', 'u')"),
    ],
)
@pytest.mark.slow
def test_a_table_becomes_a_ref_or_a_source(export, source, call):
    export(source=source)
    assert f"depends_on: {{{{ {call} }}}}" in (MODELS / "m/m__outputs.sql").read_text()
    declared = [file.read_text() for file in MODELS.glob("source.*")]
    assert ['database: "db"' in text for text in declared] == [True] * (source == "db.s.t")


@pytest.mark.slow
def test_a_source_that_the_project_comes_to_declare_is_withdrawn(export):
    Path("shop/dbt_project.yml").write_text("model-paths: [dag]\nmacro-paths: [lib]")
    export(source="s.t")
    assert Path("shop/lib/sqlgen/sqlgen.sql").exists()
    Path("shop/dag/own.yml").write_text("sources: [{name: s, tables: [{name: t}]}]")
    assert "removed shop/dag/sqlgen/source.s.t.yml" in export(source="s.t")


@pytest.mark.parametrize(
    ("own_file", "keys", "message"),
    [
        (None, {"name": "my model"}, "only A to Z"),
        (None, {"source": {"table": "t", "dbt": {"source": ["s"]}}}, "[source, table]"),
        (None, {"source": {"query": "FROM a, b", "dbt": {"ref": "a"}}}, "the query reads 2"),
        (None, {"source": "a.s.t", "predict": {"table": "b.s.t"}}, "also the dbt source s.t"),
        ("m_summary.sql", {}, "also makes the model m_summary"),
        ("sqlgen/m/m_summary.sql", {}, "is not from an export"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(export, own_file, keys, message):
    if own_file:
        (MODELS / "m").mkdir()
        (MODELS.parent / own_file).write_text("select 1")
    before = files()
    assert message in export(exit_code=2, **keys)
    assert files() == before


@pytest.mark.parametrize("text", ["{{{ 1 }}}", "{% raw %}{#", "a'\"\\n{{", "é %} #}"])
def test_text_stays_text_in_jinja(text):
    assert Template(inert(text)).render() == text
    assert Template("{{ " + jinja_string(text) + " }}").render() == text


@pytest.mark.slow
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.parent.name)
def test_every_column_is_described(path):
    spec = sqlgen.load(path)
    for output in compile_spec(spec, "duckdb").outputs:
        bare = [column.name for column in describe_columns(spec, output) if not column.text]
        assert not bare, f"Describe these columns of {output.name} in export/columns.toml."
