"""The keys that place a history in time."""

from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, SerializeAsAny


def _as_of(value: Any) -> str | date:
    if value in ("latest", "today"):
        return str(value)
    with suppress(ValueError):
        day = date.fromisoformat(str(value))
        if 1901 <= day.year <= 8999:
            return day
    raise ValueError(f"expected latest, today or a date like 2024-12-31, found '{value}'.")


AsOf = Annotated[
    Annotated[
        Literal["latest", "today"] | date,
        PlainValidator(_as_of, json_schema_input_type=Literal["latest", "today"] | date),
        SerializeAsAny(),
    ]
    | None,
    Field(description="The end of the history: latest (the source's last date), today or a date."),
]
