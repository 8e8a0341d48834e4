"""What BigQuery or Snowflake would refuse, though DuckDB runs it."""

import re
from collections.abc import Iterable, Iterator

from sqlglot import exp

from sqlgen.compiler.dialect import Dialect, load_dialect
from sqlgen.compiler.lowering.nodes import relations_of
from sqlgen.verification.replay.flow import Branch, Catch, Node, Sql, all_sql
from sqlgen.verification.replay.plan_size import plan_faults

Faults = Iterator[tuple[int, str]]


def bigquery_faults(text: str, nodes: list[Node]) -> Faults:
    yield from _shared_faults(text, nodes, load_dialect("bigquery"))
    for sql in _in_transactions(nodes):
        if _is_ddl(sql) and not sql.tree.find(exp.TemporaryProperty):
            yield sql.line, "a transaction can create or drop only temporary tables"
    for sql in filter(_is_ddl, _in_loops(nodes)):
        yield (
            sql.line,
            "a table takes only 5 DDL statements in 10 seconds, so none may be in a loop",
        )
    for sql in all_sql(nodes):
        yield from ((sql.line, fault) for fault in plan_faults(sql))
        for node in sql.tree.find_all(exp.Join, exp.Select, exp.Values, exp.Lateral):
            if fault := _bigquery_fault(node):
                yield sql.line, fault


def snowflake_faults(text: str, nodes: list[Node]) -> Faults:
    yield from _shared_faults(text, nodes, load_dialect("snowflake"))
    for sql in filter(_is_ddl, _in_transactions(nodes)):
        yield sql.line, "this would commit the transaction, with only some outputs published"
    for sql in all_sql(nodes):
        for node in sql.tree.find_all(exp.Values, exp.Window, exp.Exists, exp.Column, exp.Create):
            if fault := _snowflake_fault(node):
                yield sql.line, fault


def _shared_faults(text: str, nodes: list[Node], dialect: Dialect) -> Faults:
    if (limit := dialect.limits.script_bytes) and len(text.encode()) > limit:
        yield 1, f"the script has more than {limit:,} bytes"
    reserved = set(dialect.names.reserved.split())
    for sql in all_sql(nodes):
        for name in sql.tree.find_all(exp.Identifier):
            if not name.quoted and name.name.upper() in reserved:
                yield sql.line, f"{name.name} is a reserved word, and needs quotes"


def _bigquery_fault(node: exp.Expr) -> str | None:
    if isinstance(node, exp.Values | exp.Lateral) and not isinstance(node.parent, exp.Insert):
        return f"there is no {node.key.upper()} in a query. Use UNNEST of an array"
    if isinstance(node, exp.Join) and node.side and _lacks_equality(node):
        return "an outer join needs an equality between its two sides"
    if not isinstance(node, exp.Select):
        return None
    has_total = any(item.find(exp.AggFunc) for item in node.expressions)
    if node.args.get("having") and not (node.args.get("group") or has_total):
        return "HAVING needs GROUP BY, or an aggregate in the select list"
    # The replay itself writes a condition as a SELECT without FROM.
    if node.args.get("where") and not node.args.get("from_") and node.parent:
        return "WHERE needs a FROM"
    # sqlglot takes the alias of an UNNEST for the name of its one column.
    tables = {
        (r.alias_or_name or "".join(r.alias_column_names)).casefold() for r in relations_of(node)
    }
    for column in (c for item in node.expressions for c in item.find_all(exp.Column)):
        if not column.table and column.name.casefold() in tables and column.parent_select is node:
            return f"{column.name} is the name of a table too, and so means its whole row"
    return None


def _lacks_equality(join: exp.Join) -> bool:
    """A user's join is left to the engine, which may know the tables of its bare columns."""
    condition, name = join.args.get("on"), join.this.alias_or_name
    columns = list(condition.find_all(exp.Column)) if condition else []
    if not columns or not all(c.table and not c.args["table"].quoted for c in columns):
        return False
    for test in condition.find_all(exp.EQ) if condition else ():
        sides = [{c.table == name for c in s.find_all(exp.Column)} for s in test.iter_expressions()]
        is_required = isinstance(test.find_ancestor(exp.Or, exp.Case, exp.Join), exp.Join)
        if is_required and {True} in sides and {False} in sides:
            return False
    return True


def _snowflake_fault(node: exp.Expr) -> str | None:
    if isinstance(node, exp.Values) and node.find(exp.Column, exp.Select):
        return "VALUES takes only constants"
    if isinstance(node, exp.Window):
        order = node.args.get("order")
        if isinstance(node.this, exp.RowNumber) and (not order or order.find(exp.Select)):
            return "ROW_NUMBER needs an ORDER BY, without a subquery"
    elif isinstance(node, exp.Exists):
        return _correlation_fault(node)
    elif isinstance(node, exp.Column) and _keeps_lower_case(node.this) and _is_work_column(node):
        return f'"{node.name}" misses the column {node.name.upper()}'
    elif isinstance(node, exp.Create) and node.this.name.startswith("sqlgen_temp_result_"):
        for item in node.expression.selects if node.expression else ():
            if isinstance(item, exp.Alias) and _keeps_lower_case(item.args["alias"]):
                return f'the output column "{item.alias}" could be read only in quotes'
    return None


def _correlation_fault(test: exp.Exists) -> str | None:
    own = {relation.alias_or_name for relation in test.find_all(exp.Table, exp.Subquery)}
    outer = [c for c in test.find_all(exp.Column) if c.table and c.table not in own]
    if any(isinstance(column.find_ancestor(exp.Or, exp.Exists), exp.Or) for column in outer):
        return "a subquery cannot be correlated inside an OR"
    if outer and not isinstance(test.find_ancestor(exp.Or, exp.Where, exp.Select), exp.Where):
        return "a correlated EXISTS can stand only in WHERE, and not beside an OR"
    return None


def _keeps_lower_case(name: exp.Expr) -> bool:
    is_plain = re.fullmatch(r"[A-Za-z_][\w$]*", name.name, re.ASCII)
    return bool(name.args.get("quoted") and is_plain and name.name != name.name.upper())


def _is_work_column(column: exp.Column) -> bool:
    relations = relations_of(column.parent_select) if column.parent_select else []
    return any(
        relation.alias_or_name == column.table and not relation.this.args.get("quoted")
        for relation in relations
        if isinstance(relation, exp.Table) and re.match(r"sqlgen_temp_(?!sample)", relation.name)
    )


def _is_ddl(sql: Sql) -> bool:
    return isinstance(sql.tree, exp.Create | exp.Drop)


def _in_transactions(nodes: list[Node]) -> Iterator[Sql]:
    is_open = False
    for sql in all_sql(nodes):
        if isinstance(sql.tree, exp.Transaction | exp.Commit):
            is_open = isinstance(sql.tree, exp.Transaction)
        elif is_open:
            yield sql


def _in_loops(nodes: Iterable[Node]) -> Iterator[Sql]:
    for node in nodes:
        if isinstance(node, Branch) and node.repeats:
            yield from all_sql(node.body)
        elif isinstance(node, Branch | Catch):
            yield from _in_loops(node.body)
