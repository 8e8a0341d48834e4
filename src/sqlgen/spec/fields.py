"""The kinds of value that specs are made of."""

import re
from decimal import Decimal
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    WithJsonSchema,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue

_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029\ud800-\udfff]")
_NAME_PART = re.compile(r'(?:"((?:[^"]|"")+)"|([^.]+))(?:\.(?=.)|\Z)')


def _as_text(value: Any) -> Any:
    """Give a spec built from a dict the text that a YAML file would have held."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def _check_text(text: str) -> str:
    if re.search(r"[\x00\ud800-\udfff]", text):
        raise ValueError("this text holds a character that no database stores. Remove it.")
    return text


def _check_name(name: str) -> str:
    if not name.strip():
        raise ValueError("a name cannot be empty.")
    if _CONTROL.search(name):
        raise ValueError(
            "a name cannot hold a line break or another control character, because command-line "
            "clients split scripts by line. Rename it in a view."
        )
    return name


def split_table_name(text: str) -> tuple[str, ...]:
    """`sales.houses` has two parts. A part that holds a dot goes in double quotes."""
    parts: list[str] = []
    position = 0
    while position < len(text):
        match = _NAME_PART.match(text, position)
        if match is None or len(parts) == 3:
            raise ValueError(
                "expected table, schema.table or database.schema.table. "
                "Put double quotes around a part that holds a dot."
            )
        parts.append(match[2] or match[1].replace('""', '"'))
        position = match.end()
    return tuple(parts)


def quoted_parts(text: str) -> set[str]:
    """The parts of a table's name that stand in double quotes."""
    return {match[1].replace('""', '"') for match in _NAME_PART.finditer(text) if match[1]}


class ExactNames(NamedTuple):
    """Names that keep their case on an engine that folds the others."""

    columns: frozenset[str] = frozenset()
    # Schemas and databases too.
    tables: frozenset[str] = frozenset()


def _check_table_name(text: str) -> str:
    if split_table_name(text)[1:] in {("csv",), ("tsv",), ("parquet",)}:
        raise ValueError(f"this looks like a file, not a table. Write {{file: {text}}}.")
    return text


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool) or str(value).lower() in ("true", "false"):
        raise ValueError("this is a number, and no switch. Write how many, such as 50.")
    return value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_SCALAR = WithJsonSchema({"type": ["string", "number", "boolean"]})
Text = Annotated[str, BeforeValidator(_as_text), AfterValidator(_check_text), _SCALAR]
Name = Annotated[Text, AfterValidator(_check_name)]
TableName = Annotated[Name, AfterValidator(_check_table_name)]
Names = Annotated[
    tuple[Name, ...],
    BeforeValidator(_as_list, json_schema_input_type=tuple[Name, ...] | str),
]
Confidence = Annotated[float, Field(ge=0.001, le=0.999999999, description="Of the intervals.")]
Threshold = Annotated[
    float, Field(ge=1e-9, lt=1, description="The probability from which a prediction is 1.")
]
HowMany = Annotated[int, BeforeValidator(_not_a_switch), Field(ge=0, le=100_000)]
Seed = Annotated[int, Field(ge=0, lt=2**31 - 1000)]


def significance(confidence: float) -> float:
    """1 - confidence, as written: in floats, 1 - 0.999999999 is wrong by 3e-8 of itself."""
    return float(1 - Decimal(repr(confidence)))


class Section(BaseModel):
    """A mapping in a spec. With SHORT_FORM set, a bare value stands for that one key."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    SHORT_FORM: ClassVar[str | None] = None

    @model_validator(mode="before")
    @classmethod
    def _expand_short_form(cls, value: Any) -> Any:
        if cls.SHORT_FORM and isinstance(value, str | int | float):
            return {cls.SHORT_FORM: value}
        return value

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: Any, handler: GetJsonSchemaHandler, /
    ) -> JsonSchemaValue:
        schema = handler(core_schema)
        if cls.SHORT_FORM:
            # An object's keywords do not apply to other types, so one schema admits both forms.
            handler.resolve_ref_schema(schema)["type"] = ["object", "string", "number"]
        return schema
