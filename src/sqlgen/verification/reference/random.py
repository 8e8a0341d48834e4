"""The generator that docs/design.md describes."""

from operator import mul

import numpy as np
from numpy.typing import ArrayLike, NDArray

Integers = NDArray[np.int64]

_FIRST, RANGE = 2147483579, 2147483543
_MULTIPLIERS = (1103515245, 1664525, 22695477)


def draw(seed: int, *counters: ArrayLike) -> Integers:
    """A whole number below RANGE, for each combination of the counters."""
    start = np.asarray((seed * 914334151 + 12345) % _FIRST)
    for counter, multiplier in zip(counters, _MULTIPLIERS, strict=False):
        start = (start + np.asarray(counter, dtype=np.int64) * multiplier) % _FIRST
    return _cube((_cube(start, _FIRST) + 1013904223) % _FIRST, RANGE)


def below(count: int, seed: int, *counters: ArrayLike) -> Integers:
    return draw(seed, *counters) * count // RANGE


def _cube(value: Integers, modulus: int) -> Integers:
    return value**2 % modulus * value % modulus


def happens(chance: float, seed: int, *counters: ArrayLike) -> NDArray[np.bool_]:
    return draw(seed, *counters) < int(chance * RANGE)


def hashes(texts: list[str]) -> list[int]:
    """A weighted sum of the code points of each text's beginning."""
    factors = draw(0, np.arange(450)).tolist()
    return [sum(map(mul, map(ord, text), factors)) % _FIRST for text in texts]
