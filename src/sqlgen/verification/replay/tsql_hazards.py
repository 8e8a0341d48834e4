"""T-SQL that SQL Server accepts, but that harms its caller, or fails on some plan or engine."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from sqlglot import exp

from sqlgen.compiler.lowering.early_evaluation import USERS_SQL, unguarded
from sqlgen.verification.replay.flow import REMEMBERED, Attempt, Branch, Node, Sql, all_sql
from sqlgen.verification.replay.tokens import Reader
from sqlgen.verification.replay.tsql import QUOTED
from sqlgen.verification.replay.tsql_meaning import is_exponent_literal

WORK_PREFIX = "sqlgen_"
FIRST_YEAR = "1753"
# A statement's text ends before a comment that closes it.
_USERS_SQL = re.compile(r"{}.*?(?:{}|\Z)".format(*map(re.escape, USERS_SQL)), re.DOTALL)

Faults = Iterator[tuple[int, str]]


def tsql_hazards(text: str, nodes: list[Node]) -> Faults:
    yield from _in_text(text)
    yield from _recompiled(nodes)
    yield from early_failures(nodes)
    for sql in all_sql(nodes):
        for node in sql.tree.walk():
            if message := _hazard(node, text):
                yield sql.line, message


def early_failures(nodes: list[Node]) -> Faults:
    for sql in all_sql(nodes):
        yield from ((sql.line + offset, message) for offset, message in _early_failures_in(sql))


@lru_cache(REMEMBERED)
def _early_failures_in(sql: Sql) -> list[tuple[int, str]]:
    """Each with the number of the statement's lines before it."""
    users = [range(*match.span()) for match in _USERS_SQL.finditer(sql.text)]
    advice = "on a row that a filter or join drops later. Guard it with CASE or NULLIF"
    faults = []
    for risk in unguarded(sql.tree):
        start = min((n.meta["start"] for n in risk.operand.walk() if "start" in n.meta), default=0)
        if not any(start in span for span in users):
            faults.append((sql.text.count("\n", 0, start), f"{risk.failure} {advice}"))
    return faults


def _in_text(text: str) -> Faults:
    tokens = Reader(text, QUOTED).tokens
    words = [token.word for token in tokens]
    quotes_names = "SET QUOTED_IDENTIFIER ON" in " ".join(words)
    for position, token in enumerate(tokens):
        phrase = words[position : position + 5]
        if token.word.startswith('"') and not quotes_names:
            yield token.line, 'sqlcmd reads "name" as a string without SET QUOTED_IDENTIFIER ON'
        elif phrase[:2] in (["AS", "WITHIN"], ["AS", "FOUND"]):
            yield token.line, f"Babelfish reserves the name {phrase[1].lower()}"
        elif phrase[:3] == ["CREATE", "CLUSTERED", "INDEX"] and phrase[4:] == ["ON"]:
            yield token.line, "Babelfish keeps an index's name through a rollback. Name it anew"
        elif phrase[:2] == ["COL_NAME", "("]:
            yield token.line, "COL_NAME counts dropped columns. Read sys.columns"


def _recompiled(nodes: Iterable[Node], in_loop: bool = False) -> Faults:
    for node in nodes:
        if isinstance(node, Branch):
            yield from _recompiled([*node.body, *node.otherwise], in_loop or node.repeats)
        elif isinstance(node, Attempt):
            yield from _recompiled(node.body, in_loop)
        elif in_loop:
            for sql in all_sql([node]):
                if isinstance(sql.tree, exp.Insert) and not sql.tree.find(exp.QueryOption):
                    yield sql.line, "a loop compiles this again and again without KEEPFIXED PLAN"


def _hazard(node: exp.Expr, script: str) -> str | None:
    if isinstance(node, exp.Table):
        is_temporary = node.this.args.get("temporary")
        if is_temporary and node.find_ancestor(exp.Drop) and not node.name.startswith(WORK_PREFIX):
            return f"#{node.name} may be the caller's table. Begin its name with #{WORK_PREFIX}"
        if isinstance(node.parent, exp.Delete) and not (is_temporary or "sp_getapplock" in script):
            return "Babelfish ignores table locks, so two runs at once need sp_getapplock"
    elif isinstance(node, exp.DateAdd):
        start = node.this.this if isinstance(node.this, exp.Cast) else node.this
        if (isinstance(start, exp.National) or start.is_string) and start.name < FIRST_YEAR:
            return f"Babelfish adds to no date before {FIRST_YEAR}"
    elif is_exponent_literal(node) and _stands_alone(node):
        return f"Babelfish takes {node.name} for a decimal. Cast it to FLOAT"
    return None


def _stands_alone(literal: exp.Expr) -> bool:
    """Beside another value, the replay finds out whether that is a float."""
    while isinstance(literal.parent, exp.Neg | exp.Paren):
        literal = literal.parent
    parent = literal.parent
    if isinstance(parent, exp.Binary) and not isinstance(parent, exp.Predicate):
        return parent.this.is_number and parent.expression.is_number  # type: ignore[no-any-return]
    return isinstance(parent, exp.Alias | exp.Select | exp.If | exp.Case)
