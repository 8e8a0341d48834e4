"""Spec -> Jinja template -> Program -> dialect lowering -> script text."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sqlgen.collector import collector_paused
from sqlgen.compiler.dialect import Dialect, dialect_names, load_dialect
from sqlgen.compiler.emit import emit
from sqlgen.compiler.evidence import Evidence, with_sample_tables
from sqlgen.compiler.lowering import lower
from sqlgen.compiler.lowering.names import doubtful_columns, name_fault
from sqlgen.compiler.lowering.packing import mark_row_limits
from sqlgen.compiler.program import Loop, Program, Publish
from sqlgen.compiler.render import render, render_probe
from sqlgen.compiler.script import Published, Script, Store
from sqlgen.compiler.stand_ins import PREFIX, Tables, redirect
from sqlgen.compiler.windows import window_problems
from sqlgen.errors import DialectWarning, SpecError, UsageError, suggest
from sqlgen.options import LOOPS, STAGES
from sqlgen.spec import Spec
from sqlgen.spec.fields import split_table_name

MAX_UNROLLED = 5000
PACK_TABLE = f"{PREFIX}table"
PACK_SCHEMA = f"{PREFIX}schema"
NO_ROWS = f" {PREFIX}no_rows"
# No text of a user's can hold it.
CHECK_MARK = "\0"


@dataclass(frozen=True)
class Compiled:
    text: str
    outputs: list[Published]


@collector_paused()
def compile_spec(
    spec: Spec,
    dialect: str,
    loops: str = "auto",
    stage: str = "all",
    template: str | None = None,
    evidence: Evidence | None = None,
) -> Compiled:
    target = load_dialect(dialect)
    program, unroll = _program(spec, target, loops, stage, template, evidence)
    script = lower(program, spec, target, unroll)
    _warn_of_doubts(script, spec, target)
    text = emit(script, program, target)
    _require_fit(text, spec, target, unroll)
    return Compiled(with_sample_tables(text, target) if evidence else text, script.outputs)


@collector_paused()
def compile_procedure(
    spec: Spec,
    dialect: str,
    name: str,
    loops: str = "auto",
    stage: str = "all",
    as_owner: bool = False,
) -> str:
    """The statement that makes the script a stored procedure."""
    target = load_dialect(dialect)
    if not target.procedure:
        able = " or ".join(f"-d {d}" for d in dialect_names() if load_dialect(d).procedure)
        raise UsageError(f"--procedure needs {able}, not {dialect}.")
    parts = _procedure_name(name, target)
    target = replace(target, work_table=target.procedure["work_table"])
    spec = for_procedure(spec, dialect)
    program, unroll = _program(spec, target, loops, stage)
    program.procedure = parts
    script = lower(program, spec, target, unroll)
    script.runs_as_owner = as_owner
    return emit(script, program, target)


def for_procedure(spec: Spec, dialect: str) -> Spec:
    """In a procedure, a bare name would be created in one schema and looked for in another."""
    return _writing_to(spec, spec.output.schema_name or load_dialect(dialect).procedure["schema"])


@collector_paused()
def compile_packed(spec: Spec, dialect: str, tables: Tables) -> Compiled:
    """A script for another tool to fill in, and to publish from.

    It reads stand-ins for `tables`, and writes every output to PACK_TABLE. Work tables that need
    a schema go in PACK_SCHEMA. Each check stands between two CHECK_MARKs. Without the checks, and
    with the dialect's `no_rows` for NO_ROWS, it computes nothing but still makes every column.
    """
    target = load_dialect(dialect)
    if target.names.temp_tables_have_a_schema:
        # The session's own schema need not exist.
        target = replace(target, work_table=f'"{PACK_SCHEMA}".{target.work_table}')
    spec = _writing_to(spec, None)
    program, unroll = _program(spec, target, "auto", "all")
    redirect(program, tables)
    program.schema = PACK_SCHEMA
    program.steps[-1] = Publish(program.outputs, replace=True, pack=PACK_TABLE)
    script = lower(program, spec, target, unroll)
    _warn_of_doubts(script, spec, target)
    mark_row_limits(script.statements, target, NO_ROWS)
    text = emit(script, program, target, CHECK_MARK)
    _require_fit(text, spec, target, unroll)
    return Compiled(text, script.outputs)


def compile_probe(spec: Spec, dialect: str, values: dict[str, Any]) -> str:
    """A script that tries a part of the spec. Its template says what `values` it takes."""
    target = load_dialect(dialect)
    program = render_probe(spec, target, values)
    return emit(lower(program, spec, target, _should_unroll(target, "auto")), program, target)


def compile_query(spec: Spec, dialect: str, template_name: str) -> str:
    """The SELECT of a template whose one step is a table."""
    target = load_dialect(dialect)
    target = replace(target, functions=target.functions | target.query_functions)
    program = render(spec, target, "fit", f"{{% include '{template_name}' %}}")
    statements = lower(program, spec, target, _should_unroll(target, "auto")).statements
    return next(s for s in statements if isinstance(s, Store)).query.sql()


def _program(
    spec: Spec,
    dialect: Dialect,
    loops: str,
    stage: str,
    template: str | None = None,
    evidence: Evidence | None = None,
) -> tuple[Program, bool]:
    """The steps, and whether their loops are to be unrolled."""
    unroll = _should_unroll(dialect, loops)
    _require_choice("stage", stage, STAGES)
    if stage == "predict" and not spec.can_predict:
        message = "the predict stage needs a 'predict' key that says which rows to score."
        raise SpecError([spec.origin.problem((), message)])
    if stage == "predict" and (conflicts := list(spec.predict_stage_conflicts())):
        raise SpecError([spec.origin.problem(c.path, c.message) for c in conflicts])
    rendered = partial(render, dialect=dialect, stage=stage, template=template, evidence=evidence)
    program = rendered(spec)
    if problems := list(window_problems(program, spec, dialect, rendered)):
        raise SpecError(problems)
    if unroll and any(isinstance(s, Loop) and s.rounds > MAX_UNROLLED for s in program.steps):
        message = (
            f"an unrolled loop may have at most {MAX_UNROLLED:,} rounds. "
            "Lower this, or use a dialect with procedural loops."
        )
        raise SpecError([spec.origin.problem(("max_iterations",), message)])
    return program, unroll


def _require_fit(text: str, spec: Spec, dialect: Dialect, unroll: bool) -> None:
    size, limit = len(text.encode()), dialect.limits.script_bytes
    if limit and size > limit:
        remedy = (
            "Leave out --loops unrolled, or lower max_iterations."
            if unroll
            else "Make the model smaller: fewer features, a lower rank or a smaller sample."
        )
        message = (
            f"the script has {size:,} bytes, and {dialect.name} takes at most {limit:,}. {remedy}"
        )
        raise SpecError([spec.origin.problem((), message)])


def _warn_of_doubts(script: Script, spec: Spec, dialect: Dialect) -> None:
    for problem in doubtful_columns(script.columns, spec, dialect):
        warnings.warn(str(problem), DialectWarning, stacklevel=1)


def _writing_to(spec: Spec, schema: str | None) -> Spec:
    output = spec.output.model_copy(update={"schema_name": schema})
    return spec.model_copy(update={"output": output})


def _procedure_name(name: str, dialect: Dialect) -> tuple[str, ...]:
    try:
        parts = split_table_name(name)
    except ValueError:
        parts = ()
    is_quoted = any(part.startswith("[") and part.endswith("]") for part in parts)
    if not 0 < len(parts) <= 2 or is_quoted or not name.isprintable() or not name.strip():
        raise UsageError("--procedure takes a name or schema.name, without brackets.")
    for part in parts:
        if fault := name_fault(part, dialect):
            raise UsageError(f"--procedure: {fault.removesuffix(' Rename it in a view.')}")
    return parts


def _should_unroll(dialect: Dialect, loops: str) -> bool:
    _require_choice("loops", loops, LOOPS)
    if loops == "procedural" and not dialect.features.procedural_loops:
        raise UsageError(f"{dialect.name} has no procedural SQL. Use --loops auto or unrolled.")
    return loops == "unrolled" or not dialect.features.procedural_loops


def _require_choice(option: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UsageError(f"Unknown {option} '{value}'. {suggest(value, choices)}")
