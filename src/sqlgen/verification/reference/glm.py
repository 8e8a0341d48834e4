"""The reference for a generalised linear model."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.glm import GlmSpec
from sqlgen.table import Row
from sqlgen.verification.expected import Expected, approx_or_null
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.metrics import Measures, error_measures
from sqlgen.verification.reference.regression import expected_regression
from sqlgen.verification.reference.regression.design import Frame, Term
from sqlgen.verification.reference.regression.families import Family
from sqlgen.verification.reference.regression.group import Group
from sqlgen.verification.reference.regression.newton import Newton, Trial
from sqlgen.verification.reference.regression.scoring import scoring_row

# Below this share of the information, a deviance is rounding.
EXACT = 1e-24


def expected_outputs(
    spec: GlmSpec, database: DuckDB, rng: np.random.Generator | None
) -> dict[str, Expected]:
    return expected_regression(spec, database, rng, Glm)


class Glm(Newton):
    spec: GlmSpec

    def __init__(self, group: Group) -> None:
        super().__init__(group)
        self.family = Family(self.spec)
        self.ratio_name = "rate_ratio" if self.family.power else "odds_ratio"
        self.offsets = np.log(group.frame.exposure[group.rows])
        self.deviance = self.null_deviance = self.dispersion = math.nan
        if group.has_enough_rows:
            self.status = "separated"
            self.start = self._fit_constant()
            if math.isfinite(self.start):
                self.maximise(np.array([self.start]))
        if self.beta is not None:
            self._measure(self._row_scores(self.beta))

    @property
    def loss_unit(self) -> float:
        return self.size / (self.group.weight or 1)

    def evaluate(self, beta: Array) -> Trial:
        group, is_step = self.group, self.iterations > 1
        eta = z = self._row_scores(beta)
        if not is_step:
            eta = np.where(np.abs(z) < 1e5, self.family.first_scores(group.y, z, group.w), z)
        slope, observed, _ = self.family.slopes(group.y, eta)
        if not is_step and self.family.name in ("poisson", "tweedie"):
            floor = 1e-6 * self.family.slopes(group.y, z).expected
            observed = np.maximum(observed, floor * (eta < z))
        pull = group.penalties[:, None] * beta
        gradient = (group.x.T @ (group.w * (slope + observed * (eta - z))))[:, None] - pull
        data_loss = float(group.w @ self.family.deviances(group.y, z)) / 2
        loss = data_loss + float(np.sum(pull * beta)) / 2
        return Trial(loss, data_loss, None, gradient, self._information(observed), is_step)

    def is_worse(self, trial: Trial, best: Trial, decrement: float) -> bool:
        rounding = 1e-13 * math.sqrt(best.loss * self.size) + 1e-20 * self.size
        return trial.loss > best.loss * (1 + 1e-11 if best.is_step else 2) + rounding

    def residuals(self, beta: Array) -> Array:
        return self.family.slopes(self.group.y, self._row_scores(beta)).slope[:, None]

    def row_sizes(self) -> Array:
        return self.group.w

    def summary(self) -> Row:
        group, rounding = self.group, 1e-16 * self.size
        likelihood = math.nan
        if self.beta is not None:
            scale = self.dispersion if self.spec.has_dispersion else 1
            likelihood = self.family.saturated_likelihood(group.y, group.w, scale)
            likelihood -= self.deviance / 2 / (scale or math.nan)
        varies = self.null_deviance > EXACT * self.size
        explained = 1 - self.deviance / self.null_deviance if varies else math.nan
        aic = math.nan if self.spec.has_penalty else 2 * self.n_parameters - 2 * likelihood
        return super().summary() | {
            "deviance": approx_or_null(self.deviance, rounding),
            "null_deviance": approx_or_null(self.null_deviance, rounding),
            "pseudo_r_squared": approx_or_null(explained, 1),
            "dispersion": approx_or_null(self.dispersion),
            "log_likelihood": approx_or_null(likelihood, 1),
            "aic": approx_or_null(aic, 1),
        }

    def scoring(self) -> Iterator[Row]:
        yield from super().scoring()
        if self.beta is not None:
            yield scoring_row("link", None, Term("", self.spec.stored_kind))

    def predictions(self, x: Array | None, frame: Frame, row: int) -> Iterator[Row]:
        rate = math.nan if x is None or self.beta is None else self.family.mean(x @ self.beta)[0]
        mean, actual = float(rate * frame.exposure[row]), float(frame.y[row])
        rates = {"rate": approx_or_null(rate, 1e-40)} if self.spec.exposure else {}
        yield {
            **{"prediction": approx_or_null(mean, 1e-40), **rates},
            "actual": approx_or_null(actual),
            "residual": approx_or_null(actual - mean, abs(mean) + 1e-40),
        }

    def judge(self, scores: Array, rows: list[int]) -> Measures:
        frame = self.group.frame
        y, w, offsets = frame.y[rows], frame.w[rows], np.log(frame.exposure[rows])
        ours, plain = np.clip(scores + offsets, -100, 100), self.start + offsets
        measures = error_measures(y, self.family.mean(ours), w, self.family.mean(plain))
        first, second = (np.average(self.family.deviances(y, z), weights=w) for z in (ours, plain))
        return measures | {"deviance": (first, second)}

    def _row_scores(self, beta: Array) -> Array:
        return self.group.x @ beta[:, 0] + self.offsets

    def _information(self, curvatures: Array) -> Array:
        group = self.group
        return np.asarray((group.x.T * group.w * curvatures) @ group.x + np.diag(group.penalties))

    def _fit_constant(self) -> float:
        y, w, p = self.group.y, self.group.w, self.family.power
        if p:
            exposure = np.exp(self.offsets)
            seen, base = float(w @ (y * exposure ** (1 - p))), float(w @ exposure ** (2 - p))
            self.size, singles = base * (seen / base) ** (2 - p), (w * y ** (2 - p))[y > 0]
            start = math.log(seen / base) if seen else -math.inf
        else:
            share = np.average(y, weights=w)
            self.size = w.sum() * share * (1 - share)
            singles = w * np.where((y > 0) & (y < 1), y * (1 - y), 1)
            start = special.logit(share) if w @ (1 - y) else math.inf
        self.least = max(singles.min(initial=math.inf), 1e-10 * self.size)
        return float(start)

    def _measure(self, z: Array) -> None:
        y, w, spec = self.group.y, self.group.w, self.spec
        slope, _, expected = self.family.slopes(y, z)
        self.deviance = float(w @ self.family.deviances(y, z))
        self.null_deviance = float(w @ self.family.deviances(y, self.start + self.offsets))
        pearson = float(w @ (slope**2 / expected)) * (
            self.deviance / 2 > EXACT * float(w @ expected)
        )
        self.dispersion = pearson / self.df_residual if self.df_residual > 0 else math.nan
        means = np.exp(np.clip(z, -100, 100))
        if spec.has_dispersion and (
            means.max() > 10 * y.max() or abs(w @ means / (w @ y) - 1) > 0.1
        ):
            self.doubts.append(("far_predictions", spec.target_name, len(y)))
        if self.status != "ok" or not self.best:
            return
        is_classical = spec.has_inference and spec.standard_errors == "classical"
        if not spec.has_dispersion:
            self.infer(self.best.information)
            chance = 4 * math.sqrt(np.sum((2 + 1 / (w * expected))[expected > 1e-40]))
            if is_classical and self.dispersion > 1.2 and pearson - self.df_residual > chance:
                self.doubts.append(("overdispersion", spec.target_name, len(y)))
        else:
            information = self._information(expected) if is_classical else self.best.information
            self.infer(information, self.dispersion)
