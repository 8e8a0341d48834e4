"""An exported script as dbt would render it, for an engine whose adapter the tests lack."""

from types import SimpleNamespace

from jinja2 import Environment, StrictUndefined

from sqlgen.export import export_dbt
from sqlgen.export.project import Project


def run_exported(target, spec, folder, schema, empty=False):
    """Runs the script, and returns the rows that each output's model selects."""
    (folder / "dbt_project.yml").write_text("name: shop")
    files, _ = export_dbt([spec], [target.dialect], Project(folder))
    texts, engine = {file.name: text for file, text in files.items()}, target.engine
    pack = engine.quote(schema, f"{spec.name}__outputs")
    context = {
        "this": pack,
        "ref": lambda name: pack if name.endswith("__outputs") else engine.quote(name),
        "source": engine.quote,
        "sqlgen_input": lambda relation, nests_ctes=True: relation,
        "flags": SimpleNamespace(EMPTY=empty),
        "adapter": engine,
        "config": lambda **_: "",
    }
    jinja = Environment(undefined=StrictUndefined)
    macros = jinja.from_string(texts[f"{spec.name}.{target.dialect}.sql"]).make_module(context)
    target.execute(getattr(macros, f"sqlgen_{spec.name}_{target.dialect}")())
    return {
        output.name: engine.fetch(
            jinja.from_string(texts[f"{spec.output_table(output.name)[-1]}.sql"]).render(context)
        )
        for output in target.compile(spec).outputs
    }
