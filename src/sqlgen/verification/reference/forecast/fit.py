"""What every forecasting method takes and yields."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sqlgen.verification.reference.data import Array

PARAMETERS = ("alpha", "beta", "gamma", "phi", "theta_alpha", "intercept", "slope")
COMPONENTS = ("level", "trend", "seasonal")
TREND_PERIODS = 6

Flags = NDArray[np.bool_]


class Past(NamedTuple):
    """A run's values, which of them are known, and the size of the largest."""

    y: Array
    known: Flags
    is_signed: bool
    size: float


@dataclass
class Fit:
    """A step's variance is that of the `errors` times its `growth`, plus its `doubt`."""

    method: str
    status: str
    fitted: Array
    errors: Array
    forecast: Array
    growth: Array
    doubt: Array | float = 0.0
    n_parameters: int = 0
    seasonality: str = "none"
    parameters: dict[str, float] = field(default_factory=dict)
    components: dict[str, Array] = field(default_factory=dict)


def around(values: Array, reach: int) -> Array:
    """The sum of each value and those within `reach` of it."""
    return np.convolve(values, np.ones(2 * reach + 1))[reach : reach + len(values)]


def first_best(squared_errors: Array, size: float) -> int:
    """The first candidate that is as good as any, but for rounding."""
    good_enough = np.nanmin(squared_errors) * (1 + 1e-9) + 1e-20 * size**2
    return int(np.argmax(squared_errors <= good_enough))


def smoothing_growth(carries: Array, alpha: float, n: int) -> Array:
    """`carries` says how much of an error reaches each later step."""
    steps = np.arange(1, len(carries) + 1)
    growth: Array = np.cumsum(np.r_[1, carries[:-1] ** 2]) + (steps * alpha) ** 2 / n
    return growth


def line_through(values: Array) -> tuple[float, float]:
    """The intercept and the slope, on t = 1, 2, ..."""
    if len(values) == 1:
        return float(values[0]), 0.0
    slope, intercept = np.polyfit(np.arange(1, len(values) + 1), values, 1)
    return float(intercept), float(slope)
