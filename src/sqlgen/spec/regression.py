"""The keys that all regression models share."""

import re
from collections.abc import Iterator
from typing import Any, ClassVar, Literal

from pydantic import Field

from sqlgen.errors import Problem
from sqlgen.spec.base import Spec
from sqlgen.spec.conflicts import Conflict, repeats
from sqlgen.spec.document import KeyPath
from sqlgen.spec.fields import Confidence, Name, Names, Section, Text, significance
from sqlgen.spec.interactions import Interaction, Pair, between, interaction_conflicts
from sqlgen.spec.snippet import Snippet
from sqlgen.spec.sources import Input, Source, Use, window_conflicts
from sqlgen.spec.trained import ColumnOrComputed, ScoredSource, TrainedSpec

INTERCEPT = "(intercept)"
MAX_FEATURES = 250
MAX_CATEGORICALS = 50
MAX_INTERACTIONS = 50
# The errors use the information matrix of one step before the last, so they lag the estimates.
SANDWICH_TOLERANCE = 1e-16


class Feature(Section):
    """A numeric column, or a named expression."""

    SHORT_FORM = "name"

    name: Name = Field(
        max_length=400, description="The column, or the name of the expression's term."
    )
    expr: Text | None = Field(None, description="A SQL expression on the source's columns.")


class Categorical(Feature):
    """A column or expression whose distinct values each get a coefficient."""

    reference: Text | None = Field(
        None, description="The base level. Default: the first in code-point order."
    )


class Predict(ScoredSource):
    """Rows to score. Without a table, query or file, the training rows."""

    weights: Name | None = Field(None, description="A column of weights for the intervals.")


class RegressionSpec(TrainedSpec):
    DEFAULTS: ClassVar[dict[str, tuple[int, float]]] = {
        "least_squares": (1, 0.0),
        "newton": (35, 1e-13),
        "gradient_descent": (5000, 1e-7),
        "sgd": (1000, 1e-7),
        "group_by": (100, 1e-9),
    }
    STAND_INS: ClassVar[dict[str, Any]] = {**Spec.STAND_INS, "source": "?", "target": "?"}

    FAMILY: ClassVar[str] = "regression"

    target: ColumnOrComputed = Field(description="The column to predict, or {name, expr}.")
    missing: Literal["skip", "impute"] = Field(
        "skip", description="What becomes of a row that lacks a feature or a category."
    )
    features: tuple[Feature, ...] = Field((), max_length=MAX_FEATURES)
    categorical: tuple[Categorical, ...] = Field((), max_length=MAX_CATEGORICALS)
    interactions: tuple[Pair, ...] = Field(
        (),
        max_length=MAX_INTERACTIONS,
        description="Pairs to multiply: two features, or a feature and a categorical.",
    )
    intercept: bool = True
    group_by: Names = Field((), description="Fit one model for each value of these columns.")
    weights: Name | None = Field(None, description="A column of positive row weights.")
    l2: float = Field(0.0, ge=0, le=1e50, description="The ridge penalty.")
    inference: bool = Field(
        True, description="If false, leave out errors, tests, intervals and the condition number."
    )
    standard_errors: Literal["classical", "hc1", "cluster"] = "classical"
    cluster_by: Name | None = Field(None, description="With standard_errors: cluster.")
    confidence: Confidence = 0.95
    max_levels: int = Field(
        500, ge=1, le=5000, description="Stop if a model's categoricals have more levels in all."
    )
    predict: Predict | None = None

    learning_rate: float | None = Field(None, ge=1e-20, le=1e20)

    @property
    def key_names(self) -> tuple[str, ...]:
        return self.group_by

    @property
    def group_keys(self) -> tuple[str, ...]:
        return self.group_by

    @property
    def target_name(self) -> str:
        return self.target if isinstance(self.target, str) else self.target.name

    @property
    def target_expression(self) -> Snippet | None:
        text = None if isinstance(self.target, str) else self.target.expr
        return self._snippet(
            ("target", "expr"), text, "number" if self.target_kind == "number" else "value"
        )

    @property
    def stopping_tolerance(self) -> float:
        is_sandwich = self.method == "newton" and self.standard_errors != "classical"
        is_default = self.tolerance is None
        return SANDWICH_TOLERANCE if is_sandwich and is_default else super().stopping_tolerance

    @property
    def feature_names(self) -> list[str]:
        return [term.name for term in self.features]

    @property
    def categorical_names(self) -> list[str]:
        return [term.name for term in self.categorical]

    @property
    def feature_products(self) -> list[Interaction]:
        return between(self.interactions, self.feature_names, self.feature_names)

    @property
    def level_slopes(self) -> list[Interaction]:
        return between(self.interactions, self.feature_names, self.categorical_names)

    @property
    def significance(self) -> float:
        return significance(self.confidence)

    @property
    def has_inference(self) -> bool:
        """Standard errors hold only at the exact, unpenalised optimum."""
        return self.is_direct and not self.has_penalty and self.inference

    @property
    def is_direct(self) -> bool:
        return self.method in ("least_squares", "newton")

    @property
    def has_link(self) -> bool:
        """Whether the terms add up to a function of the target's mean, and not to the mean."""
        return self.target_kind != "number"

    @property
    def has_penalty(self) -> bool:
        return bool(self.l2 or self.lasso_weight)

    @property
    def lasso_weight(self) -> float:
        return 0.0

    @property
    def has_condition_number(self) -> bool:
        return self.is_direct and self.inference and not (self.lasso_weight or self.absorbed_column)

    @property
    def has_intervals(self) -> bool:
        """Whether its predictions have them."""
        return self.has_inference and not (self.has_link or self.absorbed_column)

    @property
    def absorbed_column(self) -> str | None:
        return None

    @property
    def fits_intercept(self) -> bool:
        """Absorbed effects take its place."""
        return self.intercept and not self.absorbed_column

    @property
    def can_separate(self) -> bool:
        """Whether a level whose rows share one outcome is fitted at its limit."""
        return False

    @property
    def has_constant(self) -> bool:
        """Whether the model absorbs a shift of its columns, so that they may be centred.

        Without an intercept, the first categorical keeps all its levels, and they sum to one.
        A penalty on those levels ends that freedom.
        """
        return self.intercept or bool(self.categorical and not self.has_penalty)

    @property
    def target_kind(self) -> Literal["number", "binary", "class"]:
        return "number"

    @property
    def cluster_column(self) -> str | None:
        return self.cluster_by

    @property
    def exposure_column(self) -> str | None:
        return None

    @property
    def stored_kind(self) -> str:
        """What the scoring table must say, for this spec's predict script to accept it."""
        return {"number": "number", "binary": "positive", "class": "class"}[self.target_kind]

    @property
    def prediction_weights(self) -> str | None:
        inherited = self.weights if self.scores_training_rows else None
        return (self.predict and self.predict.weights) or inherited

    def expression(self, term: Feature) -> Snippet | None:
        if isinstance(term, Categorical):
            path = ("categorical", self.categorical.index(term), "expr")
            return self._snippet(path, term.expr, "value")
        return self._snippet(("features", self.features.index(term), "expr"), term.expr, "number")

    @property
    def training_input(self) -> Input:
        uses = [
            self._target_use,
            Use(self.weights, ("weights",), "number"),
            Use(self.cluster_column, ("cluster_by",)),
            *(Use(name, ("test", "by", i), "level") for i, name in enumerate(self.test_keys)),
        ]
        return self._input(self.source, "source", uses, self.target_expression, self.test_condition)

    @property
    def scoring_input(self) -> Input:
        assert self.predict is not None
        uses = [Use(self.prediction_weights, ("predict", "weights"), "number")]
        uses += [Use(name, ("predict", "keep", i)) for i, name in enumerate(self.predict.keep)]
        if self.scores_training_rows:
            return self._input(
                self.source, "source", [*uses, self._target_use], self.target_expression
            )
        return self._input(self.predict, "predict", uses)

    @property
    def _target_use(self) -> Use:
        column = self.target if isinstance(self.target, str) else None
        return Use(column, ("target",), "number" if self.target_kind == "number" else "level")

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        if not (self.intercept or self.features or self.categorical):
            message = "the model has no terms. Add 'features' or 'categorical'."
            yield Conflict(("intercept",), message, ("features", "categorical"))
        if self.missing == "impute" and not self.has_constant:
            message = "imputing needs an intercept. Remove 'intercept: false'."
            yield Conflict(("missing",), message, ("intercept", "categorical", "l2", "l1"))
        yield from self._term_conflicts()
        yield from self._error_conflicts()
        yield from interaction_conflicts(
            self.interactions, self.feature_names, self.categorical_names
        )
        if self.level_slopes and not self.is_direct:
            message = "only 'solver: direct' has a slope for each level. Remove one of the two."
            yield Conflict(("interactions",), message, ("solver",))
        yield from repeats([(("group_by", i), name) for i, name in enumerate(self.group_by)])
        if self.predict and not self.scoring_input.has_rows_of(self.training_input):
            yield from window_conflicts(self.scoring_input)

    def predict_stage_conflicts(self) -> Iterator[Conflict]:
        # The source's own rows may have changed since the fit.
        return window_conflicts(self.scoring_input)

    def advice(self) -> Iterator[Problem]:
        if self.test and self.test.fraction and not self.test.by:
            message = (
                "without 'by', other rows are held out whenever the features change, so the metrics"
                " of two specs cannot be compared. Name an id: {fraction: 0.2, by: customer_id}."
            )
            yield self.origin.problem(("test",), message)

    def _error_conflicts(self) -> Iterator[Conflict]:
        path, clustered = ("standard_errors",), self.standard_errors == "cluster"
        if clustered and not self.cluster_by:
            yield Conflict(path, "clustered errors need 'cluster_by: COLUMN'.", ("cluster_by",))
        if self.cluster_by and not clustered:
            message = "this has no effect without 'standard_errors: cluster'."
            yield Conflict(("cluster_by",), message, path)
        if self.standard_errors == "classical":
            return
        if self.l2:
            message = "a ridge fit has no standard errors. Remove this key or 'l2'."
            yield Conflict(path, message, ("l2",))
        if self.lasso_weight:
            message = "a lasso fit has no standard errors. Remove this key or 'l1'."
            yield Conflict(path, message, ("l1",))
        if not self.inference:
            message = (
                "'inference: false' leaves the standard errors out. Remove one of the two keys."
            )
            yield Conflict(path, message, ("inference",))
        if self.method == "group_by":
            yield Conflict(path, "this model has no standard errors. Use linear_regression.")
        elif not self.is_direct:
            message = "only 'solver: direct' has standard errors. Remove one of the two keys."
            yield Conflict(path, message, ("solver",))

    def _terms(self) -> list[tuple[KeyPath, Feature]]:
        return [
            *((("features", i), term) for i, term in enumerate(self.features)),
            *((("categorical", i), term) for i, term in enumerate(self.categorical)),
        ]

    def _term_conflicts(self) -> Iterator[Conflict]:
        yield from repeats([(path, term.name) for path, term in self._terms()])
        for path, term in self._terms():
            if term.name == INTERCEPT:
                yield Conflict(path, f"'{INTERCEPT}' is the intercept's name. Choose another.")
            elif (
                term.expr is None
                and term.name.casefold() == (self._target_use.name or "").casefold()
            ):
                yield Conflict(path, f"'{term.name}' is the target. Remove it here.", ("target",))

    def _input(self, source: Source, key: str, uses: list[Use], *more: Snippet | None) -> Input:
        uses.append(Use(self.exposure_column, ("exposure",), "number"))
        uses.append(Use(self.absorbed_column, ("absorb",), link=self.absorbed_column))
        uses += [
            Use(name, ("group_by", i), link=name, sorts=True)
            for i, name in enumerate(self.group_by)
        ]
        uses += [
            Use(term.name, path, "number")
            if path[0] == "features"
            else Use(term.name, path, "level", term.name)
            for path, term in self._terms()
            if not term.expr
        ]
        expressions = (*(self.expression(term) for _, term in self._terms()), *more)
        return self._read(source, key, uses, tuple(filter(None, expressions)))


def spellings(label: str) -> tuple[str, ...]:
    """The ways in which engines write this value as text, as an integer, a float or a bit."""
    if label in ("t", "f"):
        # As Postgres exports a boolean.
        return (label, "true" if label == "t" else "false")
    whole = {"true": "1", "false": "0"}.get(label.lower(), re.sub(r"(?<=\d)\.0*$", "", label))
    if not re.fullmatch(r"-?\d+", whole):
        return (label,)
    word = {"1": ["true"], "0": ["false"]}.get(whole, [])
    return tuple(dict.fromkeys([label, whole, f"{whole}.0", f"{whole}.00", *word]))
