"""A lowered Program: what a dialect's template turns into text.

Every table name here is already spelt for the dialect. `kind` names the template's macro.
"""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from sqlglot import exp

from sqlgen.compiler.printer import Printer
from sqlgen.spec.base import NOTE_COLUMNS, NOTES

# Room for the indentation of a statement inside a loop.
_MARGIN = 4
# `run` knows the failure of a RequireSchema by this.
SCHEMA_REMEDY = "Create it, or change output.schema in the spec."


@dataclass
class Query:
    tree: exp.Expr
    printer: Printer
    ending: str = ""

    def sql(self, head: str = "", into: str = "") -> str:
        return self.printer.statement(self.tree, _MARGIN, head, into) + self.ending

    def enclosed(self) -> str:
        """In parentheses, and indented on lines of its own unless it fits on one."""
        text = self.sql()
        return "(\n" + textwrap.indent(text, "  ") + "\n)" if "\n" in text else f"({text})"


@dataclass
class Declare:
    """Create an empty work table, for steps that fill it more than once."""

    kind: ClassVar[str] = "declare"
    table: str
    columns: list[str]
    index: str | None = None
    comment: str = ""


@dataclass
class Broadcast:
    """A `view` of a work table that parallel workers can read. `name` is as the template has it."""

    kind: ClassVar[str] = "broadcast"
    name: str
    table: str
    view: str
    is_in_loop: bool
    comment: str = ""


@dataclass
class Store:
    """`create` makes the table; `insert` adds to a declared one; `refill` replaces its rows.

    A refill that reads its own table goes through `buffer`, where the dialect needs one. Its
    rows are copied back, unless the table that `swaps` names changes places with its buffer.
    In an unrolled loop, `view` may hold the query so that each round is one line.
    A query that `seeks` needs the index of a table that `is_sought`.
    A table `is_read` if a later step does more with it than publish it.
    A refill with a `key` may update the rows in place.
    A query `is_parallel` if it reads the source and no work table but through a Broadcast.
    """

    kind: ClassVar[str] = "store"
    table: str
    comment: str
    query: Query
    columns: list[str]
    mode: Literal["create", "insert", "refill"]
    index: str | None = None
    buffer: str | None = None
    swaps: str | None = None
    view: str | None = None
    is_sought: bool = False
    seeks: bool = False
    key: str | None = None
    is_read: bool = True
    reads_source: bool = False
    is_parallel: bool = False
    # The most rounds of the procedural loop around it.
    rounds: int = 0
    # Whether one run may execute this very statement many times.
    repeats: bool = False


@dataclass
class Recall:
    """Copy the output `table` into the empty `work_table`, if it has the same columns.

    Where no transaction protects a lasting table, `spare` holds its rows while it is rewritten.
    """

    kind: ClassVar[str] = "recall"
    comment: ClassVar[str] = ""
    table: str
    work_table: str
    columns: list[str]
    spare: str | None


@dataclass
class DefineView:
    kind: ClassVar[str] = "view"
    name: str
    comment: str
    query: Query


@dataclass
class Guard:
    kind: ClassVar[str] = "check"
    comment: str
    message: str
    query: Query


@dataclass
class RequireSchema:
    """Stop unless the outputs' schema exists. `name` is as the spec has it, and `schema` quoted."""

    kind: ClassVar[str] = "require_schema"
    name: str
    schema: str
    comment: str = "Stop before the work if the schema for the outputs is missing."

    @property
    def message(self) -> str:
        return f"The schema {self.schema} does not exist. {SCHEMA_REMEDY}"


@dataclass
class Complain:
    """Stop with the text that `query` yields, unless that is NULL."""

    kind: ClassVar[str] = "complain"
    comment: str
    query: Query


@dataclass
class Protect(Complain):
    """A Complain that reads the output `table`. If missing, that may be made empty `like` this."""

    kind: ClassVar[str] = "protect"
    table: str
    like: str


@dataclass
class Conclude:
    """Keep the text that `query` yields, for the frame to show once it has cleaned up."""

    kind: ClassVar[str] = "conclude"
    comment: str
    query: Query


@dataclass
class Rounds:
    """`test_view` is to `test` what a Store's `view` is to its query."""

    kind: Literal["loop", "unrolled_loop"]
    comment: str
    rounds: int
    body: list[Statement]
    test: Query
    between: list[Statement]
    test_view: str | None = None


@dataclass
class Generations:
    """A recurrence without a recursive CTE: run `body` while `state` has rows."""

    kind: ClassVar[str] = "recurrence"
    comment: str
    table: str
    state: str
    seed: Store
    body: list[Store]
    index: str | None


@dataclass
class Lineage:
    """A recurrence in one write a generation. `state` holds them all for `result`."""

    kind: ClassVar[str] = "lineage"
    comment: str
    state: str
    columns: list[str]
    seed: Query
    step: Query
    result: Store


@dataclass
class While:
    """Run `store` so many times, or while a query finds a row."""

    kind: ClassVar[str] = "repeat"
    comment: str
    store: Store
    limit: int | Query


@dataclass
class Heading:
    kind: ClassVar[str] = "heading"
    comment: ClassVar[str] = ""
    number: int
    title: str


@dataclass
class Published:
    """A lasting one loses only the rows `a` that its `superseded` clause finds."""

    name: str
    table: str
    work_table: str
    columns: list[str]
    listing: str
    internal: bool
    comment: str
    may_be_rebuilt: bool = False
    is_recalled: bool = False
    superseded: str | None = None
    spare: str | None = None

    @property
    def marks(self) -> tuple[str, ...]:
        """The columns that a table must have to be replaced. Users may have notes of their own."""
        return NOTE_COLUMNS if self.name in NOTES else ()

    @property
    def refusal(self) -> str:
        if self.superseded:
            return (
                f"The table {self.table} has other columns than this spec writes, so nothing was "
                "published. It holds past runs, and is never replaced: undo the change to the "
                "spec, give the table the new columns, or rename it to start a new one."
            )
        if self.marks:
            return (
                f"The table {self.table} exists with other columns, so nothing was published. "
                "If it is yours, add output: {notes: remarks} to the spec. If not, drop it."
            )
        return (
            f"The table {self.table} exists with other columns, so nothing was published. "
            "Drop it, or add output: {replace: true} to the spec."
        )


@dataclass
class Refresh:
    """A lasting output comes first, so that nothing is rebuilt before it is known to fit."""

    kind: ClassVar[str] = "publish"
    comment: ClassVar[str] = ""
    name: str
    schema: str | None
    outputs: list[Published]
    is_in_procedure: bool
    protections: list[Protect]


@dataclass
class Pack:
    """Replace one table with the rows of all the outputs, for another tool to publish."""

    kind: ClassVar[str] = "pack"
    comment: ClassVar[str] = (
        "Put all the outputs in one table. The first SELECT gives its columns their types."
    )
    table: str
    query: Query
    protections: list[Protect]


Statement = (
    Declare
    | Store
    | Recall
    | Broadcast
    | DefineView
    | Guard
    | RequireSchema
    | Complain
    | Conclude
    | Rounds
    | Generations
    | Lineage
    | While
    | Heading
    | Refresh
    | Pack
)


@dataclass
class Script:
    name: str
    schema: str | None = None
    procedure: str = ""
    runs_as_owner: bool = False
    statements: list[Statement] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)
    swapped: list[str] = field(default_factory=list)
    views: list[str] = field(default_factory=list)
    # Of all the work tables, and so of the outputs too.
    columns: list[str] = field(default_factory=list)
    outputs: list[Published] = field(default_factory=list)
    # The statement that publishes begins with these.
    protections: list[Protect] = field(default_factory=list)
    loops: Literal["loop", "unrolled_loop"] | None = None

    @property
    def headings(self) -> list[Heading]:
        return [statement for statement in self.statements if isinstance(statement, Heading)]

    @property
    def complains(self) -> bool:
        return any(isinstance(step, Complain) for step in (*self.statements, *self.protections))

    @property
    def publishes(self) -> bool:
        return any(isinstance(statement, Refresh) for statement in self.statements)

    @property
    def concludes(self) -> bool:
        """A self-test ends in a verdict, and publishes nothing."""
        return isinstance(self.statements[-1], Conclude)
