"""Named rewrites of typed trees. A dialect lists the optional ones that it needs."""

from collections.abc import Callable, Collection
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import bottom_up

Rewrite = Callable[[Any], exp.Expr]


class Phase(IntEnum):
    """Nodes that a rewrite builds are seen by later phases only."""

    MEANING = 1
    SPELLING = 2


class _Rule(NamedTuple):
    apply: Rewrite
    kinds: tuple[type[exp.Expr], ...]
    phase: Phase
    optional: bool


_RULES: dict[str, _Rule] = {}


def rewrite(
    *kinds: type[exp.Expr], phase: Phase = Phase.MEANING, optional: bool = False
) -> Callable[[Rewrite], Rewrite]:
    """Register a function that returns its node, changed or not, or a node to take its place."""

    def register(function: Rewrite) -> Rewrite:
        _RULES[function.__name__] = _Rule(function, kinds, phase, optional)
        return function

    return register


def apply_rewrites(tree: exp.Expr, optional: Collection[str]) -> exp.Expr:
    if unknown := set(optional) - set(_RULES):
        raise KeyError(f"unknown rewrites: {sorted(unknown)}")
    for phase in Phase:
        tree = _apply_phase(tree, phase, frozenset(optional))
    return tree


def _apply_phase(tree: exp.Expr, phase: Phase, optional: frozenset[str]) -> exp.Expr:
    def apply_rules(node: exp.Expr) -> exp.Expr:
        kind: type = type(node)
        for rule in _rules_for(kind, phase, optional):
            if type(node) is kind:
                node = rule(node)
        return node

    return bottom_up(tree, apply_rules)


@cache
def _rules_for(kind: type, phase: Phase, optional: frozenset[str]) -> list[Rewrite]:
    return [
        rule.apply
        for name, rule in _RULES.items()
        if rule.phase is phase
        and issubclass(kind, rule.kinds)
        and (name in optional or not rule.optional)
    ]
