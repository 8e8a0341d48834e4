"""Logistic and multinomial regression, for Newton's method."""

import numpy as np
from scipy import special

from sqlgen.spec.regression import spellings
from sqlgen.table import Row
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.regression.group import Group
from sqlgen.verification.reference.regression.group_model import TIE
from sqlgen.verification.reference.regression.lost_effects import lost_effects
from sqlgen.verification.reference.regression.measures import is_one_sided, likelihood_measures
from sqlgen.verification.reference.regression.newton import Newton, Trial


class Logit(Newton):
    """`indicators` has a column for each class, the reference's first."""

    def __init__(self, group: Group) -> None:
        super().__init__(group)
        self.indicators = np.column_stack([1 - group.y, group.y])
        self.precedence = np.arange(2)
        is_certain = (
            self._number_classes() if self.spec.target_kind == "class" else is_one_sided(group)
        )
        self.shares = group.w @ self.indicators
        if group.has_enough_rows:
            self.status = "separated"
            if not is_certain:
                self.maximise(np.log(self.shares[1:] / self.shares[0]))
        if self.status != "ok" or not self.best or self.beta is None:
            return
        if weight := self.spec.lasso_weight:
            beta = self.beta[:, 0]
            p = special.expit(group.x @ beta)
            lost = lost_effects(
                group, beta, group.w * (group.y - p), group.w * p * (1 - p), weight, 1
            )
            self.doubts += [("lost_effect", term.text, len(p)) for term in lost]
        else:
            self.infer(self.best.information)

    def summary(self) -> Row:
        loss, misses = (self.best.data_loss, self.best.misses) if self.best else (None, None)
        return super().summary() | likelihood_measures(self, loss, misses or 0.0, self.shares)

    def is_worse(self, trial: Trial, best: Trial, decrement: float) -> bool:
        return trial.loss > best.loss * (1 + 1e-11) or decrement > 4 * best.loss

    def stretched(self, first_step: Array, decrement: float) -> Array:
        """Least squares, into the linear discriminant."""
        group = self.group
        if (
            self.spec.target_kind != "binary"
            or not self.spec.has_constant
            or self.spec.lasso_weight
        ):
            return first_step
        p, r_squared = float(group.w @ group.y) / group.weight, min(decrement / group.weight, 0.75)
        shift = group.constant[:, None] * r_squared * (p - 0.5) / (p * (1 - p))
        return np.asarray((first_step + shift) / (1 - r_squared))

    def residuals(self, beta: Array) -> Array:
        return np.asarray(self.indicators - special.softmax(self._class_scores(beta), axis=1))[
            :, 1:
        ]

    def evaluate(self, beta: Array) -> Trial:
        group, count = self.group, len(self.classes)
        scores = self._class_scores(beta)
        log_p = special.log_softmax(scores, axis=1)
        p = np.exp(log_p[:, 1:])
        is_top = scores >= scores.max(axis=1, keepdims=True) - TIE
        chosen = np.argmin(np.where(is_top, self.precedence, np.inf), axis=1)
        misses = float(group.w @ (1 - self.indicators[np.arange(len(chosen)), chosen]))
        coupling = np.eye(count) - (1 / (count + 1) if count > 1 else 0)
        pull = group.penalties[:, None] * (beta @ coupling)
        curvature = p[:, :, None] * (np.eye(count) - p[:, None, :])
        information = np.einsum(
            "n,ni,nj,nab->iajb", group.w, group.x, group.x, curvature, optimize=True
        )
        information = information.reshape(beta.size, -1) + np.kron(
            np.diag(group.penalties), coupling
        )
        gradient = group.x.T @ (group.w[:, None] * (self.indicators[:, 1:] - p)) - pull
        data_loss = -float(group.w @ np.sum(self.indicators * log_p, axis=1))
        loss = data_loss + float(np.sum(pull * beta)) / 2
        loss += self.spec.lasso_weight * float(np.sum((1 - group.constant) @ np.abs(beta)))
        return Trial(loss, data_loss, misses, gradient, information)

    def _class_scores(self, beta: Array) -> Array:
        return np.column_stack([np.zeros(len(self.group.x)), self.group.x @ beta])

    def _number_classes(self) -> bool:
        """True if the group has one class, or lacks the reference."""
        names = sorted(set(self.group.labels))
        wanted = getattr(self.spec, "reference", None)
        found = [name for name in names if wanted is None or name in spellings(wanted)]
        ordered = list(dict.fromkeys([*found[:1], *names]))
        self.reference, self.classes = "".join(ordered[:1]), list(ordered[1:])
        self.precedence = np.array([names.index(name) for name in ordered])
        rows = [[label == name for name in ordered] for label in self.group.labels]
        self.indicators = np.array(rows, dtype=float).reshape(len(rows), len(ordered))
        return len(names) < 2 or not found
