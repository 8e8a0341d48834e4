"""The values that an expression can take on any row at all, as far as its own text shows.

It reads a lowered tree and a parsed script alike. NULL is left out, as no operation fails on it.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import number_in


class Range(NamedTuple):
    low: float = -math.inf
    high: float = math.inf
    skips_zero: bool = False

    @property
    def has_zero(self) -> bool:
        return self.low <= 0 <= self.high and not self.skips_zero

    def __and__(self, other: "Range") -> "Range":
        skips_zero = self.skips_zero or other.skips_zero
        return Range(max(self.low, other.low), min(self.high, other.high), skips_zero)

    def negated(self) -> "Range":
        return Range(-self.high, -self.low, self.skips_zero)


# What the conditions of the CASEs around an expression say of other expressions.
Facts = list[tuple[exp.Expr, Range]]

_NOT_NEGATIVE = Range(0)
_OPPOSITES = {"gt": "lte", "gte": "lt", "lt": "gte", "lte": "gt", "eq": "neq", "neq": "eq"}
_MIRRORS = {"gt": "lt", "gte": "lte", "lt": "gt", "lte": "gte", "eq": "eq", "neq": "neq"}


def range_of(value: exp.Expr) -> Range:
    """With what the CASEs around it have tested. They do not guard the inside of an aggregate."""
    facts: Facts = []
    node = value
    while (parent := node.parent) and not isinstance(parent, exp.AggFunc | exp.Window | exp.Query):
        if isinstance(parent, exp.Case) and node.arg_key == "default":
            facts += _facts_at(parent, len(parent.args["ifs"]), is_taken=False)
        elif isinstance(parent, exp.If) and isinstance(parent.parent, exp.Case):
            facts += _facts_at(parent.parent, parent.index or 0, is_taken=node.arg_key == "true")
        node = parent
    return _range(value, facts)


def bare(node: exp.Expr) -> exp.Expr:
    while isinstance(node, exp.Paren):
        node = node.this
    return node


def _range(node: exp.Expr, facts: Facts) -> Range:
    node = bare(node)
    found = _computed(node, facts)
    for subject, known in facts:
        if subject == node:
            found &= known
    return found


def _computed(node: exp.Expr, facts: Facts) -> Range:
    if (number := number_in(node)) is not None:
        return Range(number, number)
    if isinstance(node, exp.Add | exp.Sub | exp.Mul):
        return _arithmetic(node, _range(node.this, facts), _range(node.expression, facts))
    if isinstance(node, exp.Case):
        values = [*(branch.args["true"] for branch in node.args["ifs"]), node.args.get("default")]
        return _either(
            _range(value, [*facts, *_facts_at(node, position, is_taken=True)])
            for position, value in enumerate(values)
            if value and not isinstance(value, exp.Null)
        )
    if isinstance(node, exp.Coalesce):
        return _either(_range(value, facts) for value in node.iter_expressions())
    if isinstance(node, exp.Count):
        select = node.parent_select
        is_of_group = select and select.args.get("group") and not node.find_ancestor(exp.Window)
        return Range(1 if is_of_group and isinstance(node.this, exp.Star) else 0)
    if isinstance(node, exp.Nullif):
        return _range(node.this, facts) & Range(skips_zero=number_in(node.expression) == 0)
    if isinstance(node, exp.Min | exp.Max | exp.Window) or _is_float_cast(node):
        return _range(node.this, facts)
    if isinstance(node, exp.Neg):
        return _range(node.this, facts).negated()
    if isinstance(node, exp.Abs):
        inner = _range(node.this, facts)
        return Range(max(inner.low, -inner.high, 0), max(inner.high, -inner.low), inner.skips_zero)
    if isinstance(node, exp.Sign):
        return Range(-1, 1)
    if isinstance(node, exp.Sqrt):
        return Range(0, skips_zero=not _range(node.this, facts).has_zero)
    if isinstance(node, exp.Sum | exp.Avg):
        return _NOT_NEGATIVE if _range(node.this, facts).low >= 0 else Range()
    if isinstance(node, exp.Div | exp.IntDiv):
        is_signed = any(_range(side, facts).low < 0 for side in node.iter_expressions())
        return Range() if is_signed else _NOT_NEGATIVE
    is_square = isinstance(node, exp.Pow) and number_in(node.expression) == 2
    return _NOT_NEGATIVE if is_square or isinstance(node, exp.Exp | exp.Variance) else Range()


def _arithmetic(node: exp.Binary, left: Range, right: Range) -> Range:
    if not isinstance(node, exp.Mul):
        right = right.negated() if isinstance(node, exp.Sub) else right
        return Range(left.low + right.low, left.high + right.high)
    corners = [a * b if a and b else 0 for a in left[:2] for b in right[:2]]
    product = Range(min(corners), max(corners))
    return product & _NOT_NEGATIVE if bare(node.this) == bare(node.expression) else product


def _either(ranges: Iterable[Range]) -> Range:
    found = list(ranges) or [Range()]
    skips_zero = not any(each.has_zero for each in found)
    return Range(min(each.low for each in found), max(each.high for each in found), skips_zero)


def _is_float_cast(node: exp.Expr) -> bool:
    target = node.args["to"] if isinstance(node, exp.Cast) else None
    if isinstance(target, exp.DataType):
        return target.is_type("float", "double") and not target.expressions
    return target is not None and target.name == "float"


def _facts_at(case: exp.Case, position: int, is_taken: bool) -> Iterator[tuple[exp.Expr, Range]]:
    """The branches before `position` were passed over."""
    for n, branch in enumerate(case.args["ifs"][: position + is_taken] if not case.this else ()):
        yield from _facts_from(branch.this, holds=n == position)


def _facts_from(condition: exp.Expr, holds: bool) -> Iterator[tuple[exp.Expr, Range]]:
    condition = bare(condition)
    if isinstance(condition, exp.And if holds else exp.Or):
        for part in condition.iter_expressions():
            yield from _facts_from(part, holds)
    elif isinstance(condition, exp.Between) and holds:
        low, high = (_range(condition.args[end], []) for end in ("low", "high"))
        yield bare(condition.this), Range(low.low, high.high)
    elif condition.key in _OPPOSITES:
        test = condition.key if holds else _OPPOSITES[condition.key]
        left, right = map(bare, (condition.this, condition.expression))
        for subject, relation, other in ((left, test, right), (right, _MIRRORS[test], left)):
            # A comparison also fails where the other side is NULL, which a constant never is.
            if holds or number_in(other.this if _is_float_cast(other) else other) is not None:
                known = _compared(relation, _range(other, []))
                yield subject, known
                if isinstance(subject, exp.Abs):
                    skips_zero = not (known & _NOT_NEGATIVE).has_zero
                    yield bare(subject.this), Range(-known.high, known.high, skips_zero)


def _compared(relation: str, other: Range) -> Range:
    if relation in ("gt", "gte"):
        return Range(other.low, skips_zero=relation == "gt" and other.low == 0)
    if relation in ("lt", "lte"):
        return Range(high=other.high, skips_zero=relation == "lt" and other.high == 0)
    return other if relation == "eq" else Range(skips_zero=other.low == other.high == 0)
