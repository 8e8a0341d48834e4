"""The spec of a non-negative matrix factorisation."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal

from pydantic import Field

from sqlgen.spec.base import Spec
from sqlgen.spec.conflicts import Conflict, repeats
from sqlgen.spec.fields import Name, Seed
from sqlgen.spec.snippet import Snippet
from sqlgen.spec.sources import Input, Use
from sqlgen.spec.trained import ColumnOrComputed, TrainedSpec

# With `missing: ignore`, hals sums every pair of factors, and a SQL Server row holds 1,000 floats.
MAX_PAIRED_RANK = 40


class NmfSpec(TrainedSpec):
    """A table of (row, column, value) as the product of two non-negative matrices."""

    STAND_INS: ClassVar[dict[str, Any]] = {
        **Spec.STAND_INS,
        **{key: f"?{key}" for key in ("source", "row", "column", "value")},
        "missing": "zero",
    }
    DEFAULTS: ClassVar[dict[str, tuple[int, float]]] = {
        "hals": (200, 1e-4),
        "multiplicative": (500, 1e-6),
    }
    STORED: ClassVar[str] = "row_factors"
    FAMILY: ClassVar[str] = "nmf"

    model: Literal["nmf"]
    row: Name
    column: Name
    value: ColumnOrComputed
    rank: int = Field(10, ge=1, le=200, description="The number of factors.")
    missing: Literal["ignore", "zero"] = Field(
        description="ignore: fit the stored cells, as for ratings. zero: an absent cell is 0."
    )
    offsets: bool = Field(False, description="First fit a mean, and an offset for each key.")
    solver: Literal["hals", "multiplicative"] | None = None
    l2: float | None = Field(None, ge=0, le=1e30, description="The penalty on squared weights.")
    max_iterations: int | None = Field(None, ge=1, le=10_000)
    tolerance: float | None = Field(None, ge=0, le=1)
    seed: Seed = 1
    clip: tuple[float, ...] = Field((), description="The lowest and the highest prediction.")
    top_n: int | None = Field(None, ge=1, le=10_000, description="Columns to recommend to a row.")
    min_count: int | None = Field(None, ge=1, description="The cells that a recommendation needs.")

    @property
    def method(self) -> str:
        """The solver, with its default settled."""
        return self.solver or ("multiplicative" if self._has_too_many_pairs else "hals")

    @property
    def key_names(self) -> tuple[str, ...]:
        return (self.row, self.column)

    @property
    def value_name(self) -> str:
        return self.value if isinstance(self.value, str) else self.value.name

    @property
    def value_expression(self) -> Snippet | None:
        text = None if isinstance(self.value, str) else self.value.expr
        return self._snippet(("value", "expr"), text, "number")

    @property
    def metric_names(self) -> tuple[str, ...]:
        return super().metric_names + (("precision_at_n", "recall_at_n") if self.top_n else ())

    @property
    def sweeps(self) -> int:
        """How often hals visits each factor in a round. A few factors are cheap to revisit."""
        return max(20 // self.rank, 1)

    @property
    def training_input(self) -> Input:
        expressions = tuple(filter(None, (self.value_expression, self.test_condition)))
        return self._read(self.source, "source", self._uses(with_value=True), expressions)

    @property
    def scoring_input(self) -> Input:
        assert self.predict is not None
        uses = self._uses(with_value=self.scores_training_rows)
        uses += [Use(name, ("predict", "keep", i)) for i, name in enumerate(self.predict.keep)]
        if self.scores_training_rows:
            return self._read(
                self.source, "source", uses, tuple(filter(None, [self.value_expression]))
            )
        return self._read(self.predict, "predict", uses)

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        yield from repeats(
            [(use.path, use.name) for use in self._uses(with_value=True) if use.name]
        )
        if self.offsets and self.missing == "zero":
            message = (
                "offsets are for ratings, whose absent cells are unknown. Use 'missing: ignore'."
            )
            yield Conflict(("offsets",), message, ("missing",))
        if self.solver == "hals" and self._has_too_many_pairs:
            message = f"with 'missing: ignore', hals takes a rank up to {MAX_PAIRED_RANK}."
            yield Conflict(("solver",), f"{message} Choose multiplicative.", ("rank", "missing"))
        if self.clip and (len(self.clip) != 2 or self.clip[0] >= self.clip[1]):
            yield Conflict(("clip",), "give the lowest and the highest value, such as [1, 5].")
        if self.test_keys:
            message = "this model holds out cells by their row and column. Remove this key."
            yield Conflict(("test", "by"), message)
        if self.min_count and not self.top_n:
            yield Conflict(("min_count",), "this needs 'top_n'.", ("top_n",))

    @property
    def _has_too_many_pairs(self) -> bool:
        return self.missing == "ignore" and self.rank > MAX_PAIRED_RANK

    def _uses(self, with_value: bool) -> list[Use]:
        keys = [
            Use(self.row, ("row",), link="row", sorts=True),
            Use(self.column, ("column",), link="column"),
        ]
        is_column = with_value and isinstance(self.value, str)
        return [*keys, Use(self.value_name, ("value",), "number")] if is_column else keys
