"""The reference for a linear regression."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
from scipy import stats
from scipy.linalg import qr

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.linear_regression import LinearRegressionSpec
from sqlgen.table import Row
from sqlgen.verification.expected import Approx, Expected
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.regression import expected_regression
from sqlgen.verification.reference.regression.descent import Descent
from sqlgen.verification.reference.regression.group import Group
from sqlgen.verification.reference.regression.lasso import minimise
from sqlgen.verification.reference.regression.least_squares import solve, sum_by_cluster
from sqlgen.verification.reference.regression.linear_model import LinearModel
from sqlgen.verification.reference.regression.lost_effects import lost_effects
from sqlgen.verification.reference.regression.scoring import scoring_row
from sqlgen.verification.reference.regression.variants import variants

__all__ = ["expected_outputs", "variants"]


def expected_outputs(
    spec: LinearRegressionSpec, database: DuckDB, rng: np.random.Generator | None
) -> dict[str, Expected]:
    fit = Lasso if spec.l1 else LeastSquares if spec.solver == "direct" else Descent
    return expected_regression(spec, database, rng, fit)


class Lasso(LinearModel):
    def __init__(self, group: Group) -> None:
        super().__init__(group)
        if not group.has_enough_rows:
            return
        weighted = group.x.T * group.w
        gram = weighted @ group.x + np.diag(group.penalties)
        smallest = 1e-10 * np.diag(gram) + 1e-28 * group.sizes[:-1]
        beta, is_settled = minimise(
            gram, weighted @ group.y, self.spec.lasso_weight / 2, group.constant == 0, smallest
        )
        self.status = "ok" if is_settled else "not_converged"
        self.beta = (beta + group.y_centre * group.constant)[:, None]
        residuals, count = group.y - group.x @ beta, len(group.rows)
        self.rss = float(group.w @ residuals**2)
        weight, noise = self.spec.lasso_weight / 2, self.rss / count
        lost = lost_effects(group, beta, group.w * residuals, group.w, weight, noise)
        self.doubts += [("lost_effect", term.text, count) for term in lost if is_settled]


class LeastSquares(LinearModel):
    """`factor` times its transpose is the covariance of the centred estimates, if there is one."""

    spec: LinearRegressionSpec

    def __init__(self, group: Group) -> None:
        super().__init__(group)
        self.variance: float | None = None
        self.factor: Array | None = None
        if group.has_enough_rows:
            self._solve(group)

    def _solve(self, group: Group) -> None:
        root_w = np.sqrt(group.w)
        raw = np.vstack([group.raw_x * root_w[:, None], np.diag(np.sqrt(group.penalties))])
        sizes = np.sqrt(group.sizes + np.append(group.penalties, 0))
        x, y = group.x * root_w[:, None], group.y * root_w
        self.solution = solution = solve(x, y, group.penalties, sizes, group.coding.dummies)
        self.explained = solution.q.T @ y
        self.beta = (solution.estimates + group.y_centre * group.constant)[:, None]
        self.kept = np.isin(np.arange(len(self.kept)), solution.kept)
        self.rss = float(solution.residuals @ solution.residuals)
        inverse = group.uncentre @ solution.inverse_r
        self.status = "ok" if self.kept.all() else "rank_deficient"
        if self.kept.all():
            self.condition_number = float(np.linalg.norm(raw, 2) * np.linalg.norm(inverse, 2))

        self.clusters = [repr(group.frame.others[row]) for row in group.rows]
        self.df_residual = group.df - len(solution.kept)
        self.df_model = len(solution.kept) - int(group.constant.any())
        # The only row of an absorbed value has no part in a sandwich.
        self.telling = np.flatnonzero(~group.absorbed.is_alone) if group.absorbed else range(len(y))
        n_clusters = len({self.clusters[row] for row in self.telling})
        self.df_test = n_clusters - 1 if self.spec.cluster_by else self.df_residual
        if self.spec.l2:
            return
        if not (self.df_residual and self.df_test):
            self.status = "too_few_rows"
            return
        if not self.spec.inference:
            return
        self.variance = self.rss / self.df_residual
        self.scores = self._scores(self.variance)
        self.factor = solution.inverse_r @ self.scores.T
        variances = np.sum((group.uncentre @ self.factor) ** 2, axis=1)
        is_noise = variances < 1e-10 * self.variance * np.sum(inverse**2, axis=1)
        self.errors = np.where(is_noise, np.nan, np.sqrt(variances))[:, None]
        self.prediction_t = float(stats.t.isf(self.spec.significance / 2, self.df_residual))

    def critical_value(self) -> float:
        return float(stats.t.isf(self.spec.significance / 2, self.df_test))

    def p_value(self, statistic: float) -> float:
        return float(2 * stats.t.sf(abs(statistic), self.df_test))

    def margin(self, x: Array, weight: float) -> float | None:
        if self.factor is None or self.variance is None or math.isnan(weight):
            return None
        if not self.spec.has_intervals:
            return None
        return self.prediction_t * math.sqrt(
            np.sum((x @ self.factor) ** 2) + self.variance / weight
        )

    def summary(self) -> Row:
        row = super().summary()
        if self.rss is None or self.spec.l2 or not self.df_residual:
            return row
        row["residual_std_error"] = Approx(math.sqrt(self.rss / self.df_residual))
        if spread := self.group.spread():
            df_total = len(self.group.rows) - self.spec.has_constant
            row["adj_r_squared"] = Approx(1 - self.rss / spread * df_total / self.df_residual, 1)
        if (f := self._f_statistic(self.rss, self.group.within_spread())) is not None:
            row["f_statistic"] = Approx(f, 1)
            row["f_p_value"] = Approx(float(stats.f.sf(f, self.df_model, self.df_test)))
        return row

    def scoring(self) -> Iterator[Row]:
        yield from super().scoring()
        if self.beta is None or not self.spec.has_intervals:
            return
        yield scoring_row("variance", None if self.variance is None else Approx(self.variance))
        yield scoring_row("df", Approx(float(self.df_residual)))
        if self.factor is not None and self.variance:
            covariance, terms = self.factor @ self.factor.T, self.group.coding.terms
            reach = np.linalg.norm(self.solution.inverse_r, axis=1)
            for i, j in combinations_with_replacement(self.solution.kept, 2):
                value = Approx(float(covariance[i, j]), float(reach[i] * reach[j]) * self.variance)
                yield scoring_row("covariance", value, terms[i], terms[j])

    def _f_statistic(self, rss: float, spread: float | None) -> float | None:
        spec = self.spec
        if not self.variance or not self.df_model:
            return None
        if spec.standard_errors == "classical":
            return spread and max(spread - rss, 0) / self.df_model / self.variance
        if self.df_model > self.df_test or spec.has_constant != spec.intercept:
            return None
        tested = slice(int(spec.fits_intercept), None)
        r = qr(self.scores[:, tested][:, ::-1], mode="economic")[1]
        if np.any(np.diag(r) ** 2 <= 1e-9 * np.sum(r**2, axis=0)):
            return None
        whitened = np.linalg.solve(r.T, self.explained[tested][::-1])
        return float(whitened @ whitened) / self.df_model

    def _scores(self, variance: float) -> Array:
        """A square root of the covariance of Q'y."""
        if self.spec.standard_errors == "classical":
            return np.eye(len(self.solution.kept)) * math.sqrt(variance)
        count, absorbed = len(self.telling), self.group.absorbed
        scores = self.solution.q * self.solution.residuals[:, None]
        correction = count / self.df_residual
        if self.spec.cluster_by:
            scores = sum_by_cluster(scores, self.clusters)
            spent = len(self.solution.kept) + (absorbed.n_effects(self.clusters) if absorbed else 0)
            correction = (self.df_test + 1) / self.df_test * (count - 1) / (count - spent)
        return np.asarray(qr(scores * math.sqrt(correction), mode="economic")[1], dtype=float)
