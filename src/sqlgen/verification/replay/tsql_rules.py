"""What SQL Server refuses, but DuckDB and Microsoft's offline binder let through."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from sqlglot import exp

from sqlgen.compiler.lowering.inlining import largest_expression
from sqlgen.compiler.lowering.nodes import is_predicate
from sqlgen.compiler.lowering.rewrites.logic import wants_condition
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from sqlgen.verification.replay.flow import REMEMBERED, Node, Sql, all_sql
from sqlgen.verification.replay.plan_size import plan_faults
from sqlgen.verification.replay.tokens import Reader
from sqlgen.verification.replay.tsql import QUOTED

MAX_TABLE_COLUMNS = 1024
MAX_ROW_BYTES = 8060
MAX_SELECT_COLUMNS = 4096
MAX_INSERT_ROWS = 1000
MAX_TEMP_NAME = 116
MAX_NAME = 128
MAX_CASE_DEPTH = 10
MAX_EXPRESSION = 65_535
MAX_INT = 2**31 - 1

_AFTER_2016 = {
    *("GREATEST", "LEAST", "DATETRUNC", "DATE_BUCKET", "GENERATE_SERIES", "LEFT_SHIFT"),
    *("RIGHT_SHIFT", "TRIM", "STRING_AGG", "CONCAT_WS", "TRANSLATE"),
}
_NEED_ORDER = (exp.RowNumber, exp.Rank, exp.DenseRank, exp.Ntile, exp.Lag, exp.Lead)
_FIXED_BYTES = {"DOUBLE": 8, "BIGINT": 8, "TIMESTAMP": 8, "INTEGER": 4, "FLOAT": 4, "DATE": 3}

Faults = Iterator[str]


def tsql_faults(text: str, nodes: list[Node]) -> Iterator[tuple[int, str]]:
    """Every fault that shows without running the script."""
    yield from _text_faults(text)
    yield from _recreated_tables(nodes)
    for sql in all_sql(nodes):
        yield from ((sql.line, message) for message in _statement_faults(sql))


@lru_cache(REMEMBERED)
def _statement_faults(sql: Sql) -> list[str]:
    faults = list(plan_faults(sql))
    if (size := largest_expression(sql.tree)) > MAX_EXPRESSION:
        limit = f"an expression holds at most {MAX_EXPRESSION:,} identifiers and constants"
        faults.append(f"{limit}, and with its CTEs inlined this has {size:,}")
    for node in sql.tree.walk():
        faults += [fault for kind, rule in _RULES if isinstance(node, kind) for fault in rule(node)]
    return faults


def check_table_size(sql: Sql, session: DuckDB) -> None:
    """After a statement has run: the types of a SELECT INTO are not known before."""
    table = _created_table(sql.tree)
    if table is None:
        return
    parts = [*(part.name for part in table.parts[:-1]), _name(table)]
    types = list(session.column_types(*parts).values())
    # A row also holds a header of 6 bytes and one NULL bit for each column.
    size = 6 + (len(types) + 7) // 8 + sum(_FIXED_BYTES.get(kind, 2) for kind in types)
    if len(types) > MAX_TABLE_COLUMNS:
        raise RunError(f"a table holds at most {MAX_TABLE_COLUMNS:,} columns, not {len(types):,}.")
    if size > MAX_ROW_BYTES:
        raise RunError(f"a row holds at most {MAX_ROW_BYTES:,} bytes, not {size:,}.")


def _text_faults(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if "$(" in line:
            yield number, "sqlcmd would expand $(...), even in a string or a comment"
        if re.fullmatch(r"\s*GO(\s+\d+)?\s*;?\s*", line, re.IGNORECASE):
            yield number, "GO is not SQL, and fails through a driver"
    tokens = Reader(text, QUOTED).tokens
    words = [token.word for token in tokens]
    if "SET XACT_ABORT ON" not in " ".join(words):
        yield 1, "without SET XACT_ABORT ON, a script runs on after an error"
    for token, following in zip(tokens, [*words[1:], ""], strict=False):
        if token.word in _AFTER_2016 and following == "(":
            yield token.line, f"SQL Server 2016 has no {token.word}"
        if token.word.startswith("'") and not token.word.isascii():
            yield token.line, "text outside ASCII needs the N prefix"
        if token.word.startswith("#") and len(token.word) > MAX_TEMP_NAME:
            yield token.line, f"a temp table's name holds at most {MAX_TEMP_NAME} characters"


def _recreated_tables(nodes: list[Node]) -> Iterator[tuple[int, str]]:
    created = set()
    for sql in all_sql(nodes):
        table = _created_table(sql.tree)
        if table is not None and (name := _name(table).lower()).startswith("#"):
            if name in created:
                yield sql.line, f"a batch may not create {name} twice, even after a DROP"
            created.add(name)
            if sql.tree.find(exp.Constraint) or any(
                constraint.name for constraint in sql.tree.find_all(exp.ColumnConstraint)
            ):
                yield sql.line, "a named constraint on a temp table collides between connections"


def _grouping(select: exp.Select) -> Faults:
    keys = select.args["group"].expressions if select.args.get("group") else []
    if any(not key.find(exp.Column) for key in keys):
        yield "GROUP BY takes no position or constant"
        return
    clauses = [*select.expressions, *filter(None, [select.args.get("having")])]
    if not keys and not any(_is_aggregate(n) for clause in clauses for n in _own_nodes(clause)):
        return

    def is_grouped(node: exp.Expr) -> bool:
        if isinstance(node, exp.Column):
            return any(_same_column(node, key) for key in keys)
        return _is_aggregate(node) or isinstance(node, exp.Query) or node in keys

    for clause in clauses:
        for node in clause.walk(prune=is_grouped):
            if isinstance(node, exp.Column) and not is_grouped(node):
                yield f"the column {node.name} is neither grouped nor aggregated"


def _select_shape(select: exp.Select) -> Faults:
    if len(select.expressions) > MAX_SELECT_COLUMNS:
        yield f"a SELECT holds at most {MAX_SELECT_COLUMNS:,} columns"
    is_nested = select.find_ancestor(exp.Select, exp.CTE) is not None
    if is_nested and select.args.get("order") and not select.args.get("limit"):
        yield "a subquery takes no ORDER BY without TOP"
    if is_nested and select.args.get("with_"):
        yield "WITH belongs at the head of a statement"


def _aggregate(node: exp.AggFunc) -> Faults:
    if _is_aggregate(node):
        for inner in node.this.walk() if node.this else ():
            if isinstance(inner, exp.AggFunc | exp.Query | exp.Window):
                yield "an aggregate cannot hold an aggregate, a window or a subquery"
    if isinstance(node, exp.Sum | exp.Avg) and _is_text(node.this):
        yield "text cannot be summed"


def _window(window: exp.Window) -> Faults:
    if isinstance(window.this, _NEED_ORDER) and not window.args.get("order"):
        yield f"{window.this.sql_name()} needs an ORDER BY"


def _column_counts(node: exp.Insert | exp.SetOperation) -> Faults:
    if (
        isinstance(node.expression, exp.Values)
        and len(node.expression.expressions) > MAX_INSERT_ROWS
    ):
        yield f"an INSERT holds at most {MAX_INSERT_ROWS:,} rows of VALUES"
    counts = [count for side in (node.this, node.expression) for count in _widths(side)]
    if len(set(counts)) > 1:
        yield f"the column counts {sorted(set(counts))} do not match"


def _recursion(cte: exp.CTE) -> Faults:
    own = [t for t in cte.this.find_all(exp.Table) if _name(t).lower() == cte.alias.lower()]
    if not isinstance(cte.this, exp.Union) and any(not table.db for table in own):
        yield f"the CTE {cte.alias} reads a table of its own name, which makes it recursive"
    if isinstance(cte.this, exp.Union):
        member = cte.this.expression
        if any(_name(table) == cte.alias for table in member.find_all(exp.Table)):
            outer_join = any(join.side for join in member.find_all(exp.Join))
            if outer_join or member.find(exp.Subquery) or any(map(_is_aggregate, member.walk())):
                yield "a recursive CTE allows no aggregate, outer join or subquery"
            if not cte.root().find(exp.QueryOption):
                yield "a recursive CTE stops at 100 levels without OPTION (MAXRECURSION)"


def _case_depth(case: exp.Case) -> Faults:
    depth, node = 0, case
    while node is not None:
        depth, node = depth + 1, node.find_ancestor(exp.Case)  # type: ignore[assignment]
    if depth > MAX_CASE_DEPTH:
        yield f"CASE nests at most {MAX_CASE_DEPTH} deep"


def _conditions(node: exp.Expr) -> Faults:
    if isinstance(node, exp.Boolean):
        yield "there is no TRUE or FALSE"
    elif not isinstance(node, exp.Paren) and is_predicate(node) != wants_condition(node):
        yield "a condition is not a value, and a value is not a condition"
    elif isinstance(node, exp.NullSafeEQ | exp.NullSafeNEQ):
        yield "SQL Server 2016 has no IS DISTINCT FROM"


def _operand_types(node: exp.Binary) -> Faults:
    sides = (node.this, node.expression)
    if any(map(_is_text, sides)) and (
        not isinstance(node, exp.Add) or any(s.is_number for s in sides)
    ):
        yield "text takes no part in arithmetic"
    if isinstance(node, exp.Mod) and any(s.is_number and "e" in s.name.lower() for s in sides):
        yield "the operator % does not take floats"


def _big_literal(literal: exp.Literal) -> Faults:
    is_big = literal.is_number and literal.name.isdigit() and int(literal.name) > MAX_INT
    if is_big and isinstance(literal.parent, exp.Div | exp.Mod | exp.Mul | exp.Add | exp.Sub):
        yield f"{literal.name} is a decimal unless it is cast to BIGINT"


def _name_length(identifier: exp.Identifier) -> Faults:
    if len(identifier.name) > MAX_NAME:
        yield f"a name holds at most {MAX_NAME} characters"


_RULES: list[tuple[type | tuple[type, ...], Callable[..., Faults]]] = [
    (exp.Select, _grouping),
    (exp.Select, _select_shape),
    (exp.AggFunc, _aggregate),
    (exp.Window, _window),
    ((exp.Insert, exp.SetOperation), _column_counts),
    (exp.CTE, _recursion),
    (exp.Case, _case_depth),
    (exp.Condition, _conditions),
    ((exp.Add, exp.Sub, exp.Mul, exp.Div, exp.Mod), _operand_types),
    (exp.Literal, _big_literal),
    (exp.Identifier, _name_length),
]


def _created_table(tree: exp.Expr) -> exp.Table | None:
    while isinstance(tree, exp.SetOperation):
        tree = tree.this
    holder = tree.this if isinstance(tree, exp.Create) else tree.args.get("into")
    return holder.find(exp.Table) if holder else None


def _name(table: exp.Table) -> str:
    return f"#{table.name}" if table.this.args.get("temporary") else table.name


def _own_nodes(clause: exp.Expr) -> Iterator[exp.Expr]:
    return clause.walk(prune=lambda node: isinstance(node, exp.Query))


def _is_aggregate(node: exp.Expr) -> bool:
    is_windowed = isinstance(node.parent, exp.Window) and node.arg_key == "this"
    return isinstance(node, exp.AggFunc) and not is_windowed


def _is_text(node: exp.Expr) -> bool:
    return node.is_string or isinstance(node, exp.National)


def _same_column(column: exp.Column, key: exp.Expr) -> bool:
    if not isinstance(key, exp.Column) or key.name.lower() != column.name.lower():
        return False
    return not key.table or not column.table or key.table == column.table


def _widths(node: exp.Expr | None) -> list[int]:
    if isinstance(node, exp.Values):
        return [len(row.expressions) for row in node.expressions]
    if isinstance(node, exp.Query):
        return [] if node.is_star else [len(node.selects)]
    return [len(node.expressions)] if isinstance(node, exp.Schema) else []
