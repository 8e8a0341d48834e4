"""The clear effects that a lasso lost to a small column or to the choice of a reference."""

from collections.abc import Iterator

import numpy as np

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.regression.design import Term
from sqlgen.verification.reference.regression.group import Group


def lost_effects(
    group: Group, beta: Array, residuals: Array, curvatures: Array, weight: float, noise: float
) -> Iterator[Term]:
    """Each row's residual and curvature include its weight. `noise` is a residual's variance."""
    terms = group.coding.terms
    references = [t for t in group.coding.references if t.name in group.spec.categorical_names]
    is_other_level = [[term.name == level.name for term in terms] for level in references]
    others = group.x @ np.array(is_other_level, float).reshape(-1, len(terms)).T
    is_penalised = group.constant == 0
    columns = np.column_stack([group.x[:, is_penalised], others])
    squares = curvatures @ columns**2
    if group.constant.any():
        columns = columns - np.average(columns, axis=0, weights=curvatures)
    spreads, pulls = curvatures @ columns**2, np.abs(residuals @ columns)
    names = [term for term, kept in zip(terms, is_penalised, strict=True) if kept] + references
    slopes = np.append(beta[is_penalised], np.zeros(len(references)))
    varies = spreads > 1e-9 * squares
    for i in np.flatnonzero(varies):
        share = 1 if names[i] in references else 3 * np.sqrt(spreads[i] / spreads[varies].max())
        bar = weight * share + 3 * np.sqrt(spreads[i] * noise)
        if pulls[i] > max(bar, abs(slopes[i]) * spreads[i]):
            yield names[i]
