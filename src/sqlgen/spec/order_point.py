"""The spec of an order point."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, ValidationInfo

from sqlgen.errors import Problem
from sqlgen.spec.base import Spec
from sqlgen.spec.conflicts import Conflict, repeats
from sqlgen.spec.fields import Name, Names, Seed
from sqlgen.spec.sources import Input, Source, Use, source_conflicts

# The values that each parameter may take. In a column, any other counts as NULL.
RANGES = {
    "service_level": (1e-9, 0.999999999),
    "days_in_stock": (0.0, 1e9),
    "lead_time_days": (0.0, 1e5),
    "unit_cost": (0.0, 1e30),
    "carrying_rate": (0.0, 1e30),
    "order_cost": (0.0, 1e30),
}


def _number_or_column(value: Any, info: ValidationInfo) -> float | str:
    number = None
    with suppress(TypeError, ValueError):
        number = None if isinstance(value, bool) else float(value)
    if number is None:
        try:
            return TypeAdapter[str](Name).validate_python(value)
        except ValidationError:
            raise ValueError("expected a number, or the name of a column of 'items'.") from None
    low, high = RANGES[str(info.field_name)]
    if not low <= number <= high:
        share = " Write 95% as 0.95." if info.field_name == "service_level" else ""
        raise ValueError(f"must be from {low:.9g} to {high:.9g}, found {value}.{share}")
    return number


Parameter = Annotated[
    float | str, PlainValidator(_number_or_column, json_schema_input_type=float | str)
]
ItemKey = Annotated[Names, Field(description="The column, or columns, that name an item.")]


class Orders(Source):
    """Sales order lines."""

    SHORT_FORM = None

    item: ItemKey
    date: Name
    quantity: Name


class Receipts(Source):
    """Purchase order lines."""

    SHORT_FORM = None

    item: ItemKey
    ordered: Name
    received: Name


class Items(Source):
    """The item master."""

    SHORT_FORM = None

    item: ItemKey


class OrderPointSpec(Spec):
    """An order point, a safety stock and an order quantity for every item."""

    STAND_INS: ClassVar[dict[str, Any]] = {
        **Spec.STAND_INS,
        "orders": dict.fromkeys(("table", "item", "date", "quantity"), "?"),
    }

    FAMILY: ClassVar[str] = "order_point"

    model: Literal["order_point"]
    method: Literal["normal", "monte_carlo"] = "normal"
    orders: Orders
    receipts: Receipts | None = None
    items: Items | None = Field(None, description="Default: the items that were ordered.")

    service_level: Parameter = Field(0.95, description="The chance of no stock-out in a cycle.")
    days_in_stock: Parameter | None = Field(None, description="Default: the span of all orders.")
    lead_time_days: Parameter | None = Field(None, description="For items without receipts.")
    unit_cost: Parameter | None = None
    carrying_rate: Parameter | None = Field(None, description="A year, as a share of unit cost.")
    order_cost: Parameter | None = None

    trials: int = Field(1000, ge=2, le=10_000_000)
    seed: Seed = 1
    keep_distribution: bool = Field(False, description="Write the simulated totals too.")

    @property
    def key_names(self) -> tuple[str, ...]:
        return (self.items or self.orders).item

    @property
    def group_keys(self) -> tuple[str, ...]:
        return self.key_names

    @property
    def parameters(self) -> dict[str, float | str | None]:
        return {name: getattr(self, name) for name in RANGES}

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return RANGES

    @property
    def orders_input(self) -> Input:
        uses = [
            Use(self.orders.date, ("orders", "date"), "date"),
            Use(self.orders.quantity, ("orders", "quantity"), "number"),
        ]
        return self._keyed(self.orders, "orders", uses)

    @property
    def receipts_input(self) -> Input:
        assert self.receipts is not None
        dates = {"ordered": self.receipts.ordered, "received": self.receipts.received}
        uses = [Use(name, ("receipts", key), "date") for key, name in dates.items()]
        return self._keyed(self.receipts, "receipts", uses)

    @property
    def items_input(self) -> Input:
        assert self.items is not None
        uses = [
            Use(v, (key,), "number") for key, v in self.parameters.items() if isinstance(v, str)
        ]
        return self._keyed(self.items, "items", uses)

    def inputs(self, stage: str = "all") -> list[Input]:
        receipts = [self.receipts_input] if self.receipts else []
        return [self.orders_input, *receipts, *([self.items_input] if self.items else [])]

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        sources = {"orders": self.orders, "receipts": self.receipts, "items": self.items}
        for key, source in sources.items():
            if source is not None:
                yield from source_conflicts(source, key)
                yield from repeats([((key, "item"), name) for name in source.item])
                if not source.item or len(source.item) != len(self.orders.item):
                    message = "name the item by the same number of columns in every source."
                    yield Conflict((key, "item"), message, ("orders",))
        for key, value in self.parameters.items():
            if isinstance(value, str) and not self.items:
                message = f"give a number, or add 'items', the source with the column '{value}'."
                yield Conflict((key,), message, ("items",))
        if not self.receipts and self.lead_time_days is None:
            message = "lead times are needed. Add 'receipts' or 'lead_time_days'."
            yield Conflict(("lead_time_days",), message, ("receipts",))
        if self.keep_distribution and self.method != "monte_carlo":
            yield Conflict(("keep_distribution",), "this needs 'method: monte_carlo'.", ("method",))

    def advice(self) -> Iterator[Problem]:
        if "method" not in self.model_fields_set:
            message = (
                "not given, so it is 'normal', which assumes that the past repeats. Write"
                " 'method: forecast' to follow trends and seasons, or 'method: normal' to keep it."
            )
            yield self.origin.problem(("method",), message)

    def _keyed(self, source: Orders | Receipts | Items, key: str, uses: list[Use]) -> Input:
        keys = [
            Use(name, (key, "item"), link=f"item {n}", sorts=True)
            for n, name in enumerate(source.item)
        ]
        return self._read(source, key, [*keys, *uses])
