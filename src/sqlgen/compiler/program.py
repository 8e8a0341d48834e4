"""The Program: the steps of a script, holding sqlglot trees and naming no dialect."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from sqlglot import exp

from sqlgen.spec.fields import ExactNames
from sqlgen.spec.snippet import Snippet


@dataclass
class Fill:
    """Fill a work table from one SELECT, in place of its rows or on top of them.

    `index` is a hint. With `seek`, later steps look up a few rows or a range by it, repeatedly.
    `key` promises that in a loop every refill yields one row for each of the same keys.
    `broadcast` hints that the table is usually small, and that scans of the source join it.
    One that `recalls` an output's table also gets its rows, if it has the same columns.
    """

    kind: ClassVar[str] = "fill"
    name: str
    comment: str
    query: exp.Expr
    append: bool = False
    index: str | None = None
    seek: bool = False
    key: str | None = None
    broadcast: bool = False
    recalls: tuple[str, ...] = ()


@dataclass
class View:
    """Name a SELECT without storing its rows.

    `copy` stores them after all: "always", or "unless_snapshot" for rows that several steps
    must see alike, which needs a copy only where a transaction does not freeze the source.
    """

    kind: ClassVar[str] = "view"
    name: str
    comment: str
    query: exp.Expr
    copy: Literal["never", "unless_snapshot", "always"] = "never"


@dataclass
class Check:
    """Stop with a message when the query finds a row.

    Without a `message`, the query yields one value: the message, or NULL if all is well.
    One of those that `protects` an output applies only where an earlier run left rows in it.
    """

    kind: ClassVar[str] = "check"
    comment: str
    message: str | None
    query: exp.Expr
    protects: Output | None = None


@dataclass
class Loop:
    """Run `body`, and go on while `test` finds a row, for at most `rounds` rounds.

    `between` prepares the next round, so it does not run after the last.
    """

    kind: ClassVar[str] = "loop"
    name: str
    comment: str
    rounds: int
    body: list[Step]
    test: exp.Expr
    between: list[Step]


@dataclass
class Recurrence:
    """Feed `seed` through `step`, which reads it as `previous`, until no row comes out.

    The work table gets the rows, of any generation, that satisfy `keep`. The hints are a Fill's.

    With `unfinished`, the step reads only such rows, and `keep` takes only finished ones. Then
    generations may be chained: exactly `length` of them if that is given, and otherwise any number,
    so the step must do a finished row no harm.
    """

    kind: ClassVar[str] = "recurrence"
    name: str
    comment: str
    seed: exp.Expr
    step: exp.Expr
    keep: exp.Expr
    index: str | None = None
    seek: bool = False
    key: str | None = None
    unfinished: exp.Expr | None = None
    length: int | None = None


@dataclass
class Repeat:
    """Refill a table so many times, or while a query finds a row. Only lowering makes these."""

    kind: ClassVar[str] = "repeat"
    comment: str
    fill: Fill
    limit: int | exp.Expr


@dataclass
class Part:
    """The heading of the steps that follow."""

    kind: ClassVar[str] = "part"
    title: str


@dataclass
class Literals:
    """Rows of Python values. `types` are keys of a dialect's own, such as float or timestamp."""

    types: dict[str, str]
    rows: list[list[Any]]


@dataclass
class Given:
    """Fill a work table with constants."""

    kind: ClassVar[str] = "given"
    name: str
    comment: str
    literals: Literals


@dataclass
class Verdict:
    """End the script with the text that `query` yields, in place of publishing."""

    kind: ClassVar[str] = "verdict"
    comment: str
    query: exp.Expr


@dataclass
class Output:
    """A table that users read. `listing` selects its rows from `work_table`, in order.

    A lasting one keeps its rows from run to run, but for those that `superseded` selects as `a`.
    """

    name: str
    table: tuple[str, ...]
    work_table: str
    listing: exp.Expr
    internal: bool = False
    comment: str = ""
    superseded: exp.Expr | None = None


@dataclass
class Publish:
    """Refresh the output tables together, or else put their rows in the table `pack`.

    An output that a step recalls is never packed.
    """

    kind: ClassVar[str] = "publish"
    outputs: list[Output]
    replace: bool
    pack: str | None = None


Step = Fill | View | Check | Loop | Recurrence | Repeat | Part | Given | Verdict | Publish


@dataclass
class Program:
    name: str
    title: str
    stage: str
    schema: str | None
    steps: list[Step] = field(default_factory=list)
    snippets: list[Snippet] = field(default_factory=list)
    reads: list[tuple[str, ...]] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    # The name of the stored procedure that holds the steps, if one does.
    procedure: tuple[str, ...] = ()
    exact_names: ExactNames = field(default_factory=ExactNames)

    @property
    def is_self_test(self) -> bool:
        return isinstance(self.steps[-1], Verdict)

    @property
    def recalled(self) -> set[tuple[str, ...]]:
        """The tables of the outputs that the next run will read."""
        return {step.recalls for step in self.steps if isinstance(step, Fill) and step.recalls}

    @property
    def users_names(self) -> set[str]:
        """The user's tables and CTEs that are read without a schema, in lower case."""
        ctes = [cte.alias for snippet in self.snippets for cte in snippet.tree.find_all(exp.CTE)]
        return {name.lower() for name in (*ctes, *(t[0] for t in self.reads if len(t) == 1))}


def walk(steps: Iterable[Step]) -> Iterator[Step]:
    """Every step, those inside loops included."""
    for step in steps:
        yield step
        if isinstance(step, Loop):
            yield from walk([*step.body, *step.between])
        elif isinstance(step, Repeat):
            yield step.fill


def written(steps: Iterable[Step]) -> list[str]:
    """The work table of each step that fills one."""
    return [step.name for step in walk(steps) if isinstance(step, Fill | Recurrence)]


def queries_of(step: Step) -> list[exp.Expr]:
    """Its own, and not those of the steps inside it."""
    if isinstance(step, Fill | View | Check | Verdict):
        return [step.query]
    if isinstance(step, Recurrence):
        return [step.seed, step.step]
    if isinstance(step, Publish):
        return [q for output in step.outputs for q in (output.listing, output.superseded) if q]
    if isinstance(step, Repeat) and not isinstance(step.limit, int):
        return [step.limit]
    return [step.test] if isinstance(step, Loop) else []
