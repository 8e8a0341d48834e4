"""How large a query grows when an optimiser puts each CTE in place of its name."""

import re
from collections.abc import Collection, Mapping

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import relations_of

# The identifiers and constants behind each column of a relation.
Sizes = dict[str, int]
Relations = Mapping[str, Sizes]

# A self-test's samples stand in for the user's tables.
_WORK_TABLE = re.compile(r"#?sqlgen_(?!sample_|stand_in_)")
_READ_NOTHING = (exp.With, exp.Column)


def table_reads(query: exp.Expr) -> dict[int, int]:
    """How often the query, each CTE's body and each part of a union read a work table, by id."""
    counts: dict[int, int] = {}
    _count_reads(query, {}, counts)
    return counts


def _count_reads(root: exp.Expr, outer: Mapping[str, int], counts: dict[int, int]) -> int:
    def is_apart(node: exp.Expr) -> bool:
        return node is not root and isinstance(node, exp.Select | exp.SetOperation)

    ctes, total = dict(outer), 0
    for cte in root.args["with_"].expressions if root.args.get("with_") else ():
        if isinstance(cte, exp.CTE):
            ctes[cte.alias] = _count_reads(cte.this, ctes, counts)
    for node in root.dfs(prune=lambda node: is_apart(node) or isinstance(node, _READ_NOTHING)):
        if is_apart(node):
            total += _count_reads(node, ctes, counts)
        elif isinstance(node, exp.Table) and isinstance(node.parent, exp.From | exp.Join):
            total += ctes.get(node.name, bool(_WORK_TABLE.match(node.name)))
    counts[id(root)] = total
    return total


def largest_expression(query: exp.Expr, stored: Collection[str] = ()) -> int:
    """In identifiers and constants. A select list counts as one. `stored` CTEs count as tables."""
    counter = _Counter(stored)
    counter.query(query, {})
    return counter.largest


class _Counter:
    def __init__(self, stored: Collection[str]) -> None:
        self.stored = stored
        self.ctes: dict[str, Sizes] = {}
        self.largest = 0

    def query(self, query: exp.Expr, outer: Relations) -> Sizes:
        for cte in query.args["with_"].expressions if query.args.get("with_") else ():
            if isinstance(cte, exp.CTE):
                sizes = self._relation(cte, outer)
                self.ctes[cte.alias] = (
                    dict.fromkeys(sizes, 1) if cte.alias in self.stored else sizes
                )
        if isinstance(query, exp.Select):
            return self._select(query, outer)
        if isinstance(query, exp.Values):
            rows = [self._listed(row.expressions, outer) for row in query.expressions]
            self.largest = max(self.largest, sum(map(sum, rows)))
            return {str(n): max(sizes) for n, sizes in enumerate(zip(*rows, strict=False))}
        if isinstance(query, exp.SetOperation):
            first, second = self.query(query.this, outer), self.query(query.expression, outer)
            return first | dict(zip(first, map(max, first.values(), second.values()), strict=False))
        if isinstance(query, exp.Insert | exp.Create) and query.expression:
            return self.query(query.expression, outer)
        return self._relation(query, outer) if isinstance(query, exp.Subquery) else {}

    def _relation(self, relation: exp.Expr, outer: Relations) -> Sizes:
        if isinstance(relation, exp.Table):
            is_temporary = isinstance(relation.this, exp.Identifier) and relation.this.args.get(
                "temporary"
            )
            sizes = {} if is_temporary else self.ctes.get(relation.name, {})
        else:
            sizes = self.query(
                relation if isinstance(relation, exp.Values) else relation.this, outer
            )
        names = relation.alias_column_names
        return dict(zip(names, sizes.values(), strict=False)) if names else sizes

    def _select(self, select: exp.Select, outer: Relations) -> Sizes:
        own: dict[str, Sizes] = {}
        for relation in relations_of(select):
            own[relation.alias_or_name] = self._relation(relation, {**outer, **own})
        relations = {**outer, **own}
        sizes: Sizes = {}
        for position, item in enumerate(select.expressions):
            if item.is_star and not isinstance(item, exp.Subquery):
                for name in [item.text("table")] if item.text("table") else own:
                    sizes |= own.get(name, {})
            else:
                is_named = isinstance(item, exp.Alias | exp.Column)
                sizes[item.alias_or_name if is_named else f"#{position}"] = self._size(
                    item, relations
                )
        joins = select.args.get("joins") or []
        clauses = [select.args.get(key) for key in ("where", "group", "having")]
        others = self._listed([*clauses, *(join.args.get("on") for join in joins)], relations)
        self.largest = max(self.largest, sum(sizes.values()), *others)
        return sizes

    def _listed(self, nodes: list[exp.Expr | None], relations: Relations) -> list[int]:
        return [self._size(node, relations) for node in nodes if node]

    def _size(self, root: exp.Expr, relations: Relations) -> int:
        total = 0
        for node in root.dfs(prune=lambda node: isinstance(node, exp.Query | exp.Column)):
            if isinstance(node, exp.Column):
                table, name = node.table, node.name
                found = (s.get(name, 1) for key, s in relations.items() if table in ("", key))
                total += max(found, default=1)
            elif isinstance(node, exp.Query):
                total += max(self.query(node, relations).values(), default=1)
            else:
                total += isinstance(node, exp.Literal | exp.Null)
        return total
