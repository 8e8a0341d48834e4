"""What regressions and NMF share: rounds of fitting, and rows to score afterwards."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainSerializer, PlainValidator, SerializeAsAny, TypeAdapter

from sqlgen.spec.base import Spec
from sqlgen.spec.conflicts import Conflict, repeats
from sqlgen.spec.fields import Name, Names, Section, Text
from sqlgen.spec.judging import ERROR_METRICS, Bounds, HeldOut, requirement_conflicts
from sqlgen.spec.snippet import Snippet
from sqlgen.spec.sources import Input, Source, source_conflicts


class Computed(Section):
    """A named expression, in place of a column."""

    name: Name = Field(max_length=400)
    expr: Text = Field(description="A SQL expression on the source's columns.")


def _column_or_computed(value: Any) -> str | Computed:
    if isinstance(value, dict):
        return Computed.model_validate(value) if set(value) != {"name"} else _name(value["name"])
    return value if isinstance(value, Computed) else _name(value)


def _name(value: Any) -> str:
    return TypeAdapter[str](Name).validate_python(value)


ColumnOrComputed = Annotated[
    str | Computed,
    PlainValidator(_column_or_computed, json_schema_input_type=Name | Computed),
    SerializeAsAny(),
    PlainSerializer(lambda value: value),
]


class ScoredSource(Source):
    """Rows to score. Without a table, query or file, the training rows."""

    keep: Names = Field((), description="Columns to copy into the predictions.")

    def conflicts(self) -> Iterator[Conflict]:
        yield from source_conflicts(self, "predict", required=False)
        yield from repeats([(("predict", "keep", i), name) for i, name in enumerate(self.keep)])
        if self.where and not self.is_given:
            message = "name the table too: without one, all the training rows are scored."
            yield Conflict(("predict", "where"), message)


class TrainedSpec(Spec):
    # Each method's max_iterations and tolerance.
    DEFAULTS: ClassVar[dict[str, tuple[int, float]]] = {}

    # How the message of a script begins when `require` stops it.
    UNMET: ClassVar[str] = "'require' is not met:"

    source: Source
    test: HeldOut | None = None
    require: dict[str, Bounds] | None = Field(
        None, description="Test metrics that must hold, or the script publishes nothing."
    )
    predict: ScoredSource | None = None
    max_iterations: int | None = Field(None, ge=1, le=10_000_000)
    tolerance: float | None = Field(None, ge=0, le=1e6)

    @property
    def method(self) -> str:
        """The algorithm, which is a key of DEFAULTS."""
        raise NotImplementedError

    @property
    def key_names(self) -> tuple[str, ...]:
        """The columns that the predictions begin with."""
        raise NotImplementedError

    @property
    def training_input(self) -> Input:
        raise NotImplementedError

    @property
    def scoring_input(self) -> Input:
        raise NotImplementedError

    @property
    def metric_names(self) -> tuple[str, ...]:
        return ERROR_METRICS

    @property
    def test_condition(self) -> Snippet | None:
        return self._snippet(("test", "where"), self.test.where if self.test else None, "condition")

    @property
    def test_keys(self) -> tuple[str, ...]:
        return self.test.by if self.test else ()

    @property
    def test_seed(self) -> int:
        own = self.test.seed if self.test else None
        return int(getattr(self, "seed", 1)) if own is None else own

    @property
    def iteration_limit(self) -> int:
        return self.max_iterations or self.DEFAULTS[self.method][0]

    @property
    def stopping_tolerance(self) -> float:
        return self.DEFAULTS[self.method][1] if self.tolerance is None else self.tolerance

    @property
    def can_predict(self) -> bool:
        return self.predict is not None

    @property
    def scores_training_rows(self) -> bool:
        return self.predict is not None and not self.predict.is_given

    @property
    def kept_columns(self) -> tuple[str, ...]:
        """The columns copied into the predictions after the keys."""
        keys = {key.casefold() for key in self.key_names}
        keep = self.predict.keep if self.predict else ()
        return tuple(name for name in keep if name.casefold() not in keys)

    def inputs(self, stage: str = "all") -> list[Input]:
        fit = [self.training_input] if stage != "predict" else []
        return [*fit, self.scoring_input] if self.predict and stage != "fit" else fit

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        yield from source_conflicts(self.source, "source")
        if self.predict:
            yield from self.predict.conflicts()
        if self.test:
            yield from self.test.conflicts()
        if self.require and not self.test:
            message = "this judges held-out rows. Add 'test: {fraction: 0.2}'."
            yield Conflict(("require",), message, ("test",))
        yield from requirement_conflicts(self.require or {}, self.metric_names)
