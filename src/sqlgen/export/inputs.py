"""The tables that a spec reads, as a dbt project knows them."""

from dataclasses import dataclass

from sqlgen.compiler.filters import aliases
from sqlgen.errors import SpecError
from sqlgen.export.jinja import jinja_string
from sqlgen.spec import Spec
from sqlgen.spec.document import KeyPath
from sqlgen.spec.sources import Input


@dataclass(frozen=True)
class Relation:
    """`names` are the arguments of ref(), or of source(). `variable` holds it in the script."""

    table: tuple[str, ...]
    names: tuple[str, ...]
    path: KeyPath
    variable: str
    is_stated: bool

    @property
    def call(self) -> str:
        function = "ref" if len(self.names) == 1 else "source"
        return f"{function}({', '.join(map(jinja_string, self.names))})"

    @property
    def location(self) -> dict[str, str]:
        """What declares it as a source, if the export may have to."""
        parts = () if self.is_stated else reversed(self.table[:-1])
        return dict(zip(("schema", "database"), parts, strict=False))


def relations_of(spec: Spec) -> list[Relation]:
    paths: dict[tuple[str, ...], KeyPath] = {}
    stated: dict[tuple[str, ...], tuple[str, ...]] = {}
    for source in spec.inputs():
        for table in source.tables:
            paths.setdefault(table, source.path)
        if (dbt := source.options.dbt) and stated.setdefault(
            _table(spec, source), dbt.names
        ) != dbt.names:
            message = "another source gives this table a different name. Make them agree."
            raise SpecError([spec.origin.problem((*source.path, "dbt"), message)])
    variables = aliases((table[-1] for table in paths), "input")
    return [
        Relation(table, stated.get(table, table[-2:]), path, variable, table in stated)
        for (table, path), variable in zip(paths.items(), variables, strict=True)
    ]


def _table(spec: Spec, source: Input) -> tuple[str, ...]:
    """The one that its `dbt` key speaks of."""
    tables = [source.table] if source.table else source.query.tables if source.query else []
    if len(tables) != 1:
        message = (
            f"this names one table, but the query reads {len(tables)}. Remove it, and write them "
            "in the query as dbt knows them: model, or source.table."
        )
        raise SpecError([spec.origin.problem((*source.path, "dbt"), message)])
    return tables[0]
