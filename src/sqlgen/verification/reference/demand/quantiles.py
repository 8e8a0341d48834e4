"""Quantiles, from the pooled errors of like forecasts and from a gamma distribution."""

import math
from collections import defaultdict

import numpy as np

from sqlgen.demand import tuning
from sqlgen.verification.reference.data import Array


class Shapes:
    """`lift` is the logarithm of what the drivers do to a forecast."""

    def __init__(self) -> None:
        self._errors: dict[tuple[int, bool], list[float]] = defaultdict(list)
        self._is_sorted = False

    def add(self, actual: float, mean: float, spread: float, lift: float = 0) -> None:
        if mean > 1e-9 and spread > 1e-6 * mean:
            self._errors[_class_of(mean, spread, lift)].append((actual - mean) / spread)
            self._is_sorted = False

    def quantiles(self, chances: Array, mean: float, spread: float, lift: float = 0) -> Array:
        if mean <= 1e-9:
            return np.zeros(len(chances))
        for errors in self._errors.values() if not self._is_sorted else ():
            errors.sort()
        self._is_sorted = True
        errors = self._errors[_class_of(mean, spread, lift)]
        n_beyond = len(errors) * np.minimum(chances, 1 - chances)
        trust = tuning.POOLED * n_beyond / (n_beyond + tuning.HALF_TRUST)
        places = [max(math.floor(chance * len(errors) - 1e-7), 0) for chance in chances]
        pooled = np.minimum([errors[place] for place in places] if errors else 0, 3 + n_beyond)
        smooth = mean * _gamma(chances, min(spread / mean, 100) ** 2)
        return np.asarray(trust * (mean + spread * pooled) + (1 - trust) * smooth)


def _class_of(mean: float, spread: float, lift: float) -> tuple[int, bool]:
    return min(math.ceil(math.log2(max(spread / mean, 0.1)) + 3.01), 6), lift > 0.22


def _gamma(chances: Array, variance: float) -> Array:
    """Of a gamma distribution with a chance of no demand, and a mean of 1."""
    some_demand = -math.expm1(-1.5 / variance) if variance > 0.03 else 1
    ninth = abs(variance * some_demand + (some_demand - 1)) / 9
    beyond = np.where(1 - chances < some_demand, (1 - chances) / some_demand, np.nan)
    score = 4.91 * ((1 - beyond) ** 0.14 - beyond**0.14)
    return np.asarray(np.fmax(1 - ninth + math.sqrt(ninth) * score, 0) ** 3 / some_demand)
