"""All the outputs as one table, in which each has rows and columns of its own."""

from collections.abc import Iterable, Iterator

from sqlglot import exp

from sqlgen.compiler.dialect import Dialect
from sqlgen.compiler.filters import aliases
from sqlgen.compiler.script import (
    Generations,
    Lineage,
    Published,
    Query,
    Rounds,
    Statement,
    Store,
    While,
)

# The column that says which output a row belongs to.
OUTPUT_COLUMN = "sqlgen_output"
# Before an output's name, this stands in for a table of its own beside the pack.
UNPACKED = "sqlgen_stand_in_output_"


def packed_columns(output: Published) -> dict[str, str]:
    """Each of its columns, and the name that this has in the one table."""
    return dict(zip(output.columns, aliases(output.columns, f"{output.name}_"), strict=True))


def packing_query(outputs: list[Published]) -> exp.Expr:
    """Only the database knows the type of a user's column, so an empty SELECT leads the union."""
    heading: list[exp.Expr] = [exp.alias_(exp.Literal.string(""), OUTPUT_COLUMN)]
    for n, output in enumerate(outputs, 1):
        for name, alias in packed_columns(output).items():
            column = exp.column(exp.to_identifier(name, quoted=True), f"r{n}")
            heading.append(exp.alias_(column, alias))
    first, *others = (_table(output, f"r{n}") for n, output in enumerate(outputs, 1))
    query: exp.Expr = exp.Select(
        expressions=heading,
        from_=exp.From(this=first),
        joins=[exp.Join(this=table) for table in others],
    ).where("1 = 0")
    for output in outputs:
        items: list[exp.Expr] = [exp.Literal.string(output.name)]
        for other in outputs:
            nulls = ", ".join(["NULL"] * len(other.columns))
            items.append(exp.var("r.*" if other is output else nulls))
        rows = exp.Select(expressions=items, from_=exp.From(this=_table(output, "r")))
        query = exp.Union(this=query, expression=rows, distinct=False)
    return query


def mark_row_limits(statements: Iterable[Statement], dialect: Dialect, mark: str) -> None:
    """Put `mark` wherever the dialect's `no_rows` would keep every work table empty."""
    for query in _stored_queries(statements):
        if not dialect.syntax["no_rows"].startswith("TOP"):
            query.ending = mark
            continue
        for node in query.tree.walk(prune=lambda n: not isinstance(n, exp.Union | exp.Subquery)):
            if isinstance(node, exp.Select):
                node.meta["top"] = mark


def _stored_queries(statements: Iterable[Statement]) -> Iterator[Query]:
    for statement in statements:
        if isinstance(statement, Store):
            yield statement.query
        elif isinstance(statement, Rounds):
            yield from _stored_queries([*statement.body, *statement.between])
        elif isinstance(statement, Generations):
            yield from _stored_queries([statement.seed, *statement.body])
        elif isinstance(statement, While):
            yield statement.store.query
        elif isinstance(statement, Lineage):
            yield from (statement.seed, statement.result.query)


def _table(output: Published, alias: str) -> exp.Table:
    name = exp.to_identifier(output.work_table, quoted=False)
    return exp.Table(this=name, alias=exp.TableAlias(this=exp.to_identifier(alias)))
