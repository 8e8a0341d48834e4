"""The first pass over a Program: type every query, and learn how each work table is used."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import Columns, Type, UnsupportedError, Verbatim, typed
from sqlgen.compiler.lowering.queries import with_rows
from sqlgen.compiler.lowering.reads import work_tables_in
from sqlgen.compiler.lowering.scopes import annotate_query, union_columns
from sqlgen.compiler.program import (
    Check,
    Fill,
    Given,
    Loop,
    Publish,
    Recurrence,
    Repeat,
    Step,
    Verdict,
    View,
    queries_of,
)
from sqlgen.errors import TemplateError


@dataclass
class Catalog:
    """`snippets` are the lowered forms of the Program's; `round_number` stands for `$round`."""

    snippets: Sequence[exp.Expr]
    round_number: str
    columns: dict[str, Columns] = field(default_factory=dict)
    fills: Counter[str] = field(default_factory=Counter)
    filled_in_loop: set[str] = field(default_factory=set)
    read: set[str] = field(default_factory=set)
    indexes: dict[str, str] = field(default_factory=dict)

    def learn(self, steps: Iterable[Step], in_loop: bool = False) -> None:
        for step in steps:
            try:
                self._learn_step(step, in_loop)
            except UnsupportedError as error:
                raise outside_subset(step, error) from None

    def is_refilled(self, name: str) -> bool:
        return self.fills[name] > 1 or name in self.filled_in_loop

    def _learn_step(self, step: Step, in_loop: bool) -> None:
        if isinstance(step, Loop):
            self.learn(step.body, in_loop=True)
            self._annotate(step.test, in_loop=True)
            self.learn(step.between, in_loop=True)
        elif isinstance(step, Repeat):
            for test in queries_of(step):
                self._annotate(test, in_loop)
            self._learn_step(step.fill, in_loop)
        elif isinstance(step, Publish):
            for query in queries_of(step):
                annotate_query(query, self.columns)
        elif isinstance(step, Given):
            numbers = {type_.value: type_ for type_ in (Type.INTEGER, Type.FLOAT)}
            types = step.literals.types
            self.columns[step.name] = {n: numbers.get(t, Type.SOURCE) for n, t in types.items()}
        elif isinstance(step, Check | Verdict):
            self._annotate(step.query, in_loop)
        elif isinstance(step, View):
            self.columns[step.name] = self._annotate(step.query, in_loop)
        elif isinstance(step, Fill):
            self._record(step, self._annotate(step.query, in_loop), in_loop)
        elif isinstance(step, Recurrence):
            if step.unfinished:
                live = exp.select("*").from_("previous").where(step.unfinished)
                with_rows(step.step, "unfinished", live)
            seed = self.columns["previous"] = self._annotate(step.seed, in_loop)
            _require_same(seed, self._annotate(step.step, in_loop))
            step.keep = exp.select("*").from_("previous").where(step.keep)
            self._annotate(step.keep, in_loop)
            del self.columns["previous"]
            self._record(step, seed, in_loop)

    def _record(self, step: Fill | Recurrence, columns: Columns, in_loop: bool) -> None:
        for name, type_ in columns.items():
            if name.startswith("#") or type_ in (Type.NULL, Type.BOOLEAN):
                raise UnsupportedError(f"a stored column ({name}) without a name or a plain type")
        first = self.columns.setdefault(step.name, columns)
        _require_same(first, columns)
        # Some engines refill a table by position, and DuckDB would hide that.
        if set(first) == set(columns) and list(first) != list(columns):
            raise UnsupportedError("a change in the order of a table's columns")
        self.fills[step.name] += 1
        if in_loop:
            self.filled_in_loop.add(step.name)
        if step.index:
            self.indexes[step.name] = step.index

    def _annotate(self, query: exp.Expr, in_loop: bool) -> Columns:
        for node in list(query.find_all(exp.Anonymous, exp.Placeholder)):
            if node.name.upper() == "SNIPPET":
                node.replace(self.snippets[int(node.expressions[0].name)].copy())
            elif node.name == "round" and in_loop:
                node.replace(typed(Verbatim(this=self.round_number), Type.INTEGER))
        self.read |= {table.name for table in work_tables_in(query)}
        return annotate_query(query, self.columns)


def outside_subset(step: Step, error: UnsupportedError) -> TemplateError:
    name = getattr(step, "name", step.kind)
    return TemplateError(f"{name}: {error} is outside the portable subset of SQL.")


def _require_same(first: Columns, later: Columns) -> None:
    """A later fill would be cut down, without a word, to the types of the first."""
    if union_columns(first, later) != first:
        raise UnsupportedError("a change in the types of a table's columns")
