"""A regression's terms, and its rows as a dense matrix with a dummy column for each level."""

import numpy as np

from sqlgen.spec.regression import INTERCEPT, RegressionSpec, spellings
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.regression.design import MISSING, Term
from sqlgen.verification.reference.regression.limits import (
    FeatureLimit,
    feature_limit,
    level_limits,
    outcomes_of,
)


class Coding:
    """The terms of one group's model, in the order in which they enter it.

    `fixed` holds the terms that are not fitted: those with one outcome at their limit, and at 0
    the levels whose rows are all certain through others.
    """

    def __init__(
        self, spec: RegressionSpec, levels: list[list[str | None]], x: Array, y: Array
    ) -> None:
        self.spec = spec
        self.names = spec.categorical_names + (
            spec.feature_names if spec.missing == "impute" else []
        )
        self.fixed: dict[Term, float] = {}
        # By the position of the feature.
        self.feature_limits: dict[int, FeatureLimit] = {}
        if spec.can_separate:
            self._find_limits(levels, x, outcomes_of(spec, y))
        self.terms = [Term(INTERCEPT)] if spec.fits_intercept else []
        self.references: list[Term] = []
        for position, name in enumerate(self.names):
            keeps_all = (not spec.intercept and position == 0) or spec.method == "group_by"
            self._add_levels(name, position, levels, keeps_all)
        self.dummies = len(self.terms)
        # For each slope of a level, that level and the position of its feature.
        self.slopes: list[tuple[Term, int]] = []
        for slope in spec.level_slopes:
            for term in self._add_levels(slope.name, slope.other, levels):
                self.slopes.append((Term(self.names[slope.other], term.level), slope.feature))
                self.fixed |= {term: 0.0} if self.slopes[-1][0] in self.fixed else {}
        self.first_feature = len(self.terms)
        self.terms += map(Term, spec.feature_names + [term.name for term in spec.feature_products])
        self.known = {*self.terms, *self.references}

    def matrix(self, shares: list[dict[Term, float]], x: Array) -> Array:
        """From how far each row belongs to each level, and its features."""
        levels = [*self.terms[: self.dummies], *(level for level, _ in self.slopes)]
        ones = [[row.get(term, term.name == INTERCEPT) for term in levels] for row in shares]
        by_level = np.array(ones, dtype=float).reshape(len(x), len(levels))
        by_level[:, self.dummies :] *= x[:, [feature for _, feature in self.slopes]]
        return np.hstack([by_level, self.with_products(x)])

    def with_products(self, x: Array) -> Array:
        products = [x[:, term.feature] * x[:, term.other] for term in self.spec.feature_products]
        return np.column_stack([x, *products])

    def active(self, levels: list[str | None]) -> list[Term]:
        pairs = zip(self.names, levels, strict=True)
        return [Term(name, level) for name, level in pairs if level is not None]

    def _find_limits(self, levels: list[list[str | None]], x: Array, outcomes: Array) -> None:
        is_settled = np.zeros(len(x), dtype=bool)
        for position, name in enumerate(self.spec.feature_names):
            if limit := feature_limit(self.spec, x[:, position], outcomes):
                self.feature_limits[position] = limit
                self.fixed |= {} if limit.base is None else {Term(name): limit.score}
                is_settled |= limit.marked
        self.fixed |= level_limits(list(map(self.active, levels)), outcomes, is_settled)

    def _add_levels(
        self, name: str, position: int, levels: list[list[str | None]], keeps_all: bool = False
    ) -> list[Term]:
        seen = sorted({str(row[position]) for row in levels if row[position] is not None})
        base = None if keeps_all else self._reference(position, seen)
        added = [Term(name, level) for level in seen if level != base]
        self.terms += added
        self.references += [Term(name, base)] if base in seen else []
        return added

    def _reference(self, position: int, seen: list[str]) -> str | None:
        spec = self.spec
        free = [level for level in seen if Term(self.names[position], level) not in self.fixed]
        if (
            position < len(spec.categorical)
            and (wanted := spec.categorical[position].reference) is not None
        ):
            found = set(seen) & set(spellings(wanted))
            if found <= set(free):
                return min(found, default=wanted)
        imputes = spec.missing == "impute"
        return min(free, key=lambda level: (imputes and level == MISSING, level), default=None)
