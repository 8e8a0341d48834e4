"""The means of each value of an absorbed column."""

from typing import Any

import numpy as np

from sqlgen.verification.reference.data import Array


class Absorbed:
    """`means` has a row for each value, at its place, and `within` is the columns less those."""

    def __init__(self, values: list[Any], columns: Array, w: Array) -> None:
        self.places = {value: place for place, value in enumerate(dict.fromkeys(values))}
        own = np.array([self.places[value] for value in values], dtype=int)
        self.counts, self.weights = np.bincount(own), np.bincount(own, w)
        self.means = np.zeros((len(self), columns.shape[1]))
        np.add.at(self.means, own, columns * (w / self.weights[own])[:, None])
        self.is_alone = self.counts[own] == 1
        self._own = own
        self.within = columns - self.means[own]

    def __len__(self) -> int:
        return len(self.places)

    def n_effects(self, clusters: list[str]) -> int:
        """Those of several rows, or 1 if each lies within one cluster."""
        is_nested = len(set(zip(self._own, clusters, strict=True))) == len(self)
        return 1 if is_nested else int(np.sum(self.counts > 1))

    def residuals(self, beta: Array) -> Array:
        """What the terms leave of each value's mean in the last column."""
        return np.asarray(self.means @ np.append(-beta, 1))
