"""The terms that mark rows of one outcome, and are fitted at their limit.

An outcome is -1 for the lowest that a row can have, 1 for the highest, and else 0.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sqlgen.spec.regression import RegressionSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.regression.design import Term


class FeatureLimit(NamedTuple):
    """Without a `base`, the feature separates the outcomes and has no limit."""

    score: float
    base: float | None
    marked: NDArray[np.bool_]


def outcomes_of(spec: RegressionSpec, y: Array) -> Array:
    highest = np.inf if getattr(spec, "variance_power", None) else 1
    return np.asarray((y == highest).astype(float) - (y == 0))


def feature_limit(spec: RegressionSpec, x: Array, outcomes: Array) -> FeatureLimit | None:
    is_known = ~np.isnan(x)
    upper, lower = x[is_known & (outcomes > -1)], x[is_known & (outcomes < 1)]
    if not (len(upper) and len(lower)) or len(set(x[is_known])) == 1:
        return None
    if upper.min() >= lower.max():
        score, shared = 1e60, {upper.min()} & {lower.max()}
    elif upper.max() <= lower.min():
        score, shared = -1e60, {upper.max()} & {lower.min()}
    else:
        return None
    is_lone_event = getattr(spec, "variance_power", None) and np.sum(outcomes == 0) == 1
    for base in () if is_lone_event else shared:
        marked = is_known & (x != base)
        if len(set(outcomes[marked])) == 1 and (spec.has_constant or base == 0):
            return FeatureLimit(score, float(base), marked)
    return FeatureLimit(score, None, np.zeros(len(x), dtype=bool))


def level_limits(
    active: list[list[Term]], outcomes: Array, is_settled: NDArray[np.bool_]
) -> dict[Term, float]:
    """A level whose rows are all settled by other terms is fixed at 0."""
    live = [(active[row], outcomes[row]) for row in np.flatnonzero(~is_settled)]
    sides: list[dict[Term, float]] = []
    while len(sides) < 12 and {y for _, y in live} not in ({-1}, {1}):
        seen = defaultdict(set)
        for terms, y in live:
            for term in terms:
                seen[term].add(y)
        certain = {term: max(ys) for term, ys in seen.items() if ys in ({-1}, {1})}
        if not certain:
            break
        sides.append(certain)
        live = [(terms, y) for terms, y in live if certain.keys().isdisjoint(terms)]
    emptied = {t for terms in active for t in terms} - {t for terms, _ in live for t in terms}
    return dict.fromkeys(emptied, 0.0) | {
        term: side * 1e6 * 512**later
        for later, certain in enumerate(reversed(sides))
        for term, side in certain.items()
    }
