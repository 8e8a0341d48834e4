"""Text for dbt, which renders both its SQL and its YAML as Jinja."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING

from sqlgen.compiler import CHECK_MARK, NO_ROWS, PACK_SCHEMA, PACK_TABLE
from sqlgen.compiler.lowering.packing import UNPACKED
from sqlgen.compiler.stand_ins import STAND_IN

if TYPE_CHECKING:
    from sqlgen.compiler.dialect import Dialect
    from sqlgen.export.inputs import Relation


def inert(text: str) -> str:
    """Jinja that renders as this text."""
    return re.sub(r"\{(?=[{%#])", "{{ '{' }}", text)


def jinja_string(text: str) -> str:
    """A literal. It holds no brace, because dbt finds the ends of blocks without parsing them."""
    return "'" + re.sub(r"[\\'\"{}]", lambda match: f"\\x{ord(match[0]):02x}", text) + "'"


def yaml_text(text: str) -> str:
    return json.dumps(inert(text), ensure_ascii=not text.isprintable())


def as_macro_body(script: str, relations: list[Relation], dialect: Dialect) -> str:
    """A packed script, with dbt's relations in place of its stand-ins."""
    text = STAND_IN.sub(
        lambda match: f"{{{{ {relations[int(match[1]) - 1].variable} }}}}", inert(script)
    )
    text = re.sub(rf"{UNPACKED}(\w+)", r"{{ sqlgen_beside('\1') }}", text)
    text = text.replace(PACK_TABLE, "{{ this }}").replace(NO_ROWS, "{{ no_rows }}")
    text = re.sub(rf'["`[]{PACK_SCHEMA}["`\]]', "{{ this.include(identifier=false) }}", text)
    for adapter, syntax in dialect.variants.items():
        for key, own in syntax.items():
            usual = dialect.syntax[key]
            choice = (
                f"{{% if adapter.type() == '{adapter}' %}}{own}{{% else %}}{usual}{{% endif %}}"
            )
            text = text.replace(usual, choice, 1)
    # With --empty there are no rows to check, and only the columns are wanted.
    checks = rf"{CHECK_MARK}(.*?){CHECK_MARK}"
    return re.sub(checks, r"{% if not flags.EMPTY -%}\n\1\n{%- endif %}", text, flags=re.DOTALL)
