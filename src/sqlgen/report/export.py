"""Outputs as JSON and CSV, at full precision."""

import csv
import datetime
import io
import json
import math
import re
from decimal import Decimal
from typing import Any

from sqlgen.table import Outputs, Table

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def as_json(outputs: Outputs) -> str:
    plain = {
        name: [{column: _plain(value) for column, value in row.items()} for row in table]
        for name, table in outputs.items()
    }
    return json.dumps(plain, ensure_ascii=False, default=str) + "\n"


def as_csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, table.columns))
    writer.writerows([_inert(_plain(value)) for value in row.values()] for row in table)
    return text.getvalue()


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return int(value)
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    is_formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if is_formula else value
