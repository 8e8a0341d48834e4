"""Conditions, NULLs and choices."""

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import (
    Type,
    UnsupportedError,
    as_bit,
    build,
    in_snippet,
    is_predicate,
    number_in,
    operand,
    spelled,
    type_of,
    typed,
)
from sqlgen.compiler.lowering.rewrites.registry import Phase, rewrite

_SAME = ":a = :b OR (:a IS NULL AND :b IS NULL)"


@rewrite(exp.If)
def if_as_case(node: exp.If) -> exp.Expr:
    if node.arg_key == "ifs":
        return node
    branch = exp.If(this=node.this, true=node.args["true"])
    return typed(exp.Case(ifs=[branch], default=node.args.get("false")), type_of(node))


@rewrite(exp.In)
def no_empty_lists(node: exp.In) -> exp.Expr:
    if not (node.expressions or node.args.get("query")):
        raise UnsupportedError("IN with an empty list")
    return node


@rewrite(exp.Is)
def truth_tests(node: exp.Is) -> exp.Expr:
    if isinstance(node.expression, exp.Null):
        return node
    test = ":a" if node.expression.this else "NOT :a"
    return build(f"(CASE WHEN {test} THEN 1 ELSE 0 END = 1)", Type.BOOLEAN, a=node.this)


@rewrite(exp.NullSafeEQ, exp.NullSafeNEQ, optional=True)
def expand_null_safe_equality(node: exp.Binary) -> exp.Expr:
    """The short form can hash-join, but yields NULL for false, which only a filter forgives."""
    parts = {"a": node.this, "b": node.expression}
    equal = isinstance(node, exp.NullSafeEQ)
    if equal and only_filters(node):
        return build(f"({_SAME})", Type.BOOLEAN, **parts)
    return build(f"CASE WHEN {_SAME} THEN 1 ELSE 0 END = {int(equal)}", Type.BOOLEAN, **parts)


@rewrite(exp.NullSafeEQ, optional=True)
def join_on_arrays(node: exp.NullSafeEQ) -> exp.Expr:
    """Arrays compare NULLs as equal and can hash-join, but only if they are of one type."""
    if in_snippet(node):
        return node
    sides = [node.this, node.expression]
    if Type.SOURCE in map(type_of, sides):
        # Users' keys may be varchar and text. Each CASE has their common type, and is planned away.
        patterns = (f"CASE WHEN {test} THEN :a ELSE :b END" for test in ("TRUE", "FALSE"))
        sides = [build(pattern, Type.SOURCE, a=sides[0], b=sides[1]) for pattern in patterns]
    left, right = (spelled("array", Type.SOURCE, side) for side in sides)
    return typed(exp.EQ(this=left, expression=right), Type.BOOLEAN)


@rewrite(exp.Greatest, exp.Least, optional=True)
def extremes_as_case(node: exp.Expr) -> exp.Expr:
    """Like DuckDB's functions, the CASE passes over NULLs."""
    if len(node.expressions) > 4:
        raise UnsupportedError(f"{node.key.upper()} of more than five values")
    wins = ">=" if isinstance(node, exp.Greatest) else "<="
    values: list[exp.Expr] = [node.this, *node.expressions]
    best, *rest = sorted(values, key=lambda value: number_in(value) is not None)
    for other in rest:
        or_null = " OR :b IS NULL" if number_in(other) is None else ""
        pattern = f"CASE WHEN :a {wins} :b{or_null} THEN :a ELSE :b END"
        best = build(pattern, type_of(node), a=best, b=other)
    return best


@rewrite(exp.Greatest, exp.Least, optional=True)
def extremes_past_nulls(node: exp.Expr) -> exp.Expr:
    """Where they are NULL if any value is."""
    if len(node.expressions) > 4:
        raise UnsupportedError(f"{node.key.upper()} of more than five values")
    values: list[exp.Expr] = [node.this, *node.expressions]
    best, *rest = sorted(values, key=lambda value: number_in(value) is None)
    is_never_null, extreme = number_in(best) is not None, node.key.upper()
    for other in rest:
        pattern = f"COALESCE({extreme}(:a, :b), :a, :b)"
        if is_never_null:
            pattern = f"{extreme}(:a, {'COALESCE(:b, :a)' if number_in(other) is None else ':b'})"
        best = build(pattern, type_of(node), a=best, b=other)
    return best


@rewrite(exp.Expr, phase=Phase.SPELLING, optional=True)
def no_boolean_values(node: exp.Expr) -> exp.Expr:
    """Where conditions are not values, a value is 1 or 0 and a condition compares."""
    if isinstance(node, exp.Boolean):
        node_as_bit = exp.Literal.number(int(node.this))
        return _as_condition(node_as_bit) if wants_condition(node) else node_as_bit
    if isinstance(node, exp.Paren) or not isinstance(node, exp.Condition | exp.Subquery):
        return node
    if wants_condition(node):
        return node if is_predicate(node) else _as_condition(node)
    if is_predicate(node):
        return as_bit(node)
    return node


def _as_condition(value: exp.Expr) -> exp.Expr:
    return exp.NEQ(this=operand(value), expression=exp.Literal.number(0))


def wants_condition(node: exp.Expr) -> bool:
    while isinstance(node.parent, exp.Paren):
        node = node.parent
    parent = node.parent
    if isinstance(parent, exp.If):
        compares_operand = (
            isinstance(parent.parent, exp.Case)
            and parent.parent.this is not None
            and parent.arg_key == "ifs"
        )
        return node.arg_key == "this" and not compares_operand
    return node.arg_key == "on" or isinstance(
        parent, exp.Connector | exp.Not | exp.Where | exp.Having
    )


def only_filters(node: exp.Expr) -> bool:
    while isinstance(node.parent, exp.Connector | exp.Paren):
        node = node.parent
    return isinstance(node.parent, exp.Join | exp.Where | exp.Having)
