"""The control flow of a script that has been read back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import sqlglot
from sqlglot import exp
from sqlglot.errors import ErrorLevel, ParseError, SqlglotError

from sqlgen.errors import RunError
from sqlgen.verification.replay.tokens import Reader

# Scripts repeat statements, in unrolled rounds and from one spec to the next.
REMEMBERED = 1500
ERROR_MESSAGE = "sqlgen_error_message"


@dataclass(frozen=True)
class Sql:
    """One statement, or the query behind a condition or an assignment.

    Statements with the same text share a tree, so a change to one needs a copy.
    """

    text: str
    dialect: str
    line: int = field(compare=False)
    tree: exp.Expr = field(compare=False)


@dataclass
class Assign:
    variable: str
    value: Sql


@dataclass
class Branch:
    """IF, or with `repeats`, WHILE."""

    condition: Sql
    body: list[Node]
    repeats: bool = False
    otherwise: list[Node] = field(default_factory=list)


@dataclass
class IfNoSchema:
    """Run `body` unless the schema exists. Each engine has its own way to ask."""

    schema: str
    body: list[Node]


@dataclass
class Swap:
    """Two work tables exchange their names."""

    first: str
    second: str


@dataclass
class Break:
    pass


@dataclass
class Raise:
    message: str | Sql


@dataclass
class Attempt:
    """If `body` fails: roll back, run `clean_up`, and pass the error on."""

    body: list[Node]
    clean_up: list[Node]


@dataclass
class Catch:
    """If `body` fails, run `handler` in its place. That may read ERROR_MESSAGE, or Reraise."""

    body: list[Node]
    handler: list[Node]


@dataclass
class Reraise:
    pass


@dataclass
class Dynamic:
    """Run the block whose text `value` yields. `read` takes that text, and its line."""

    value: Sql
    read: Callable[[str, int], list[Node]]


Node = (
    Sql | Assign | Branch | IfNoSchema | Swap | Break | Raise | Attempt | Catch | Reraise | Dynamic
)


def parse_sql(text: str, dialect: str, line: int) -> Sql:
    try:
        tree = _parse(text, dialect)
    except ParseError as error:
        detail = error.errors[0] if error.errors else {}
        line += detail.get("line", 1) - 1
        raise RunError(f"line {line}: invalid SQL near '{detail.get('highlight', '')}'.") from None
    except (SqlglotError, ValueError):
        tree = None
    if not isinstance(tree, _STATEMENTS):
        start = text.partition("\n")[0][:60]
        raise RunError(f"line {line}: the replay cannot read '{start}'.")
    return Sql(text, dialect, line, tree)


@lru_cache(REMEMBERED)
def _parse(text: str, dialect: str) -> exp.Expr | None:
    [tree] = sqlglot.parse(text, read=dialect, error_level=ErrorLevel.IMMEDIATE)
    # sqlglot does not know that T-SQL's VAR is an aggregate.
    for call in list(tree.find_all(exp.Anonymous)) if tree and dialect == "tsql" else ():
        if call.name.upper() == "VAR" and len(call.expressions) == 1:
            call.replace(exp.Variance(this=call.expressions[0]))
    return tree


def parse_condition(text: str, dialect: str, line: int) -> Sql:
    return parse_sql(f"SELECT 1 WHERE {text}", dialect, line)


def parse_value(text: str, dialect: str, line: int) -> Sql:
    return parse_sql(f"SELECT {text}", dialect, line)


def unquoted(text: str, dialect: str, line: int) -> str:
    """What a string or a quoted name holds."""
    values = parse_value(text, dialect, line).tree.expressions
    if len(values) != 1 or not isinstance(values[0], exp.Literal | exp.National | exp.Column):
        raise RunError(f"line {line}: expected a name or a string, found '{text}'.")
    return str(values[0].name)


def read_block(
    reader: Reader, statement: Callable[[Reader], list[Node]], ending: str = ""
) -> list[Node]:
    """The statements up to the next END, ELSE or EXCEPTION, and then `ending`."""
    nodes: list[Node] = []
    while reader.peek().word not in ("", "END", "ELSE", "EXCEPTION"):
        nodes += statement(reader)
    reader.expect(ending)
    return nodes


def read_loop_or_if(
    reader: Reader, statement: Callable[[Reader], list[Node]], condition: Callable[[str], Sql]
) -> Branch | None:
    """As BigQuery and Snowflake both write them, if one begins here."""
    if reader.accept("LOOP"):
        test, ending, repeats = "(TRUE)", "END LOOP ;", True
    elif reader.accept("WHILE"):
        test, ending, repeats = reader.up_to("DO"), "END WHILE ;", True
    elif reader.accept("IF"):
        test, ending, repeats = reader.up_to("THEN"), "END IF ;", False
    else:
        return None
    return Branch(condition(test), read_block(reader, statement, ending), repeats)


def all_sql(nodes: Iterable[Node]) -> Iterator[Sql]:
    """Every piece of SQL, whether or not a run would reach it."""
    for node in nodes:
        if isinstance(node, Sql):
            yield node
        elif isinstance(node, Assign | Dynamic):
            yield node.value
        elif isinstance(node, Branch):
            yield from all_sql([node.condition, *node.body, *node.otherwise])
        elif isinstance(node, IfNoSchema):
            yield from all_sql(node.body)
        elif isinstance(node, Attempt):
            yield from all_sql([*node.body, *node.clean_up])
        elif isinstance(node, Catch):
            yield from all_sql([*node.body, *node.handler])


def refuse(faults: Iterable[tuple[int, str]]) -> None:
    """Raises RunError with every fault, each on its line of the script."""
    if found := sorted(set(faults)):
        raise RunError("\n".join(f"line {line}: {message}." for line, message in found))


_STATEMENTS = (
    *(exp.Query, exp.Insert, exp.Update, exp.Delete, exp.TruncateTable, exp.Create, exp.Drop),
    *(exp.Transaction, exp.Commit, exp.Rollback, exp.Merge, exp.Describe),
)
