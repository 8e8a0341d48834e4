"""Arithmetic that can raise on a row which its statement drops.

SQL Server may compute a value before it applies a filter or a join, in any CTE of the statement.
So there, only the expression itself protects an operation.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import Spelled, Verbatim, build, type_of
from sqlgen.compiler.lowering.ranges import bare, range_of

# A little more than this makes EXP overflow.
LARGEST_EXPONENT = 709
# Around a user's SQL that can raise. A NULL in place of its error would change its meaning.
USERS_SQL = ("/* from the spec */", "/* end */")

_PARTIAL = (exp.Div, exp.IntDiv, exp.Mod, exp.Sqrt, exp.Ln, exp.Log, Spelled, exp.Exp, exp.Pow)
_NOT_ZERO = "NULLIF(:x, 0)"
_NOT_NEGATIVE = "CASE WHEN :x >= 0 THEN :x END"
_POSITIVE = "CASE WHEN :x > 0 THEN :x END"
_ANY_POWER = (
    "CASE WHEN :base = 0 AND :x >= 0 OR (:base > 0 OR :x = FLOOR(:x))"
    f" AND :x * LN(NULLIF(ABS(:base), 0)) <= {LARGEST_EXPONENT} THEN :x END"
)


class Risk(NamedTuple):
    """In `pattern`, the `operand` is NULL wherever the operation would raise, and else itself."""

    failure: str
    operand: exp.Expr
    pattern: str

    def guarded(self) -> exp.Expr:
        assert self.operand.parent
        return _filled(self.pattern, self.operand, self.operand.parent)


def unguarded(statement: exp.Expr) -> Iterator[Risk]:
    """Operands come before their operations, and tests before what they guard."""
    nodes = list(statement.dfs())
    if any(map(_drops_rows, nodes)):
        operations = [node for node in nodes if isinstance(node, _PARTIAL)]
        yield from filter(None, map(_risk_of, _inner_first(operations)))


def can_raise(tree: exp.Expr) -> bool:
    return any(map(_risk_of, tree.find_all(*_PARTIAL)))


def _risk_of(node: exp.Expr) -> Risk | None:
    if isinstance(node, exp.Div | exp.IntDiv | exp.Mod):
        if range_of(node.expression).has_zero:
            return Risk("a divisor may be 0", node.expression, _NOT_ZERO)
    elif isinstance(node, exp.Sqrt):
        if range_of(node.this).low < 0:
            return Risk("SQRT may get a negative number", node.this, _NOT_NEGATIVE)
    elif isinstance(node, exp.Exp):
        if range_of(node.this).high > LARGEST_EXPONENT:
            return Risk("EXP may overflow", node.this, _bounded("<=", LARGEST_EXPONENT))
    elif isinstance(node, exp.Pow):
        return _risk_of_power(node)
    elif isinstance(node, exp.Ln | exp.Log) or (isinstance(node, Spelled) and node.name == "log10"):
        for operand in node.iter_expressions():
            if (found := range_of(operand)).low < 0 or found.has_zero:
                return Risk("LOG may get 0 or less", operand, _POSITIVE)
    return None


def _risk_of_power(node: exp.Pow) -> Risk | None:
    """A constant exponent overflows no sooner than a product, which is not judged either."""
    base, exponent = range_of(node.this), range_of(node.expression)
    failure = "POWER may have no finite value"
    if exponent.low == exponent.high:
        needs_sign = base.low < 0 and not float(exponent.low).is_integer()
        if exponent.low < 0 and base.has_zero:
            return Risk(failure, node.this, _POSITIVE if needs_sign else _NOT_ZERO)
        return Risk(failure, node.this, _NOT_NEGATIVE) if needs_sign else None
    if base.low == base.high > 0:
        # The largest exponent, or for a base below 1 the smallest.
        bound = int(LARGEST_EXPONENT / math.log(base.low)) if base.low != 1 else None
        if bound is None or (exponent.high <= bound if base.low > 1 else exponent.low >= bound):
            return None
        return Risk(failure, node.expression, _bounded("<=" if base.low > 1 else ">=", bound))
    guard = bare(node.expression)
    if isinstance(guard, exp.Case) and guard == _filled(
        _ANY_POWER, guard.args["ifs"][0].args["true"], node
    ):
        return None
    return Risk(failure, node.expression, _ANY_POWER)


def _bounded(relation: str, bound: int) -> str:
    return f"CASE WHEN :x {relation} {bound} THEN :x END"


def _filled(pattern: str, operand: exp.Expr, operation: exp.Expr) -> exp.Expr:
    parts = {"base": bare(operation.this)} if ":base" in pattern else {}
    return build(pattern, type_of(operand), x=bare(operand), **parts)


def _drops_rows(node: exp.Expr) -> bool:
    if isinstance(node, exp.Where | exp.Having):
        # The replay writes the test of an IF as a WHERE without a FROM.
        return not isinstance(node.parent, exp.Select) or bool(node.parent.args.get("from_"))
    if isinstance(node, Verbatim):
        return bool(node.meta.get("has_query"))
    return isinstance(node, exp.Join) and bool(node.args.get("on"))


def _inner_first(operations: Sequence[exp.Expr]) -> Iterator[exp.Expr]:
    """From the order of the text, in which an operation precedes those inside it."""
    open_ones: list[exp.Expr] = []
    for operation in operations:
        around = operation.find_ancestor(*_PARTIAL)
        while open_ones and open_ones[-1] is not around:
            yield open_ones.pop()
        open_ones.append(operation)
    yield from reversed(open_ones)
