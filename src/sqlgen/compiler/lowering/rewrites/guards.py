"""Arithmetic, for engines that may compute a value before they drop its row."""

from sqlglot import exp

from sqlgen.compiler.lowering.early_evaluation import unguarded
from sqlgen.compiler.lowering.nodes import Verbatim, type_of, typed
from sqlgen.compiler.lowering.ranges import bare
from sqlgen.compiler.lowering.rewrites.registry import Phase, rewrite


@rewrite(exp.Select, exp.Union, phase=Phase.SPELLING, optional=True)
def guard_filtered_arithmetic(node: exp.Expr) -> exp.Expr:
    """A statement's root is rewritten last, so this judges the same text as `verify` does."""
    if isinstance(node, exp.Select) and node.args.get("where"):
        _repeat_users_filter(node)
    for risk in unguarded(node) if node.parent is None else ():
        risk.operand.replace(risk.guarded())
    return node


def _repeat_users_filter(select: exp.Select) -> None:
    """A user's expression is computed only where the user's filter holds, and still fails there."""
    condition = select.args["where"].this
    if not any(part.meta.get("is_repeatable") for part in condition.find_all(Verbatim)):
        return
    for value in [item.this for item in select.expressions if isinstance(item, exp.Alias)]:
        if any(part.meta.get("can_raise") for part in value.find_all(Verbatim)):
            branch = exp.If(this=bare(condition).copy(), true=value.copy())
            value.replace(typed(exp.Case(ifs=[branch]), type_of(value)))
