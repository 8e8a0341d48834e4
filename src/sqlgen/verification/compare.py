"""An output against its reference.

A number may differ by TOLERANCE of its size, plus what the problem's conditioning makes
unavoidable. That is measured: the reference runs again on inputs changed in their last bits.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from sqlgen.table import Row
from sqlgen.verification.expected import ANYTHING, Approx, Expected

TOLERANCE = 1e-8
# How many times the reference's own sensitivity to rounding a script may be off by.
ROUNDING_MARGIN = 100
# Scripts report a smaller probability as 0.
NEGLIGIBLE = 1e-300


@dataclass
class Comparison:
    table: str
    worst_error: float = 0.0
    mismatch: str | None = None


def compare(table: str, rows: list[Row], expected: Expected, shaken: list[Expected]) -> Comparison:
    """`shaken` are the same expectation, from slightly different inputs."""
    result = Comparison(table)
    try:
        actual = without(expected.restate(rows), expected.unsure)
    except (KeyError, TypeError):
        result.mismatch = "lacks a column or a value that its format requires"
        return result
    if actual and expected.rows and list(actual[0]) != list(expected.rows[0]):
        result.mismatch = f"has the columns {list(actual[0])}, expected {list(expected.rows[0])}"
        return result
    others = [other.rows for other in shaken if len(other.rows) == len(expected.rows)]
    found, wanted = _by_key(actual, expected.keys), _by_key(expected.rows, expected.keys)
    worst_excess = 1.0
    for key in dict.fromkeys([*wanted, *found]):
        if len(found[key]) != len(wanted[key]):
            place = _place(expected.keys, key)
            result.mismatch = f"has {len(found[key])} row(s){place}, expected {len(wanted[key])}"
            return result
        for here, there in zip(found[key], wanted[key], strict=True):
            for column, want in expected.rows[there].items():
                got = actual[here][column]
                error, excess = _measure(got, want, [rows[there][column] for rows in others])
                result.worst_error = max(result.worst_error, error)
                if excess > worst_excess:
                    worst_excess, place = excess, _place(expected.keys, key)
                    result.mismatch = f"{column}{place} is {_show(got)}, expected {_show(want)}"
    return result


def without(rows: list[Row], patterns: list[Row]) -> list[Row]:
    def is_like(row: Row, pattern: Row) -> bool:
        return all(_hashable(row[name]) == _hashable(value) for name, value in pattern.items())

    if not patterns:
        return rows
    return [row for row in rows if not any(is_like(row, pattern) for pattern in patterns)]


def allowed_error(want: Approx, shaken: list[Any]) -> float:
    moves = (abs(other.value - want.value) for other in shaken if isinstance(other, Approx))
    return TOLERANCE * _size(want) + ROUNDING_MARGIN * max(filter(math.isfinite, moves), default=0)


def _measure(got: Any, want: Any, shaken: list[Any]) -> tuple[float, float]:
    """The relative error, and the error as a multiple of what is allowed."""
    got = _number(got)
    if want is ANYTHING or (not isinstance(want, Approx) and got == want):
        return 0.0, 0.0
    if not (isinstance(want, Approx) and isinstance(got, float)):
        # Rounding alone decides some cases, such as whether a column is exactly dependent.
        accepted = {_hashable(_number(value)) for value in (want, *shaken)}
        return (0.0, 0.0) if _hashable(got) in accepted else (math.inf, math.inf)
    if not (math.isfinite(got) and math.isfinite(want.value) and math.isfinite(want.scale)):
        return math.inf, math.inf
    difference = abs(got - want.value)
    return difference / _size(want), difference / allowed_error(want, shaken)


def _place(names: list[str], key: tuple[Any, ...]) -> str:
    place = ", ".join(f"{name}={value}" for name, value in zip(names, key, strict=True))
    return f" at {place}" if place else ""


def _size(want: Approx) -> float:
    return max(abs(want.value), want.scale, NEGLIGIBLE / TOLERANCE)


def _by_key(rows: list[Row], keys: list[str]) -> dict[tuple[Any, ...], list[int]]:
    """Rows with the same key are put in an order that small errors do not disturb."""

    def blend(position: int) -> tuple[list[str], float]:
        values = [_number(value) for value in rows[position].values()]
        numbers = [value for value in values if isinstance(value, float)]
        mixed = sum(value * math.sqrt(n + 1.5) for n, value in enumerate(numbers))
        return ["" if isinstance(value, float) else repr(value) for value in values], mixed

    positions = defaultdict(list)
    for position, row in enumerate(rows):
        positions[tuple(_hashable(row.get(key)) for key in keys)].append(position)
    for same_key in positions.values():
        if len(same_key) > 1:
            same_key.sort(key=blend)
    return positions


def _number(value: Any) -> Any:
    return value.value if isinstance(value, Approx) else value


def _hashable(value: Any) -> Any:
    return repr(value) if isinstance(value, list | dict) or value != value else value


def _show(value: Any) -> str:
    return "NULL" if value is None else repr(_number(value))
