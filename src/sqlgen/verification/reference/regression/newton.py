"""Dense Newton steps on the documented schedule, and the errors at the maximum."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.regression.group import Group
from sqlgen.verification.reference.regression.group_model import GroupModel
from sqlgen.verification.reference.regression.lasso import minimise
from sqlgen.verification.reference.regression.least_squares import solve, sum_by_cluster


class Trial(NamedTuple):
    """`loss` includes the penalty. Unless it `is_step`, the gradient only leads to a start."""

    loss: float
    data_loss: float
    misses: float | None
    gradient: Array
    information: Array
    is_step: bool = True


class Newton(GroupModel):
    """A decrement is judged against `size` for all the rows, and `least` for a single one."""

    def __init__(self, group: Group) -> None:
        super().__init__(group)
        self.best: Trial | None = None
        self.size, self.least = group.weight, group.weight / max(len(group.rows), 1)

    def evaluate(self, beta: Array) -> Trial:
        raise NotImplementedError

    def is_worse(self, trial: Trial, best: Trial, decrement: float) -> bool:
        raise NotImplementedError

    def residuals(self, beta: Array) -> Array:
        """The slope of each row's log-likelihood by each class's score, at a weight of 1."""
        raise NotImplementedError

    def row_sizes(self) -> Array:
        """What multiplies a row's residual in its own share of a sandwich."""
        return np.sqrt(self.group.w)

    def stretched(self, first_step: Array, decrement: float) -> Array:
        return first_step

    def maximise(self, constants: Array) -> None:
        """From the fit of a constant, which has a value for each class."""
        group = self.group
        if not self.spec.lasso_weight:
            self._drop_dependent_terms()
        start = np.outer(group.constant * group.is_free, constants)
        accepted = beta = start + group.limits[:, None]
        is_level = (np.arange(len(beta)) < group.coding.dummies) > group.constant
        last = math.inf
        self.status = "not_converged"
        while self.status == "not_converged" and self.iterations < self.spec.iteration_limit:
            self.iterations += 1
            trial = self.evaluate(beta)
            step, decrement = (
                self._lasso_step(trial, beta) if self.spec.lasso_weight else self._step(trial)
            )
            if self.best and self.is_worse(trial, self.best, decrement):
                beta = (accepted + beta) / 2
            elif step is None or (not self.spec.has_penalty and trial.misses == 0):
                self.status = "separated"
            else:
                self.best, accepted, excess = trial, beta, 1.0
                if trial.is_step:
                    self.status, last = self._judge(decrement, last), decrement
                    excess = np.max(is_level[:, None] * np.abs(step) / (4 + np.abs(beta)))
                step = self.stretched(step, decrement) if self.iterations == 1 else step
                beta = beta + self.kept[:, None] * step / max(excess, 1)
            self.losses.append((self.best or trial).loss / group.weight)
        if self.status != "separated":
            self.beta = beta if self.status == "ok" else accepted

    def infer(self, information: Array, dispersion: float | None = None) -> None:
        """`dispersion` is given where the family estimates one."""
        free = np.repeat(self.kept, len(self.classes))
        uncentre = np.kron(self.group.uncentre, np.eye(len(self.classes)))
        root = cholesky(information[np.ix_(free, free)])
        inverse = np.linalg.inv(root)
        factor = uncentre[:, free] @ inverse
        if self.kept.all():
            centre = 2 * np.eye(len(free)) - uncentre
            self.condition_number = (
                float(np.linalg.norm(root @ centre, 2) * np.linalg.norm(factor, 2)) ** 2
            )
        elif not (self.kept | (self.group.limits != 0)).all():
            self.status = "rank_deficient"
        if not self.spec.has_inference:
            return
        is_robust = self.spec.standard_errors != "classical"
        clusters = [repr(self.group.frame.others[row]) for row in self.group.rows]
        is_one_cluster = self.spec.cluster_by and len(set(clusters)) == 1
        if (is_robust or dispersion is not None) and (self.df_residual <= 0 or is_one_cluster):
            self.status = "too_few_rows"
            return
        variances = np.sum(factor**2, axis=1) * (1 if dispersion is None else dispersion)
        if is_robust:
            robust = np.sum((self._scores(clusters)[:, free] @ inverse @ factor.T) ** 2, axis=0)
            variances = np.where(robust < 1e-10 * variances, np.nan, robust * (dispersion != 0))
        self.errors = np.sqrt(variances).reshape(len(self.kept), -1)

    @property
    def df_residual(self) -> int:
        return len(self.group.rows) - self.n_parameters

    def _scores(self, clusters: list[str]) -> Array:
        """A square root of the middle of the sandwich."""
        assert self.beta is not None
        group, count = self.group, len(clusters)
        scores = np.einsum("ni,na->nia", group.x, self.residuals(self.beta)).reshape(count, -1)
        if not self.spec.cluster_by:
            return np.asarray(scores * self.row_sizes()[:, None])
        sums = sum_by_cluster(scores * group.w[:, None], clusters)
        return sums * math.sqrt(len(sums) / (len(sums) - 1) * (count - 1) / self.df_residual)

    def _judge(self, decrement: float, last: float) -> str:
        if decrement <= 1e-20 * self.size:
            return "ok"
        if not self.spec.has_penalty and decrement > 0.05 * last:
            return "separated" if decrement < 1e-9 * self.least else "not_converged"
        is_small = decrement <= self.spec.stopping_tolerance * self.size
        return "ok" if is_small and decrement < 1e-4 * self.least else "not_converged"

    def _drop_dependent_terms(self) -> None:
        group = self.group
        is_uncertain = np.abs(group.x) @ np.abs(group.limits) == 0
        x = group.x * np.sqrt(group.w * is_uncertain)[:, None] * group.is_free
        sizes = np.linalg.norm(x, axis=0) + 1e-8 * np.abs(group.centres) * math.sqrt(group.weight)
        found = solve(x, np.zeros(len(x)), group.penalties, np.append(sizes, 0), 0, 1e-11**0.5)
        self.kept = np.isin(np.arange(len(self.kept)), found.kept)

    def _lasso_step(self, trial: Trial, beta: Array) -> tuple[Array, float]:
        matrix, is_penalised = trial.information, self.group.constant == 0
        pull, smallest = (trial.gradient + matrix @ beta)[:, 0], 1e-12 * np.diag(matrix)
        smallest += 1e-28 * self.group.centres**2 * self.size * (self.iterations == 1)
        better, is_settled = minimise(matrix, pull, self.spec.lasso_weight, is_penalised, smallest)
        step = better - beta[:, 0]
        return step[:, None], float(step @ matrix @ step) if is_settled else math.inf

    def _step(self, trial: Trial) -> tuple[Array | None, float]:
        """The step and its decrement. None if the information matrix has become singular."""
        free = np.repeat(self.kept, len(self.classes))
        information = trial.information[np.ix_(free, free)]
        try:
            root = cholesky(information)
        except LinAlgError:
            return None, 0.0
        if np.any(np.diag(root) ** 2 <= 1e-12 * np.diag(information)):
            return None, 0.0
        step = np.zeros(len(free))
        step[free] = cho_solve((root, False), trial.gradient.ravel()[free])
        return step.reshape(trial.gradient.shape), float(trial.gradient.ravel() @ step)
