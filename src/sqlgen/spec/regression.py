"""The keys that all regression models share."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, ClassVar, Literal

from pydantic import Field

from sqlgen.spec.base import Conflict, Input, Source, Spec, source_conflicts
from sqlgen.spec.document import KeyPath
from sqlgen.spec.fields import Name, Names, Section, Text
from sqlgen.spec.snippet import Snippet

INTERCEPT = "(intercept)"
MAX_FEATURES = 250
MAX_CATEGORICALS = 50

# Each method's max_iterations and tolerance.
DEFAULTS = {
    "least_squares": (1, 0.0),
    "newton": (35, 1e-13),
    "gradient_descent": (5000, 1e-7),
    "sgd": (1000, 1e-7),
    "group_by": (100, 1e-9),
}

# A column that a source must have: its name, where the spec asks for it, and if it is a number.
_Use = tuple[str | None, KeyPath, bool]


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


class Predict(Source):
    """Rows to score. Without a table, query or file, the training rows."""

    keep: Names = Field((), description="Columns to copy into the predictions.")
    weights: Name | None = Field(None, description="A column of weights for the intervals.")


class RegressionSpec(Spec):
    STAND_INS: ClassVar[dict[str, Any]] = {**Spec.STAND_INS, "source": "?", "target": "?"}

    source: Source
    target: Name = Field(description="The column to predict.")
    features: tuple[Feature, ...] = Field((), max_length=MAX_FEATURES)
    categorical: tuple[Categorical, ...] = Field((), max_length=MAX_CATEGORICALS)
    intercept: bool = True
    group_by: Names = Field((), description="Fit one model for each value of these columns.")
    weights: Name | None = Field(None, description="A column of positive row weights.")
    l2: float = Field(0.0, ge=0, le=1e50, description="The ridge penalty.")
    confidence: float = Field(0.95, ge=0.001, le=0.999999999, description="Of the intervals.")
    max_levels: int = Field(
        500, ge=1, le=5000, description="Stop if a model's categoricals have more levels in all."
    )
    predict: Predict | None = None

    max_iterations: int | None = Field(None, ge=1, le=10_000_000)
    tolerance: float | None = Field(None, ge=0, le=1e6)
    learning_rate: float | None = Field(None, ge=1e-20, le=1e20)

    @property
    def method(self) -> str:
        """The algorithm, which is a key of DEFAULTS."""
        raise NotImplementedError

    @property
    def alpha(self) -> float:
        """1 - confidence, as written: in floats, 1 - 0.999999999 is wrong by 3e-8 of itself."""
        return float(1 - Decimal(repr(self.confidence)))

    @property
    def iteration_limit(self) -> int:
        return self.max_iterations or DEFAULTS[self.method][0]

    @property
    def stopping_tolerance(self) -> float:
        return DEFAULTS[self.method][1] if self.tolerance is None else self.tolerance

    @property
    def has_inference(self) -> bool:
        """Standard errors hold only at the exact, unpenalised optimum."""
        return self.method in ("least_squares", "newton") and not self.l2

    @property
    def has_constant(self) -> bool:
        """Whether the model absorbs a shift of its columns, so that they may be centred.

        Without an intercept, the first categorical keeps all its levels, and they sum to one.
        A ridge penalty on those levels ends that freedom.
        """
        return self.intercept or bool(self.categorical and not self.l2)

    @property
    def target_kind(self) -> Literal["number", "binary", "class"]:
        return "number"

    @property
    def can_predict(self) -> bool:
        return self.predict is not None

    @property
    def scores_training_rows(self) -> bool:
        return self.predict is not None and not self.predict.is_given

    @property
    def cluster_column(self) -> str | None:
        return None

    @property
    def kept_columns(self) -> tuple[str, ...]:
        """The columns copied into the predictions after the group keys."""
        keys = {key.casefold() for key in self.group_by}
        keep = self.predict.keep if self.predict else ()
        return tuple(name for name in keep if name.casefold() not in keys)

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
        uses: list[_Use] = [
            (self.target, ("target",), self.target_kind == "number"),
            (self.weights, ("weights",), True),
            (self.cluster_column, ("cluster_by",), False),
        ]
        return self._input(self.source, "source", uses)

    @property
    def scoring_input(self) -> Input:
        assert self.predict is not None
        uses: list[_Use] = [(self.prediction_weights, ("predict", "weights"), True)]
        uses += [(name, ("predict", "keep", i), False) for i, name in enumerate(self.predict.keep)]
        if self.scores_training_rows:
            return self._input(
                self.source,
                "source",
                [*uses, (self.target, ("target",), self.target_kind == "number")],
            )
        return self._input(self.predict, "predict", uses)

    def inputs(self, stage: str = "all") -> list[Input]:
        fit = [self.training_input] if stage != "predict" else []
        return [*fit, self.scoring_input] if self.predict and stage != "fit" else fit

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        yield from source_conflicts(self.source, "source")
        if not self.source.is_given:
            yield Conflict(("source",), "give a 'table', a 'query' or a 'file'.")
        if not (self.intercept or self.features or self.categorical):
            message = "the model has no terms. Add 'features' or 'categorical'."
            yield Conflict(("intercept",), message, ("features", "categorical"))
        yield from self._term_conflicts()
        yield from _repeats([(("group_by", i), name) for i, name in enumerate(self.group_by)])
        if self.predict:
            yield from source_conflicts(self.predict, "predict")
            keep = enumerate(self.predict.keep)
            yield from _repeats([(("predict", "keep", i), name) for i, name in keep])
            if self.predict.where and not self.predict.is_given:
                message = "name the table too: without one, all the training rows are scored."
                yield Conflict(("predict", "where"), message)

    def _terms(self) -> list[tuple[KeyPath, Feature]]:
        return [
            *((("features", i), term) for i, term in enumerate(self.features)),
            *((("categorical", i), term) for i, term in enumerate(self.categorical)),
        ]

    def _term_conflicts(self) -> Iterator[Conflict]:
        yield from _repeats([(path, term.name) for path, term in self._terms()])
        for path, term in self._terms():
            if term.name == INTERCEPT:
                yield Conflict(path, f"'{INTERCEPT}' is the intercept's name. Choose another.")
            elif term.expr is None and term.name.casefold() == self.target.casefold():
                yield Conflict(path, f"'{term.name}' is the target. Remove it here.", ("target",))

    def _input(self, source: Source, key: str, uses: list[_Use]) -> Input:
        uses += [(name, ("group_by", i), False) for i, name in enumerate(self.group_by)]
        uses += [(t.name, path, path[0] == "features") for path, t in self._terms() if not t.expr]
        table, file = self._locate(source)
        return Input(
            path=(key,),
            table=table,
            query=self._snippet((key, "query"), source.query, "query"),
            where=self._snippet((key, "where"), source.where, "condition"),
            file=file,
            columns={name: path for name, path, _ in reversed(uses) if name},
            numeric_columns=frozenset(name for name, _, numeric in uses if name and numeric),
            expressions=tuple(filter(None, (self.expression(t) for _, t in self._terms()))),
        )


class SolvedSpec(RegressionSpec):
    """A regression that may be fitted directly or by descent."""

    solver: Literal["direct", "gradient_descent", "sgd"] = "direct"
    batch_size: int = Field(32, ge=1, le=1_000_000, description="Rows in each step of sgd.")
    seed: int = Field(1, ge=0, lt=2**31 - 1000, description="Of the rows that sgd draws.")


def spellings(label: str) -> tuple[str, ...]:
    """The ways in which engines write this value as text, as an integer, a float or a bit."""
    whole = {"true": "1", "false": "0"}.get(label.lower(), re.sub(r"(?<=\d)\.0*$", "", label))
    if not re.fullmatch(r"-?\d+", whole):
        return (label,)
    word = {"1": ["true"], "0": ["false"]}.get(whole, [])
    return tuple(dict.fromkeys([label, whole, f"{whole}.0", f"{whole}.00", *word]))


def _repeats(names: list[tuple[KeyPath, str]]) -> Iterator[Conflict]:
    seen = set()
    for path, name in names:
        if name.casefold() in seen:
            yield Conflict(path, f"'{name}' is listed twice. Remove or rename one.")
        seen.add(name.casefold())
