"""Users' names that a script cannot carry, or that would make it overwrite the wrong table."""

import re
from collections.abc import Iterator

from sqlglot import exp

from sqlgen.compiler.dialect import Dialect
from sqlgen.compiler.program import Fill, Output, Program
from sqlgen.errors import Problem
from sqlgen.spec import Spec
from sqlgen.spec.base import NOTES
from sqlgen.spec.document import KeyPath


def name_problems(program: Program, spec: Spec, dialect: Dialect) -> Iterator[Problem]:
    inputs = spec.inputs(program.stage)
    columns = {name: path for source in inputs for name, path in source.columns.items()}
    names: list[tuple[str, KeyPath]] = list(columns.items())
    names += [(part, source.path) for source in inputs for part in source.table or ()]
    longest = max(
        (output.table for output in program.outputs), key=lambda t: len(t[-1]), default=()
    )
    names += zip(reversed(longest), [("name",), ("output", "schema")], strict=False)
    for name, path in names:
        if fault := name_fault(name, dialect):
            yield spec.origin.problem(path, fault)
    yield from _impossible_names(program, spec, dialect)
    if dialect.limits.plain_output_names and not re.fullmatch(r"\w+", spec.name, re.ASCII):
        message = (
            f"{dialect.name} takes only A to Z, digits and _ in a table's name. Change 'name'."
        )
        yield spec.origin.problem(("name",), message)
    if len({output.table[-1].casefold() for output in program.outputs}) < len(program.outputs):
        yield spec.origin.problem(("output", "notes"), "another output has this name.")
    for output in program.outputs:
        yield from _overwritten_sources(output, spec)
        for name in _repeated_columns(output, program):
            message = (
                f"the outputs have a column '{name.casefold()}' of their own. "
                "Give yours another name with a 'query' or a view."
            )
            yield spec.origin.problem(columns.get(name, ()), message)


def work_table_clashes(
    program: Program, spec: Spec, dialect: Dialect, work_tables: list[str]
) -> Iterator[Problem]:
    """A temporary table hides a permanent one of the same name."""
    tables = [(t, source.path) for source in spec.inputs(program.stage) for t in source.tables]
    tables += [(output.table, ("name",)) for output in program.outputs]
    taken = {table.rpartition(".")[2] for table in work_tables}
    for table, path in tables:
        is_anywhere = dialect.names.temp_tables_have_a_schema
        if (len(table) == 1 or is_anywhere) and table[-1].casefold() in taken:
            remedy = "Use another name." if is_anywhere else "Name its schema too."
            message = f"'{table[-1]}' is also one of the script's work tables. {remedy}"
            yield spec.origin.problem(path, message)


def doubtful_columns(stored: list[str], spec: Spec, dialect: Dialect) -> Iterator[Problem]:
    """Those with a character that only some of the engine's table formats allow."""
    paths = {name: path for source in spec.inputs()[::-1] for name, path in source.columns.items()}
    rules = dialect.names
    for name in dict.fromkeys(stored):
        if found := next((c for c in name if c in rules.doubtful_in_columns), None):
            message = (
                f"the {dialect.name} script stores a column '{name}', which holds {found!r}. "
                f"{rules.doubt} There, give it another name with a 'query' or a view."
            )
            yield spec.origin.problem(paths.get(name, ()), message)


def _impossible_names(program: Program, spec: Spec, dialect: Dialect) -> Iterator[Problem]:
    """Those with a character that the engine allows in no column, or in no table."""
    inputs, rules = spec.inputs(program.stage), dialect.names
    tables = [(table[-1], source.path) for source in inputs for table in source.tables]
    tables += [(spec.name, ("name",)), (spec.output.notes, ("output", "notes"))]
    columns = [pair for source in inputs for pair in source.columns.items()]
    for kind, names, banned in (
        ("table", tables, rules.not_in_tables),
        ("column", columns, rules.not_in_columns),
    ):
        for name, path in dict.fromkeys(names):
            if found := next((character for character in name if character in banned), None):
                message = (
                    f"no {dialect.name} {kind} can have the name '{name}', as it holds '{found}'. "
                    f"Use the name that the {kind} has, or is to have, there."
                )
                yield spec.origin.problem(path, message)


def _overwritten_sources(output: Output, spec: Spec) -> Iterator[Problem]:
    key = "output.notes" if output.name in NOTES else "name"
    for source in spec.inputs():
        for table in source.tables:
            # A name without a schema may be in any schema, so only the parts both give can differ.
            parts = zip(reversed(table), reversed(output.table), strict=False)
            if all(read.casefold() == written.casefold() for read, written in parts):
                message = (
                    f"the output {'.'.join(output.table)} would overwrite {'.'.join(table)}, "
                    f"which this spec reads. Change '{key}' or 'output.schema'."
                )
                yield spec.origin.problem(source.path, message)


def _repeated_columns(output: Output, program: Program) -> list[str]:
    fill = next(s for s in program.steps if isinstance(s, Fill) and s.name == output.work_table)
    assert isinstance(fill.query, exp.Query)
    names = fill.query.named_selects
    folded = [name.casefold() for name in names]
    return [name for n, name in enumerate(names) if name.casefold() in folded[n + 1 :]]


def name_fault(name: str, dialect: Dialect) -> str | None:
    limits = dialect.limits
    units = len(name.encode(limits.name_encoding)) // len("a".encode(limits.name_encoding))
    if units > limits.name_length:
        unit = "bytes" if limits.name_encoding == "utf-8" else "characters"
        return (
            f"the name '{name}' is longer than the {limits.name_length} {unit} that "
            f"{dialect.name} allows. Shorten it."
        )
    if len(name.splitlines()) > 1 or name != name.rstrip("\r\n"):
        return "a name cannot hold a line break. Rename it in a view."
    for text in limits.forbidden_in_names:
        if text in name:
            return (
                f"the name '{name}' holds '{text}', which the {dialect.name} client "
                "would expand. Rename it in a view."
            )
    return None
