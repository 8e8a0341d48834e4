"""The output rows that follow from one group's coefficients."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from sqlgen.table import Row
from sqlgen.verification.expected import ANYTHING, Approx, approx_or_null
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.metrics import Measures, error_measures
from sqlgen.verification.reference.regression.design import Frame, Term
from sqlgen.verification.reference.regression.group import Group
from sqlgen.verification.reference.regression.scoring import scoring_row

# A score within this of a tie counts as the lower class.
TIE = 1e-6


class GroupModel:
    """`beta` has the centred coefficients: a row for each term, a column for each of `classes`."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.spec = group.spec
        self.status = "too_few_rows"
        self.classes: list[str | None] = [None]
        self.reference = ""
        self.beta: Array | None = None
        self.kept = np.ones(len(group.coding.terms), dtype=bool)
        self.errors: Array | None = None
        self.condition_number: float | None = None
        self.losses: list[float] = []
        self.iterations = 0
        self.ratio_name = None if self.spec.target_kind == "number" else "odds_ratio"
        # The code, subject and count of each note that only this kind of model makes.
        self.doubts: list[tuple[str, str, int]] = []

    @property
    def n_parameters(self) -> int:
        """A level at its limit counts."""
        return int(self.kept.sum()) * len(self.classes) + int((self.group.limits != 0).sum())

    @property
    def loss_unit(self) -> float:
        """The mean loss of predictions that are wrong by about their own size."""
        group = self.group
        return 1.0 if self.spec.has_link else float(group.w @ group.raw_y**2) / (group.weight or 1)

    def judge(self, scores: Array, rows: list[int]) -> Measures:
        """The metrics of a model that predicts numbers, on rows of the frame."""
        group, frame = self.group, self.group.frame
        mean = float(group.w @ group.raw_y) / group.weight
        return error_measures(frame.y[rows], scores, frame.w[rows], mean)

    def summary(self) -> Row:
        gave_up = self.status == "separated" and self.iterations > 0
        number = self.condition_number if self.spec.has_condition_number else None
        condition = None if number is None else Approx(number)
        return {
            "iterations": ANYTHING if gave_up else self.iterations,
            "condition_number": condition,
        }

    def history(self) -> Iterator[Row]:
        # Where the target is constant, even the first loss is rounding.
        scale = 1e-6 * max(self.losses[:1], default=0) + 1e-16 * self.loss_unit
        for iteration, loss in enumerate(self.losses if self.status != "separated" else (), 1):
            yield {"iteration": iteration, "loss": Approx(loss, scale)}

    def coefficients(self) -> Iterator[Row]:
        names = ["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"]
        names += [self.ratio_name] if self.ratio_name else []
        for column, label in enumerate(self.classes):
            for position, term in enumerate(self.group.coding.terms):
                row: Row = {} if label is None else {"class": label}
                row |= {"term": term.name, "level": term.level} | dict.fromkeys(names)
                if self.beta is not None and self.kept[position]:
                    row |= self._inference(self.beta, position, column)
                yield row

    def scoring(self) -> Iterator[Row]:
        if self.beta is None:
            return
        coding = self.group.coding
        for position, term in enumerate(coding.terms):
            for column, label in enumerate(self.classes):
                value = Approx(float(self.beta[position, column]), self._scales()[position])
                yield scoring_row(
                    "estimate", value, term, component=0 if label is None else column + 1
                )
            if self.spec.target_kind == "class":
                yield scoring_row("estimate", Approx(0.0), term)
            if position >= coding.first_feature:
                size = float(np.abs(self.group.raw_x[:, position]).max())
                yield scoring_row("centre", Approx(self.group.centres[position], 1e-3 * size), term)
        for term in coding.references:
            yield scoring_row("reference", Approx(0.0), term)
        for term, share in self.group.shares.items() if self.spec.missing == "impute" else ():
            yield scoring_row("share", Approx(share), term)
        if self.spec.target_kind == "binary":
            named = [] if self.group.positive is None else [Term("", self.group.positive)]
            yield scoring_row("positive", None, *named)
        elif self.spec.target_kind == "class":
            for component, name in enumerate([self.reference, *self.classes]):
                yield scoring_row("class", None, Term("", name), component=component)

    def encode(self, frame: Frame, row: int) -> Array | None:
        """The centred terms of a row, or None if it cannot be scored."""
        return None if self.beta is None else self.group.encode(frame, row)

    def score(self, x: Array, frame: Frame, row: int) -> Array:
        return np.asarray(x @ np.asarray(self.beta))

    def effects(self) -> Iterator[Row]:
        yield from ()

    def predicts_one(self, p: Array) -> NDArray[np.bool_]:
        threshold = getattr(self.spec, "threshold", None)
        return np.asarray(p >= threshold * (1 - 1e-9) if threshold else p > special.expit(TIE))

    def predictions(self, x: Array | None, frame: Frame, row: int) -> Iterator[Row]:
        """`x` is the centred row, or None if it cannot be scored."""
        scores = None if x is None or self.beta is None else self.score(x, frame, row)
        if self.spec.target_kind == "number":
            yield self._predict_number(x, scores, float(frame.y[row]), float(frame.w[row]))
        elif self.spec.target_kind == "binary":
            yield self._predict_outcome(scores, frame.labels[row])
        else:
            yield from self._predict_classes(scores, frame.labels[row])

    def critical_value(self) -> float:
        return float(stats.norm.isf(self.spec.significance / 2))

    def p_value(self, statistic: float) -> float:
        return float(2 * stats.norm.sf(abs(statistic)))

    def margin(self, x: Array, weight: float) -> float | None:
        """Half the width of a prediction's interval."""
        return None

    def _unit(self) -> float:
        group = self.group
        return 1.0 if self.spec.has_link else math.sqrt(group.w @ group.y**2 / group.weight)

    def _scales(self) -> Array:
        """For each term, a coefficient too small to matter."""
        sizes = np.sqrt(self.group.w @ self.group.x**2 / self.group.weight)
        scales: Array = 1e-3 * self._unit() / np.where(sizes > 0, sizes, np.inf)
        return scales

    def _inference(self, beta: Array, position: int, column: int) -> Row:
        estimate = float(self.group.uncentre[position] @ beta[:, column])
        scale = float(np.abs(self.group.uncentre[position]) @ (self._scales() * self.kept))
        row: Row = {"estimate": Approx(estimate, scale)}
        if self.ratio_name and estimate < 700:
            odds = math.exp(estimate) if estimate > -700 else 0.0
            row[self.ratio_name] = Approx(odds, odds * max(abs(estimate), scale))
        if self.errors is None or np.isnan(error := float(self.errors[position, column])):
            return row
        margin = self.critical_value() * error
        row["std_error"] = Approx(error)
        row["conf_low"] = Approx(estimate - margin, max(scale, margin))
        row["conf_high"] = Approx(estimate + margin, max(scale, margin))
        if error:
            row["statistic"] = Approx(estimate / error, max(1, scale / error))
            row["p_value"] = Approx(self.p_value(estimate / error))
        return row

    def _predict_number(
        self, x: Array | None, scores: Array | None, actual: float, weight: float
    ) -> Row:
        row: Row = dict.fromkeys(("prediction", "lower", "upper", "actual", "residual"))
        row["actual"] = approx_or_null(actual)
        if x is not None and scores is not None:
            value, scale = float(scores[0]), 1e-3 * self._unit()
            row["prediction"] = Approx(value, scale)
            row["residual"] = None if math.isnan(actual) else Approx(actual - value, scale)
            if (margin := self.margin(x, weight)) is not None:
                row["lower"] = Approx(value - margin, max(scale, margin))
                row["upper"] = Approx(value + margin, max(scale, margin))
        return row

    def _predict_outcome(self, scores: Array | None, label: str | None) -> Row:
        is_known = label is not None and self.beta is not None and self.group.positive is not None
        actual = int(label == self.group.positive) if is_known else None
        if scores is None:
            return {"prediction": None, "probability": None, "actual": actual, "residual": None}
        p = float(special.expit(scores[0]))
        residual = None if actual is None else Approx(actual - p, 1)
        row = {"prediction": int(self.predicts_one(np.array(p))), "probability": Approx(p, 1e-3)}
        return row | {"actual": actual, "residual": residual}

    def _predict_classes(self, scores: Array | None, actual: str | None) -> Iterator[Row]:
        if scores is None:
            blank = dict.fromkeys(("class", "prediction", "probability"))
            yield blank | {"actual": actual, "residual": None}
            return
        by_class = dict(zip(map(str, [self.reference, *self.classes]), [0.0, *scores], strict=True))
        likeliest = min(name for name, z in by_class.items() if z >= max(by_class.values()) - TIE)
        for name, p in zip(by_class, special.softmax(list(by_class.values())), strict=True):
            row: Row = {
                "class": name,
                "prediction": likeliest,
                "probability": Approx(float(p), 1e-3),
            }
            residual = None if actual is None else Approx(float((actual == name) - p), 1)
            yield row | {"actual": actual, "residual": residual}
