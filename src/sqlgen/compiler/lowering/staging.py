"""Where a statement would be too much for an engine's optimiser, a part of it is stored first."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from sqlglot import exp

from sqlgen.compiler.dialect import Dialect, Limits
from sqlgen.compiler.lowering.inlining import largest_expression, table_reads
from sqlgen.compiler.lowering.nodes import Columns, Type, spelled
from sqlgen.compiler.lowering.scopes import is_user_table


@dataclass
class Stage:
    """A query for the rows of `cte`, with only the columns that are read from it."""

    cte: exp.CTE
    columns: Columns
    query: exp.Expr

    def read_from(self, table: str, dialect: Dialect) -> None:
        """Make the query that holds the CTE read it from this work table."""
        items: list[exp.Expr] = [exp.Star()]
        if "output_text" in dialect.functions and Type.TEXT in self.columns.values():
            # Unlike a literal, stored text does not yield to the collation of the text beside it.
            items = [
                spelled("exact_text", type_, exp.column(name)).as_(name)
                if type_ is Type.TEXT
                else exp.column(name)
                for name, type_ in self.columns.items()
            ]
        self.cte.set("this", _select(items, table))
        query = self.cte.root()
        uses = _uses(query, _ctes(query))
        query.args["with_"].set("expressions", _needed(query, uses))


def stage_for(query: exp.Expr, limits: Limits, repeats: bool) -> Stage | None:
    """What to store first, if a lowered query passes a limit and something helps."""
    cte = None
    if limits.table_reads and _ctes(query):
        cte = _for_fewer_reads(query, limits.table_reads, repeats)
    if limits.expression_size and not cte:
        cte = _for_smaller_expressions(query, limits.expression_size)
    return _stage(query, cte) if cte else None


def _for_smaller_expressions(query: exp.Expr, limit: int) -> exp.CTE | None:
    candidates = [cte for cte in _ctes(query) if "columns" in cte.this.meta]
    if not candidates or (size := largest_expression(query)) <= limit:
        return None
    sizes = {cte.alias: largest_expression(query, stored=[cte.alias]) for cte in candidates}
    # Groups are fewer than their rows.
    enough = [c for c in candidates if c.this.args.get("group") and sizes[c.alias] <= limit]
    best = min(enough or candidates, key=lambda cte: sizes[cte.alias])
    return best if sizes[best.alias] < size else None


def _for_fewer_reads(query: exp.Expr, limit: int, repeats: bool) -> exp.CTE | None:
    """A part that is within the limit itself, is used most often, and reads the most."""
    reads = table_reads(query)
    if (total := reads[id(query)]) <= limit:
        return None
    ctes = _ctes(query)
    uses = _uses(query, ctes)

    def merit(choice: tuple[exp.CTE, exp.Expr]) -> tuple[bool, int]:
        own = reads[id(choice[1])]
        return own <= limit, (own - 1) * uses[choice[0].alias] ** 2

    parts = [(cte, part) for cte in ctes for part in _leading_parts(cte.this)]
    for cte, part in sorted(parts, key=merit, reverse=True):
        helps = 1 < reads[id(part)] < total and uses[cte.alias]
        if helps and _has_storable_columns(part, repeats) and not _reads_source(part, ctes):
            return cte if part is cte.this else _as_cte(part, before=cte)
    return None


def _leading_parts(body: exp.Expr) -> Iterator[exp.Expr]:
    """A CTE's body, and if that is a union, each run of its first branches."""
    yield body
    while isinstance(body, exp.Union) and isinstance(body.this, exp.Union) and not _ctes(body):
        body = body.this
        yield body


def _has_storable_columns(part: exp.Expr, repeats: bool) -> bool:
    """A table that is refilled must be declared, which one with a user's column cannot be."""
    columns: Columns = part.meta.get("columns", {})
    unfit = {Type.NULL, Type.BOOLEAN, *([Type.SOURCE] if repeats else [])}
    return bool(columns) and all(n[0] not in "#*" and t not in unfit for n, t in columns.items())


def _reads_source(part: exp.Expr, ctes: list[exp.CTE]) -> bool:
    """The rows of a user's table may be too many to copy."""
    uses = _uses(part, ctes)
    bodies = [part, *(cte for cte in ctes if uses[cte.alias])]
    return any(is_user_table(table) for body in bodies for table in body.find_all(exp.Table))


def _as_cte(part: exp.Expr, before: exp.CTE) -> exp.CTE:
    assert before.parent and before.index is not None
    others = before.parent.expressions
    name = f"first_{before.alias}"
    while any(other.alias == name for other in others):
        name += "_"
    part.replace(_select([exp.Star()], name))
    cte = exp.CTE(this=part, alias=exp.TableAlias(this=exp.to_identifier(name)))
    before.parent.set("expressions", [*others[: before.index], cte, *others[before.index :]])
    return cte


def _stage(query: exp.Expr, cte: exp.CTE) -> Stage:
    columns = _columns_read(query, cte)
    rows = _select([*map(exp.column, columns)], cte.alias)
    uses = _uses(rows, _ctes(query))
    *earlier, own = (c.copy() for c in _needed(query, uses) if (c.index or 0) <= (cte.index or 0))
    inner = _ctes(own.this)
    if inner and {part.alias for part in inner}.isdisjoint(part.alias for part in _ctes(query)):
        # At the statement's head, they can be stored in their turn.
        earlier += own.this.args.pop("with_").expressions
    rows.set("with_", exp.With(expressions=[*earlier, own]))
    return Stage(cte, columns, rows)


def _columns_read(query: exp.Expr, cte: exp.CTE) -> Columns:
    columns: Columns = cte.this.meta["columns"]
    others = [other for other in _ctes(query) if other is not cte]
    uses = _uses(query, others)
    names = set()
    for node in query.walk(prune=lambda n: n is cte or (_is_at_head(n) and not uses[n.alias])):
        if isinstance(node, exp.Select) and _passes_on_every_column(node):
            return columns
        if isinstance(node, exp.Column):
            names.add(node.name)
    return {name: type_ for name, type_ in columns.items() if name in names} or columns


def _passes_on_every_column(select: exp.Select) -> bool:
    """Whether it has a star whose columns count even if nothing names them."""
    holder = select.parent
    is_relation = isinstance(holder, exp.CTE | exp.Subquery) and not holder.alias_column_names
    return select.is_star and (bool(select.args.get("distinct")) or not is_relation)


def _uses(reader: exp.Expr, ctes: list[exp.CTE]) -> Counter[str]:
    """How often each table and CTE is inlined into `reader`, which may read these CTEs."""

    def named_in(root: exp.Expr) -> Iterator[str]:
        nodes = root.dfs(prune=lambda node: isinstance(node, exp.Column) or _is_at_head(node))
        return (node.name for node in nodes if isinstance(node, exp.Table))

    uses = Counter(named_in(reader))
    for cte in reversed(ctes):
        times = uses[cte.alias]
        for name in named_in(cte.this) if times else ():
            uses[name] += times
    return uses


def _needed(query: exp.Expr, uses: Counter[str]) -> list[exp.Expr]:
    """A user's CTEs are plain text, and always stay."""
    ctes = query.args["with_"].expressions
    return [cte for cte in ctes if not isinstance(cte, exp.CTE) or uses[cte.alias]]


def _is_at_head(node: exp.Expr) -> bool:
    return isinstance(node, exp.CTE) and node.depth == 2


def _ctes(query: exp.Expr) -> list[exp.CTE]:
    clause = query.args.get("with_")
    return [cte for cte in clause.expressions if isinstance(cte, exp.CTE)] if clause else []


def _select(items: list[exp.Expr], table: str) -> exp.Select:
    name = exp.to_identifier(table, quoted=False)
    return exp.Select(expressions=items, from_=exp.From(this=exp.Table(this=name)))
