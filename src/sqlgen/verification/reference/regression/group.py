"""One group's training rows, as its model's columns."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from sqlgen.spec.regression import RegressionSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.regression.absorbed import Absorbed
from sqlgen.verification.reference.regression.coding import Coding
from sqlgen.verification.reference.regression.design import Frame, Term


class Group:
    """`x` and `y` are centred where the script centres them, and less any absorbed means.

    A binary `y` is 1 or 0.
    """

    def __init__(
        self, spec: RegressionSpec, frame: Frame, rows: list[int], positive: str | None
    ) -> None:
        self.spec, self.frame, self.rows, self.positive = spec, frame, rows, positive
        self.w = frame.w[rows]
        self.weight = float(self.w.sum())
        self.labels = [str(frame.labels[row]) for row in rows]
        self.raw_y = frame.y[rows]
        if spec.target_kind != "number":
            self.raw_y = np.array([label == positive for label in self.labels], dtype=float)
        levels, exact = [frame.levels[row] for row in rows], frame.exact[:, : len(spec.features)]
        self.coding = coding = Coding(spec, levels, exact[rows], self.raw_y)
        # A feature at its limit is never shaken off its base.
        self.is_at_limit = np.array([Term(n) in coding.fixed for n in spec.feature_names], bool)
        known = ~np.isnan(features := self._features(frame, rows))
        self.means = self.w @ np.nan_to_num(features) / np.maximum(self.w @ known, 1e-300)
        for position in np.flatnonzero(self.is_at_limit):
            self.means[position] = coding.feature_limits[int(position)].base
        active = [dict.fromkeys(coding.active(frame.levels[row]), 1.0) for row in rows]
        self.raw_x = coding.matrix(active, np.where(known, features, self.means))
        self.is_free = np.array([term not in coding.fixed for term in coding.terms], dtype=bool)
        self.limits = np.array([coding.fixed.get(term, 0.0) for term in coding.terms])
        first = coding.terms[0].name if coding.terms and not spec.absorbed_column else None
        self.constant = np.array(
            [spec.has_constant and t.name == first for t in coding.terms], float
        )
        self.centres = np.zeros(len(coding.terms))
        self.y_centre = 0.0
        if spec.has_constant and rows:
            self.centres[coding.first_feature :] = coding.with_products(self.means[None])[0]
            self.y_centre = float(self.w @ self.raw_y) / self.weight * (not spec.has_link)
        self.x, self.y = self.raw_x - self.centres, self.raw_y - self.y_centre
        self.uncentre = np.eye(len(coding.terms)) - np.outer(
            self.constant, self.centres * self.is_free
        )
        self.penalties = spec.l2 * (1 - self.constant)
        self.whole_y, self.absorbed = self.y, None
        # Each column's and the target's squared length, of which a tiny share is rounding.
        self.sizes = self.w @ np.column_stack([self.raw_x, self.raw_y]) ** 2
        if spec.absorbed_column:
            values = [frame.values[row] for row in rows]
            self.absorbed = absorbed = Absorbed(values, np.column_stack([self.x, self.y]), self.w)
            self.x, self.y = absorbed.within[:, :-1], absorbed.within[:, -1]
            self.sizes += 1e8 * (absorbed.weights @ absorbed.means**2)
        self.df = len(rows) - len(self.absorbed or ())
        self.has_enough_rows = bool(rows) and (spec.has_penalty or self.df >= len(coding.terms))

    def encode(self, frame: Frame, row: int) -> Array | None:
        """The centred terms of any row, or None if it lacks a value or has an unseen level."""
        levels, x = frame.levels[row], self._features(frame, [row])[0]
        shares = dict.fromkeys(self.coding.active(levels), 1.0)
        unseen = {term.name for term in shares if term not in self.coding.known}
        if self.spec.missing == "impute":
            shares |= {term: share for term, share in self.shares.items() if term.name in unseen}
            x = np.where(np.isnan(x), self.means, x)
        elif unseen or np.isnan(x).any() or (None in levels and self.spec.method != "group_by"):
            return None
        return np.asarray(self.coding.matrix([shares], x[None])[0] - self.centres)

    def limits_marking(self, frame: Frame, row: int) -> list[str]:
        """The features at their limit that settle a row."""
        is_marked = self.is_at_limit & (np.abs(self._features(frame, [row])[0] - self.means) > 0)
        return [self.spec.feature_names[position] for position in np.flatnonzero(is_marked)]

    def _features(self, frame: Frame, rows: list[int]) -> Array:
        return np.where(self.is_at_limit, frame.exact[rows, : len(self.is_at_limit)], frame.x[rows])

    @cached_property
    def shares(self) -> dict[Term, float]:
        """Each free level's share of the weight of its column's free levels."""
        weights: dict[Term, float] = defaultdict(float)
        totals: dict[str, float] = defaultdict(float)
        for row, w in zip(self.rows, self.w, strict=True):
            for term in dict.fromkeys(self.coding.active(self.frame.levels[row])):
                if term not in self.coding.fixed:
                    weights[term] += w
                    totals[term.name] += w
        return {term: weight / totals[term.name] for term, weight in weights.items()}

    def within_spread(self) -> float | None:
        """The same as `spread`, after any absorbed effects."""
        if self.absorbed is None:
            return self.spread()
        spread = float(self.w @ self.y**2)
        return spread if spread > 1e-28 * self.sizes[-1] else None

    def spread(self) -> float | None:
        """The squared error of the mean, or of 0 without a constant. None if it is rounding."""
        mean = self.w @ self.whole_y / self.weight if self.spec.has_constant else 0.0
        spread = float(self.w @ (self.whole_y - mean) ** 2)
        return spread if spread > 1e-28 * float(self.w @ self.raw_y**2) else None
