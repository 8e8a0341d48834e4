"""Metrics from their definitions. Each is a pair: the model's, and the baseline's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqlgen.spec.trained import TrainedSpec
from sqlgen.table import Row
from sqlgen.verification.expected import Expected, approx_or_null
from sqlgen.verification.reference.data import Array

Measures = dict[str, tuple[float, float]]
SPLITS = ("train", "test")


@dataclass
class Metrics(Expected):
    """`scored_shares` has, for each group, the share of the test rows that its metrics are of."""

    scored_shares: dict[tuple[Any, ...], float] = field(default_factory=dict)


def metric_rows(
    split: str, names: tuple[str, ...], n: int, measures: Measures, unit: float = 1
) -> Iterator[Row]:
    """What `measures` lacks is NULL. `unit` is the size of the target."""
    for name in names:
        value, baseline = (n, n) if name == "n" else measures.get(name, (math.nan, math.nan))
        scale = unit if name in ("rmse", "mae") else 1
        pair = {"value": approx_or_null(value, scale), "baseline": approx_or_null(baseline, scale)}
        yield {"split": split, "metric": name} | pair


def error_measures(y: Array, fits: Array, w: Array, mean: float | Array) -> Measures:
    def measure(errors: Array) -> tuple[float, float, float]:
        squares = np.average(errors**2, weights=w)
        r_squared = 1 - squares / spread if varies else math.nan
        return math.sqrt(squares), np.average(np.abs(errors), weights=w), r_squared

    plain = y - mean
    spread = np.average((plain - np.average(plain, weights=w)) ** 2, weights=w)
    varies = spread > 1e-12 * np.average(plain**2, weights=w) + 1e-60
    pairs = zip(measure(y - fits), measure(plain), strict=True)
    return dict(zip(("rmse", "mae", "r_squared"), pairs, strict=True))


def log_loss(chances: Array, w: Array) -> float:
    """`chances` are those of what happened."""
    return -float(np.average(np.log(np.maximum(chances, np.finfo(float).eps)), weights=w))


def is_unmet(spec: TrainedSpec, metrics: Metrics) -> bool:
    """Whether the script should stop for `require`."""
    for row in metrics.rows:
        if row["split"] == "test" and (bounds := (spec.require or {}).get(row["metric"])):
            key = tuple(row[name] for name in spec.group_keys)
            share = 1 if row["metric"] == "n" else metrics.scored_shares.get(key, 1)
            if row["value"] is None or share < 0.5:
                return True
            value, baseline = row["value"].value, (row["baseline"] or row["value"]).value
            on_all_rows = value + (1 - share) * (baseline - value)
            if not all(bounds.lowest <= v <= bounds.highest for v in (value, on_all_rows)):
                return True
    return False
