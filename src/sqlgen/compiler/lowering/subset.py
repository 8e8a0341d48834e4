"""The portable subset of SQL: every kind of node that may be lowered, and the type it yields.

A node or an argument that is not listed here is refused, because sqlglot would translate it
without a word and perhaps wrongly.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import (
    Spelled,
    Type,
    UnsupportedError,
    Verbatim,
    bottom_up,
    in_snippet,
    type_of,
)

CAST_TYPES = {
    exp.DType.DOUBLE: Type.FLOAT,
    exp.DType.BIGINT: Type.INTEGER,
    exp.DType.INT: Type.INTEGER,
    exp.DType.SMALLINT: Type.INTEGER,
    exp.DType.TINYINT: Type.INTEGER,
    exp.DType.TEXT: Type.TEXT,
    exp.DType.VARCHAR: Type.TEXT,
    exp.DType.DATE: Type.DATE,
}


class Member(NamedTuple):
    arguments: frozenset[str]
    result: Type | Callable[[exp.Expr], Type]


def common_type(types: Iterable[Type]) -> Type:
    found = set(types) - {Type.NULL}
    if len(found) <= 1:
        return found.pop() if found else Type.NULL
    if Type.FLOAT in found and found <= {Type.FLOAT, Type.INTEGER, Type.SOURCE}:
        return Type.FLOAT
    if Type.SOURCE in found or found == {Type.DATE, Type.TEXT}:
        return Type.SOURCE
    names = " and ".join(sorted(type_.value for type_ in found))
    raise UnsupportedError(f"mixing {names} values")


def _of_arguments(node: exp.Expr) -> Type:
    return common_type(map(type_of, node.iter_expressions()))


def _of_first(node: exp.Expr) -> Type:
    return type_of(node.this)


def _of_arithmetic(node: exp.Expr) -> Type:
    types = {type_of(child) for child in node.iter_expressions()}
    if Type.TEXT in types:
        raise UnsupportedError("arithmetic on text")
    if Type.TIMESTAMP in types:
        return Type.TIMESTAMP
    if Type.DATE in types:
        return Type.SOURCE
    return common_type(Type.INTEGER if type_ is Type.BOOLEAN else type_ for type_ in types)


def _of_branches(node: exp.Expr) -> Type:
    if isinstance(node, exp.Case):
        values = [*node.args["ifs"], node.args.get("default")]
    else:
        values = [node.args["true"], node.args.get("false")]
    return common_type(type_of(value) for value in values if value is not None)


def _of_literal(node: exp.Expr) -> Type:
    if node.is_string:
        return Type.TEXT
    if node.name.isdigit():
        return Type.INTEGER
    # A user's 1.1 is a decimal on every engine, and keeps a decimal column's arithmetic exact.
    return Type.SOURCE if node.meta.get("is_decimal") else Type.FLOAT


def _of_cast(node: exp.Expr) -> Type:
    target = node.args["to"]
    if target.is_type(exp.DType.TIMESTAMPNTZ) and not in_snippet(node):
        return Type.TIMESTAMP
    if target.this not in CAST_TYPES or target.expressions:
        hint = " (for a number, cast to DOUBLE)" if target.is_type(*exp.DataType.REAL_TYPES) else ""
        raise UnsupportedError(f"a cast to {target.sql('duckdb')}{hint}")
    return CAST_TYPES[target.this]


def _members(
    result: Type | Callable[[exp.Expr], Type], arguments: str, *kinds: type[exp.Expr]
) -> dict[type[exp.Expr], Member]:
    return dict.fromkeys(kinds, Member(frozenset(arguments.split()), result))


_PAIR = "this expression"

MEMBERS: dict[type[exp.Expr], Member] = {
    # Values
    **_members(_of_literal, "this is_string", exp.Literal),
    **_members(Type.NULL, "", exp.Null),
    **_members(Type.BOOLEAN, "this", exp.Boolean),
    **_members(type_of, "this is_predicate ctes", Verbatim),
    **_members(_of_first, "this", exp.Paren),
    **_members(_of_cast, "this to", exp.Cast),
    # Numbers
    **_members(_of_arithmetic, _PAIR, exp.Add, exp.Sub, exp.Mul, exp.IntDiv, exp.Mod),
    **_members(_of_arithmetic, "this", exp.Neg, exp.Abs, exp.Sign, exp.Floor, exp.Ceil),
    **_members(_of_first, "this decimals", exp.Round),
    **_members(_of_first, "this", exp.Trunc),
    **_members(Type.FLOAT, _PAIR, exp.Div, exp.Pow, exp.Log),
    **_members(Type.FLOAT, "this", exp.Sqrt, exp.Ln, exp.Exp, exp.Sin, exp.Cos, exp.Tan, exp.Atan),
    **_members(Type.FLOAT, "", exp.Pi),
    # Conditions and choices
    **_members(Type.BOOLEAN, _PAIR, exp.EQ, exp.NEQ, exp.GT, exp.GTE, exp.LT, exp.LTE),
    **_members(Type.BOOLEAN, _PAIR, exp.And, exp.Or, exp.NullSafeEQ, exp.NullSafeNEQ, exp.Is),
    **_members(Type.BOOLEAN, "this", exp.Not, exp.Exists),
    **_members(Type.BOOLEAN, "this low high", exp.Between),
    **_members(Type.BOOLEAN, "this expressions query", exp.In),
    **_members(Type.BOOLEAN, "this expression negate", exp.Like),
    **_members(_of_branches, "this ifs default", exp.Case),
    **_members(_of_branches, "this true false", exp.If),
    **_members(_of_arguments, "this expressions is_null is_nvl", exp.Coalesce),
    **_members(_of_arguments, "this expressions ignore_nulls", exp.Greatest, exp.Least),
    **_members(_of_first, _PAIR, exp.Nullif),
    # Text
    **_members(Type.TEXT, "this", exp.Lower, exp.Upper),
    **_members(Type.TEXT, "this position", exp.Trim),
    **_members(Type.TEXT, "this start length", exp.Substring),
    **_members(Type.TEXT, _PAIR, exp.Left, exp.Right),
    **_members(Type.TEXT, "this expression replacement", exp.Replace),
    **_members(Type.TEXT, "this expression safe", exp.DPipe),
    **_members(Type.TEXT, "expressions safe coalesce", exp.Concat),
    **_members(Type.INTEGER, "this", exp.Length, exp.Unicode),
    # Dates
    **_members(Type.DATE, "", exp.CurrentDate),
    **_members(Type.DATE, "year month day", exp.DateFromParts),
    **_members(Type.INTEGER, "this", exp.Year, exp.Quarter, exp.Month, exp.Day),
    **_members(Type.INTEGER, _PAIR, exp.Extract),
    **_members(Type.INTEGER, "this expression unit date_part_boundary", exp.DateDiff),
    **_members(Type.DATE, "this unit", exp.Interval),
    # Aggregates and windows
    **_members(_of_arithmetic, "this", exp.Sum),
    **_members(_of_first, "this", exp.Min, exp.Max),
    **_members(Type.INTEGER, "this big_int", exp.Count),
    **_members(Type.FLOAT, "this", exp.Avg, exp.Variance, exp.Stddev, exp.StddevSamp),
    **_members(_of_arguments, "expressions", exp.Distinct),
    **_members(Type.INTEGER, "", exp.RowNumber, exp.Rank, exp.DenseRank),
    **_members(_of_first, "this offset", exp.Lag, exp.Lead),
    **_members(_of_first, "this partition_by order spec over", exp.Window),
    **_members(Type.NULL, "kind start start_side end end_side", exp.WindowSpec),
    # Parts of a query, which scopes.py types
    **_members(type_of, "this table", exp.Column),
    **_members(type_of, "this alias", exp.Subquery),
    **_members(_of_first, "this alias", exp.Alias),
    **_members(
        type_of, "with_ distinct expressions from_ joins where group having order", exp.Select
    ),
    **_members(type_of, "with_ this expression distinct", exp.Union),
    **_members(Type.NULL, "this db catalog alias", exp.Table),
    **_members(Type.NULL, "this on side kind", exp.Join),
    **_members(Type.NULL, "this alias", exp.CTE, exp.Lateral),
    **_members(Type.NULL, "expressions alias", exp.Values),
    **_members(Type.NULL, "this columns", exp.TableAlias),
    **_members(Type.NULL, "this desc nulls_first", exp.Ordered),
    **_members(Type.NULL, "this", exp.From, exp.Where, exp.Having, exp.Var),
    **_members(Type.NULL, "expressions", exp.With, exp.Group, exp.Order, exp.Tuple),
    **_members(Type.NULL, "this quoted", exp.Identifier),
    **_members(Type.NULL, "this expressions", exp.DataType),
    **_members(Type.NULL, "", exp.Star),
}

_CLAUSES = {"using": "JOIN ... USING", "all": "GROUP BY ALL", "recursive": "WITH RECURSIVE"}


def check_members(tree: exp.Expr) -> None:
    for node in tree.walk():
        member = MEMBERS.get(type(node))
        if member is None:
            raise UnsupportedError(describe(node))
        if isinstance(node, exp.Cast):
            # Before the walk reaches its digits, which would mean nothing to the reader.
            _of_cast(node)
        for key, value in node.args.items():
            if key not in member.arguments and value not in (None, False, []):
                raise UnsupportedError(_CLAUSES.get(key) or _describe_argument(node, key))


def result_type(node: exp.Expr) -> Type:
    result = MEMBERS[type(node)].result
    return result if isinstance(result, Type) else result(node)


def describe(node: exp.Expr) -> str:
    def as_call(part: exp.Expr) -> exp.Expr:
        """sqlglot cannot print a node that a rewrite has already made."""
        if not isinstance(part, Spelled):
            return part
        return exp.Anonymous(this=part.name, expressions=part.expressions)

    text = bottom_up(node.copy(), as_call).sql("duckdb")
    return text if len(text) <= 60 else f"{text[:57]}..."


def _describe_argument(node: exp.Expr, key: str) -> str:
    return key.strip("_").upper() if isinstance(node, exp.Query) else describe(node)
