"""What each column of an output means, for dbt's docs."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from sqlgen.compiler.filters import aliases
from sqlgen.compiler.script import Published
from sqlgen.spec import Spec
from sqlgen.spec.base import NOTES


class Described(NamedTuple):
    """`text` is empty if there is none. A user's own column may be called status too."""

    name: str
    text: str
    is_status: bool


def describe_columns(spec: Spec, output: Published) -> list[Described]:
    name = "notes" if output.name in NOTES else output.name
    own = _meanings()["any"].get(name, {}) | _meanings()[spec.FAMILY].get(name, {})
    users = {column: column for source in spec.inputs() for column in source.columns}
    users |= dict(zip(spec.note_keys, spec.group_keys, strict=True))
    users |= dict(zip(aliases(spec.group_keys, "key"), spec.group_keys, strict=True))
    texts = {column: f"The value of {origin} in the source." for column, origin in users.items()}
    texts |= own
    return [Described(c, texts.get(c, ""), c == "status" and c in own) for c in output.columns]


@cache
def _meanings() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "columns.toml").read_text(encoding="utf-8"))
