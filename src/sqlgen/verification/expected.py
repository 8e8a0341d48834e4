"""What a reference says that an output should hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlgen.table import Row

# For a value that rounding decides, such as the round in which a separated fit gives up.
ANYTHING = object()


class Approx(NamedTuple):
    """A number whose error is judged against `scale` when the number itself is smaller."""

    value: float
    scale: float = 0.0


def approx_or_null(value: float, scale: float = 0.0) -> Approx | None:
    """A reference holds as NaN what a script leaves NULL."""
    return None if math.isnan(value) else Approx(float(value), scale)


@dataclass
class Expected:
    """`keys` identify a row. `restate` recasts a script's rows whose form is not unique."""

    keys: list[str]
    rows: list[Row] = field(default_factory=list)
    restate: Callable[[list[Row]], list[Row]] = list
