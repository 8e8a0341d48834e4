"""Resolve each column of a tree, and give every node its type."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import (
    Columns,
    Type,
    UnsupportedError,
    relations_of,
    type_of,
    typed,
)
from sqlgen.compiler.lowering.subset import check_members, common_type, result_type

# Stands for all the columns of a user's table, which are unknown.
ANY_COLUMN: Columns = {"*": Type.SOURCE}


@dataclass
class _Scope:
    tables: Mapping[str, Columns]
    outer: _Scope | None = None
    relations: dict[str, Columns] = field(default_factory=dict)

    def resolve(self, column: exp.Column) -> Type:
        """A bare column also learns its `relation`, if only one can have it."""
        candidates = [name for name in self.relations if column.table in ("", name)]
        for name in (column.name, "*"):
            if found := [relation for relation in candidates if name in self.relations[relation]]:
                if not column.table and len(found) == 1:
                    column.meta["relation"] = found[0]
                return self.relations[found[0]][name]
        if self.outer:
            return self.outer.resolve(column)
        raise UnsupportedError(f"the unknown column {column.sql()}")


def annotate_query(query: exp.Expr, tables: Mapping[str, Columns]) -> Columns:
    """Type a template's query, which reads these work tables. Returns its columns."""
    check_members(query)
    return _query(query, _Scope(tables))


def annotate_snippet(tree: exp.Expr) -> None:
    check_members(tree)
    # The source around the snippet, under whichever name the snippet calls it.
    source = {column.table: ANY_COLUMN for column in tree.find_all(exp.Column)}
    _expression(tree, _Scope({}, relations=source))


def is_user_table(table: exp.Table) -> bool:
    """Templates quote the names of users' tables, and never those of work tables."""
    return not isinstance(table.this, exp.Identifier) or table.this.quoted


def _query(query: exp.Expr, outer: _Scope) -> Columns:
    if isinstance(query, exp.Subquery):
        return _query(query.this, outer)
    if isinstance(query, exp.Values):
        return _values(query, outer)
    tables = dict(outer.tables)
    scope = _Scope(tables, outer)
    for cte in query.args["with_"].expressions if query.args.get("with_") else ():
        tables[cte.alias] = cte.this.meta["columns"] = _renamed(_query(cte.this, scope), cte)
    if isinstance(query, exp.Union):
        first, second = _query(query.this, scope), _query(query.expression, scope)
        columns = query.meta["columns"] = union_columns(first, second)
        return columns
    return _select(query, scope)


def _select(select: exp.Expr, scope: _Scope) -> Columns:
    joins = select.args.get("joins") or []
    for relation in relations_of(select):
        columns = _renamed(_relation(relation, scope), relation)
        if isinstance(relation, exp.Lateral) and relation is joins[0].this:
            # Where it becomes an UNNEST, the two share one name, and the first column would win.
            for name in columns.keys() & next(iter(scope.relations.values())).keys():
                raise UnsupportedError(f"a lateral column ({name}) called like one of its table's")
        scope.relations[relation.alias_or_name] = columns
    result: Columns = {}
    for position, item in enumerate(select.expressions):
        if item.is_star and not isinstance(item, exp.Subquery):
            for name, columns in scope.relations.items():
                if item.text("table") in ("", name):
                    result |= columns
        else:
            name = item.alias_or_name if isinstance(item, exp.Alias | exp.Column) else ""
            key = name if name and name not in result else f"#{position}"
            result[key] = _expression(item, scope)
    clauses = [select.args.get(key) for key in ("where", "group", "having", "order")]
    for clause in filter(None, [*clauses, *(join.args.get("on") for join in joins)]):
        _expression(clause, scope)
    return result


def _relation(relation: exp.Expr, scope: _Scope) -> Columns:
    if isinstance(relation, exp.Lateral):
        return _query(relation.this, scope)
    if not isinstance(relation, exp.Table):
        return _query(relation, scope)
    if is_user_table(relation):
        return ANY_COLUMN
    if relation.name in scope.tables:
        return scope.tables[relation.name]
    raise UnsupportedError(f"the unknown table {relation.name}")


def _values(values: exp.Values, scope: _Scope) -> Columns:
    rows = [[_expression(item, scope) for item in row.expressions] for row in values.expressions]
    if len({len(row) for row in rows}) > 1:
        raise UnsupportedError("VALUES rows of different lengths")
    types = values.meta["types"] = [common_type(column) for column in zip(*rows, strict=True)]
    return {f"#{n}": type_ for n, type_ in enumerate(types)}


def union_columns(first: Columns, second: Columns) -> Columns:
    if "*" in first or "*" in second:
        return ANY_COLUMN
    if len(first) != len(second):
        raise UnsupportedError(f"a union of {len(first)} and {len(second)} columns")
    pairs = zip(first.items(), second.values(), strict=True)
    return {name: common_type((one, other)) for (name, one), other in pairs}


def _renamed(columns: Columns, relation: exp.Expr) -> Columns:
    names = relation.alias_column_names
    return dict(zip(names, columns.values(), strict=False)) if names else columns


def _expression(root: exp.Expr, scope: _Scope) -> Type:
    # Children before parents, without recursion: a sum of many features is a deep tree.
    for node in reversed(list(_own_nodes(root))):
        if isinstance(node, exp.Query):
            typed(node, next(iter(_query(node, scope).values())))
        elif isinstance(node, exp.Column):
            typed(node, scope.resolve(node))
        else:
            typed(node, result_type(node))
    return type_of(root)


def _own_nodes(root: exp.Expr) -> Iterable[exp.Expr]:
    return root.dfs(prune=lambda node: isinstance(node, exp.Query | exp.Column))
