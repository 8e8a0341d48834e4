"""An order point's parameters, and the parts of its spec that describe purchases."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, ValidationInfo

from sqlgen.spec.fields import Name, Section
from sqlgen.spec.items import ItemKey
from sqlgen.spec.sources import Source

# The values that each parameter may take. In a column, any other counts as NULL.
RANGES = {
    "service_level": (1e-9, 0.999999999),
    "fill_rate": (1e-9, 0.999999999),
    "shortage_cost": (0.0, 1e30),
    "holding_cost": (1e-30, 1e30),
    "review_days": (0.0, 1e4),
    "days_in_stock": (0.0, 1e9),
    "lead_time_days": (0.0, 1e5),
    "fixed_lead_time_days": (0.0, 1e5),
    "unit_cost": (0.0, 1e30),
    "carrying_rate": (0.0, 1e30),
    "order_cost": (0.0, 1e30),
    "on_hand": (-1e30, 1e30),
    "on_order": (0.0, 1e30),
    "pack_size": (1e-9, 1e30),
    "min_order": (0.0, 1e30),
    "max_cover_days": (0.0, 1e9),
    "min_value": (0.0, 1e30),
}
SERVICE_TARGETS = ("service_level", "fill_rate")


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
        share = " Write 95% as 0.95." if info.field_name in SERVICE_TARGETS else ""
        raise ValueError(f"must be from {low:.9g} to {high:.9g}, found {value}.{share}")
    return number


Parameter = Annotated[
    float | str, PlainValidator(_number_or_column, json_schema_input_type=float | str)
]


class Receipts(Source):
    """Purchase order lines."""

    SHORT_FORM = None

    item: ItemKey
    ordered: Name
    received: Name
    quantity: Name | None = Field(None, description="Weighs each line's lead time.")


class Arrivals(Source):
    """Purchase order lines that are still open."""

    SHORT_FORM = None

    item: ItemKey
    due: Name = Field(description="The first day on which it can be sold.")
    quantity: Name


class Supplier(Section):
    """Who supplies each item."""

    by: Name = Field(description="The column of 'items' that names the supplier.")
    min_value: Parameter | None = Field(None, description="The least value of an order, at cost.")
