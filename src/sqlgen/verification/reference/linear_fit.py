"""The statistics of one group's linear regression."""

from fractions import Fraction
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import qr

from sqlgen.spec.linear_regression import LinearRegressionSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.design import Coding
from sqlgen.verification.reference.least_squares import NOISE, solve, sum_by_cluster


class LinearFit:
    """`factor` times its transpose is the covariance of the centred estimates, if there is one."""

    def __init__(
        self,
        spec: LinearRegressionSpec,
        coding: Coding,
        x: Array,
        y: Array,
        w: Array,
        clusters: list[Any],
    ) -> None:
        self.spec = spec
        self.count, width = x.shape
        first = coding.terms[0].name
        self.constant = np.array(
            [spec.has_constant and t.name == first for t in coding.terms], float
        )
        is_centred = spec.has_constant & (np.arange(width) >= coding.dummies)
        self.centres = np.average(x, axis=0, weights=w) * is_centred
        mean = float(np.average(y, weights=w)) if spec.has_constant else 0.0
        root_w = np.sqrt(w)
        penalties = spec.l2 * (1 - self.constant)
        raw = np.vstack([x * root_w[:, None], np.diag(np.sqrt(penalties))])
        self.y_size = float(np.linalg.norm(y * root_w))
        sizes = np.append(np.linalg.norm(raw, axis=0), self.y_size)
        centred, self.centred_y = (x - self.centres) * root_w[:, None], (y - mean) * root_w
        self.solution = solution = solve(centred, self.centred_y, penalties, sizes, coding.dummies)

        self.uncentre = np.eye(width) - np.outer(self.constant, self.centres)
        self.centred_estimates = solution.estimates + mean * self.constant
        self.estimates = self.uncentre @ self.centred_estimates
        self.rank = len(solution.kept)
        self.rss = float(solution.residuals @ solution.residuals)
        deviations = self.centred_y
        if spec.has_constant:
            deviations = deviations - root_w * np.average(y - mean, weights=w)
        tss = float(deviations @ deviations)
        self.tss = tss if tss > (NOISE * self.y_size) ** 2 else None
        self.condition_number = None
        if self.rank == width:
            inverse = self.uncentre @ solution.inverse_r
            self.condition_number = float(np.linalg.norm(raw, 2) * np.linalg.norm(inverse, 2))

        self.df_residual = self.count - self.rank
        self.df_model = self.rank - spec.has_constant
        self.df_test = len(set(clusters)) - 1 if spec.cluster_by else self.df_residual
        has_inference = not spec.l2 and self.df_residual > 0 and self.df_test > 0
        self.variance = self.rss / self.df_residual if has_inference else None
        self.scores = self._scores(clusters) if has_inference else None
        self.factor = None if self.scores is None else solution.inverse_r @ self.scores.T
        if not spec.l2 and not has_inference:
            self.status = "too_few_rows"
        else:
            self.status = "ok" if self.rank == width else "rank_deficient"

    def critical_t(self, df: int) -> float:
        return float(stats.t.isf(float(1 - Fraction(str(self.spec.confidence))) / 2, df))

    def f_statistic(self) -> float | None:
        spec = self.spec
        if self.scores is None or not self.variance or not self.df_model:
            return None
        if spec.standard_errors == "classical":
            return self.tss and max(self.tss - self.rss, 0) / self.df_model / self.variance
        if self.df_model > self.df_test or spec.has_constant != spec.intercept:
            return None
        tested = slice(int(spec.intercept), None)
        scores = self.scores[:, tested]
        r = qr(scores[:, ::-1], mode="economic")[1]
        if np.any(np.diag(r) ** 2 <= 1e-9 * np.sum(r**2, axis=0)):
            return None
        whitened = np.linalg.solve(r.T, (self.solution.q.T @ self.centred_y)[tested][::-1])
        return float(whitened @ whitened) / self.df_model

    def _scores(self, clusters: list[Any]) -> Array:
        """A square root of the covariance of Q'y."""
        assert self.variance is not None
        if self.spec.standard_errors == "classical":
            return np.eye(self.rank) * float(np.sqrt(self.variance))
        scores = self.solution.q * self.solution.residuals[:, None]
        correction = self.count / self.df_residual
        if self.spec.cluster_by:
            scores = sum_by_cluster(scores, clusters)
            correction = len(scores) / self.df_test * (self.count - 1) / self.df_residual
        reduced: Array = qr(scores * np.sqrt(correction), mode="economic")[1]
        return reduced
