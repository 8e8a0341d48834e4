"""An exported script as dbt would render it, for an engine whose adapter the tests lack."""

from types import SimpleNamespace

from jinja2 import Environment, StrictUndefined

from sqlgen.compiler.dialect import load_dialect
from sqlgen.compiler.printer import Printer
from sqlgen.export import export_dbt
from sqlgen.export.project import Project
from sqlgen.verification import under_own_names


class Relation(str):
    def include(self, identifier):
        return self if identifier else self.rpartition(".")[0]


def run_exported(target, spec, folder, schema, empty=False, adapter=None):
    """Runs the script, and returns the rows that each output's model selects."""
    (folder / "dbt_project.yml").write_text("name: shop")
    files, _ = export_dbt([spec], [target.dialect], Project(folder))
    texts, engine = {file.name: text for file, text in files.items()}, target.engine
    dialect = load_dialect(target.dialect)
    adapter = adapter or dialect.dbt_adapters[0]

    def quote(*parts):
        return ".".join(map(Printer(dialect).name, parts))

    pack = quote(schema, f"{spec.name}__outputs")
    context = {
        "this": Relation(pack),
        "ref": quote,
        "source": quote,
        "sqlgen_input": lambda relation, nests_ctes=True: relation,
        "flags": SimpleNamespace(EMPTY=empty),
        "adapter": SimpleNamespace(quote=engine.quote, type=lambda: adapter),
        "config": lambda **_: "",
    }
    jinja = Environment(undefined=StrictUndefined)
    macros = jinja.from_string(texts[f"{spec.name}.{target.dialect}.sql"]).make_module(context)
    target.execute(getattr(macros, f"sqlgen_{spec.name}_{target.dialect}")())
    # The models are read by the engine that holds the tables, which for a replay is DuckDB.
    context["ref"] = lambda name: engine.quote(schema, name)

    def rows(output):
        model = jinja.from_string(texts[f"{spec.output_table(output.name)[-1]}.sql"])
        return under_own_names(engine.fetch(model.render(context)), output, target.dialect)

    return {output.name: rows(output) for output in target.compile(spec).outputs}
