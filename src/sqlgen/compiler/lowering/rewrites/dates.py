"""Dates: their parts, the days between them, and steps along the calendar."""

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import Type, UnsupportedError, cast, spelled, type_of
from sqlgen.compiler.lowering.rewrites.registry import rewrite
from sqlgen.compiler.lowering.subset import describe

DATE_PARTS = ("YEAR", "QUARTER", "MONTH", "DAY", "HOUR", "MINUTE")
_STEPS = ("YEAR", "MONTH", "WEEK", "DAY")


@rewrite(exp.Year, exp.Quarter, exp.Month, exp.Day, exp.Extract)
def date_parts(node: exp.Expr) -> exp.Expr:
    part, value = node.key.upper(), node.this
    if isinstance(node, exp.Extract):
        part, value = node.name.upper(), node.expression
    if part not in DATE_PARTS:
        raise UnsupportedError(describe(node))
    return spelled("date_part", Type.INTEGER, exp.var(part), value)


@rewrite(exp.DateDiff)
def days_between(node: exp.DateDiff) -> exp.Expr:
    if node.text("unit").upper() != "DAY":
        raise UnsupportedError("DATE_DIFF in a unit other than 'day'")
    return _days(node.expression, node.this)


@rewrite(exp.Interval)
def intervals_only_step_dates(node: exp.Interval) -> exp.Expr:
    is_step = isinstance(node.parent, exp.Add | exp.Sub) and node.arg_key == "expression"
    if is_step and node.parent and type_of(node.parent) is Type.TIMESTAMP and _unit(node) == "HOUR":
        return node
    is_whole = isinstance(node.this, exp.Literal) and node.name.removeprefix("-").isdigit()
    if not (is_step and is_whole and _unit(node) in _STEPS):
        raise UnsupportedError(describe(node))
    return node


@rewrite(exp.Add, exp.Sub)
def date_arithmetic(node: exp.Binary) -> exp.Expr:
    start, step = node.this, node.expression
    backwards = isinstance(node, exp.Sub)
    if type_of(start) is Type.TIMESTAMP and not backwards:
        return spelled("add_hours", Type.TIMESTAMP, start, step.this)
    if isinstance(step, exp.Interval):
        count = exp.Literal.number(-int(step.name) if backwards else int(step.name))
        return spelled("date_add", Type.SOURCE, exp.var(_unit(step)), count, start)
    if type_of(start) is Type.DATE and type_of(step) is Type.INTEGER:
        days = exp.Neg(this=exp.Paren(this=step)) if backwards else step
        return spelled("add_days", Type.DATE, start, days)
    if backwards and type_of(step) is Type.DATE:
        return _days(step, start)
    return node


def _days(first: exp.Expr, last: exp.Expr) -> exp.Expr:
    dates = (day if type_of(day) is Type.DATE else cast(day, Type.DATE) for day in (first, last))
    return spelled("days_between", Type.INTEGER, *dates)


def _unit(interval: exp.Interval) -> str:
    return interval.text("unit").upper().removesuffix("S")
