"""Spec + Jinja template -> Program.

A template's text is thrown away. It builds the Program through the call blocks of `_Builder`.
"""

from collections.abc import Callable
from functools import cache
from statistics import NormalDist
from typing import Any, Literal

import sqlglot
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from sqlglot import exp
from sqlglot.errors import SqlglotError

from sqlgen.compiler.dialect import Dialect
from sqlgen.compiler.evidence import Evidence
from sqlgen.compiler.filters import FILTERS, table_name
from sqlgen.compiler.program import (
    Check,
    Fill,
    Given,
    Literals,
    Loop,
    Output,
    Part,
    Program,
    Publish,
    Recurrence,
    Step,
    Verdict,
    View,
)
from sqlgen.compiler.stand_ins import redirect
from sqlgen.compiler.t_table import t_table
from sqlgen.demand import tuning
from sqlgen.demand.candidates import candidates_for
from sqlgen.errors import TemplateError
from sqlgen.resources import TEMPLATES
from sqlgen.spec import Spec
from sqlgen.spec.base import NOTES
from sqlgen.spec.snippet import Snippet
from sqlgen.spec.sources import Input

Body = Callable[[], str]


def render(
    spec: Spec,
    dialect: Dialect,
    stage: str,
    template: str | None = None,
    evidence: Evidence | None = None,
) -> Program:
    """`template` is text to use in place of the model's own. `evidence` makes it a self-test."""
    program, context = _start(spec, dialect, stage)
    environment = _environment()
    if evidence:
        environment.get_template("self_test/main.sql.j2").render(context, evidence=evidence)
        redirect(program, evidence.tables)
        return program
    if template is None:
        environment.get_template(f"{spec.model}/main.sql.j2").render(context)
    else:
        environment.from_string(template).render(context)
    program.steps += [Part("Publish the outputs"), Publish(program.outputs, spec.output.replace)]
    return program


def render_probe(spec: Spec, dialect: Dialect, values: dict[str, Any]) -> Program:
    program, context = _start(spec, dialect, "all")
    _environment().get_template("probe/main.sql.j2").render(context | values)
    return program


def _start(spec: Spec, dialect: Dialect, stage: str) -> tuple[Program, dict[str, Any]]:
    """An empty Program, and the names through which a template fills it."""
    builder = _Builder(spec, stage)
    context = {name: getattr(builder, name) for name in vars(_Builder) if name[0] != "_"}
    context |= {"spec": spec, "stage": stage, "engine": dialect.features, "limits": dialect.limits}
    context["noted"] = {name: [] for name in NOTES}
    return builder._program, context


@cache
def _environment() -> Environment:
    environment = Environment(loader=FileSystemLoader(TEMPLATES), undefined=StrictUndefined)
    environment.filters.update(FILTERS)
    environment.globals.update(zip=zip, normal_quantile=NormalDist().inv_cdf, t_table=t_table)
    environment.globals.update(tuning=tuning, candidates_for=candidates_for)
    return environment


class _Builder:
    """Each public method is a function that templates can call."""

    def __init__(self, spec: Spec, stage: str) -> None:
        self._spec = spec
        title = spec.model.replace("_", " ")
        self._program = Program(spec.name, title, stage, spec.output.schema_name)
        self._program.reads = [table for source in spec.inputs(stage) for table in source.tables]
        self._program.exact_names = spec.exact_names
        self._steps = self._program.steps
        self._open_loop: Loop | None = None

    def part(self, title: str) -> str:
        """Begin a numbered part of the script."""
        if self._open_loop:
            raise TemplateError(f"{title}: a part cannot begin inside a loop.")
        return self._add(Part(title))

    def table(
        self,
        name: str,
        comment: str,
        *,
        caller: Body,
        append: bool = False,
        index: str = "",
        seek: bool = False,
        key: str | None = None,
        broadcast: bool = False,
    ) -> str:
        query = _parse(name, caller())
        return self._add(Fill(name, comment, query, append, index or None, seek, key, broadcast))

    def view(
        self,
        name: str,
        comment: str,
        *,
        caller: Body,
        copy: Literal["never", "unless_snapshot", "always"] = "never",
    ) -> str:
        return self._add(View(name, comment, _parse(name, caller()), copy))

    def check(
        self, comment: str, message: str | None = None, *, caller: Body, protects: str = ""
    ) -> str:
        outputs = {output.name: output for output in self._program.outputs}
        protected = outputs[protects] if protects else None
        return self._add(Check(comment, message, _parse(comment, caller()), protected))

    def given(self, name: str, comment: str, literals: Literals) -> str:
        return self._add(Given(name, comment, literals))

    def verdict(self, comment: str, *, caller: Body) -> str:
        return self._add(Verdict(comment, _parse(comment, caller())))

    def recurrence(
        self,
        name: str,
        comment: str,
        *,
        keep: str,
        caller: Body,
        index: str = "",
        seek: bool = False,
        key: str | None = None,
        unfinished: str = "",
        length: int | None = None,
    ) -> str:
        """The body holds two statements: the seed, a semicolon, and the step."""
        seed, step = _parse_all(name, caller(), count=2)
        kept, live = _parse(name, keep), _parse(name, unfinished) if unfinished else None
        hints = index or None, seek, key
        return self._add(Recurrence(name, comment, seed, step, kept, *hints, live, length))

    def repeat(self, name: str, comment: str, *, rounds: int, caller: Body) -> str:
        """A loop. Its body holds steps and one `continue_if`; `$round` counts from 1."""
        if self._open_loop:
            raise TemplateError(f"{name}: loops cannot nest. Use a recurrence inside a loop.")
        loop = self._open_loop = Loop(name, comment, rounds, [], exp.null(), [])
        self._steps = loop.body
        caller()
        if self._steps is not loop.between:
            raise TemplateError(f"{name}: a loop needs a continue_if.")
        self._steps, self._open_loop = self._program.steps, None
        return self._add(loop)

    def continue_if(self, *, caller: Body) -> str:
        loop = self._open_loop
        if loop is None or self._steps is loop.between:
            raise TemplateError("continue_if belongs in a loop, once.")
        loop.test, self._steps = _parse(loop.name, caller()), loop.between
        return ""

    def output(
        self, name: str, comment: str, *, caller: Body, order: str = "", internal: bool = False
    ) -> str:
        """Compute an output. All outputs are published together when the script ends."""
        work_table = f"result_{name}"
        ordering = f"ORDER BY {order}" if order else ""
        listing = _parse(name, f"SELECT * FROM {work_table} {ordering}")
        table = self._spec.output_table(name)
        self._program.outputs.append(Output(name, table, work_table, listing, internal, comment))
        return self.table(work_table, comment, caller=caller)

    def stored(self, name: str) -> str:
        """The table of an output that an earlier run wrote."""
        self._program.reads.append(self._spec.output_table(name))
        return table_name(self._spec.output_table(name))

    def recall(self, name: str, comment: str, *, caller: Body) -> str:
        """Fill past_NAME with the rows that earlier runs published as this output.

        The body has the output's columns and no row. A table with other columns counts as empty.
        """
        table = self._spec.output_table(name)
        self._program.reads.append(table)
        return self._add(Fill(f"past_{name}", comment, _parse(name, caller()), recalls=table))

    def supersede(self, name: str, *, caller: Body) -> str:
        """Make a recalled output last: a run deletes only the rows `a` that meet this EXISTS."""
        output = next(output for output in self._program.outputs if output.name == name)
        output.superseded = _parse(name, f"SELECT 1 FROM past_{name} AS a WHERE {caller()}")
        return ""

    def snippet(self, snippet: Snippet) -> str:
        """A placeholder for the user's SQL, which is lowered by rules of its own."""
        snippets = self._program.snippets
        if snippet not in snippets:
            snippets.append(snippet)
        return f"SNIPPET({snippets.index(snippet)})"

    def read(self, source: Input) -> str:
        """What follows FROM to read a source: its relation and its WHERE clause."""
        relation = table_name(source.table or ())
        if source.query:
            relation = f"{self.snippet(source.query)} AS src"
        return f"{relation} WHERE {self.snippet(source.where)}" if source.where else relation

    def _add(self, step: Step) -> str:
        self._steps.append(step)
        return ""


def _parse(step: str, sql: str) -> exp.Expr:
    return _parse_all(step, sql, count=1)[0]


def _parse_all(step: str, sql: str, count: int) -> list[exp.Expr]:
    try:
        trees = [tree for tree in sqlglot.parse(sql, read="duckdb") if tree]
    except SqlglotError as error:
        raise TemplateError(f"{step}: {error}") from None
    if len(trees) != count:
        raise TemplateError(f"{step}: expected {count} statement(s), found {len(trees)}.")
    return trees
