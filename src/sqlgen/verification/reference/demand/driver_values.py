"""What each driver's values mean."""

import math
from typing import NamedTuple

import numpy as np

from sqlgen.demand import tuning
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.subject import Subject


class Departures(NamedTuple):
    """How far each value lies from the usual one, in the driver's `size`."""

    x: Array
    size: float
    n_far: int


def departures_of(values: Array, n: int, pace: tuning.Pace) -> Departures:
    past = _without_typos(values[:n][~np.isnan(values[:n])])
    if not len(past):
        return Departures(np.zeros(len(values)), np.nan, 0)
    usual = np.percentile(past[-max(pace.silence, pace.test, 5) :], 50, method="lower")
    low, high, size = past.min(), past.max(), np.abs(past).max() or 1.0
    is_coming = np.arange(len(values)) >= n
    slack = is_coming * (high - low if high - low > 1e-9 * size else size) + 1e-9 * size
    is_far = (values < low - slack) | (values > high + slack)
    limited = np.where(is_far & ~is_coming, np.nan, np.clip(values, low - slack, high + slack))
    return Departures(np.nan_to_num(limited - usual) / size, size, int(is_far.sum()))


def find_closings(subjects: list[Subject]) -> None:
    for j in subjects[0].drivers if subjects else ():
        for value in (1, 0):
            counts = {s: found for s in subjects if (found := _evidence(s, j, value))}
            is_general = not any(n_sales for n_sales, _ in counts.values())
            pooled = sum(proof for _, proof in counts.values())
            for subject, (n_sales, proof) in counts.items():
                if not n_sales and (pooled if is_general else proof) > tuning.PROOF:
                    subject.closings[j] = value


def _without_typos(values: Array) -> Array:
    trimmed = 2 + len(values) // 100
    inner = np.sort(values)[trimmed:-trimmed]
    if not len(inner):
        return values
    width = max(inner[-1] - inner[0], tuning.SMALL_CHANGE * abs(inner[-1])) or np.inf
    distance = np.abs(values - (inner[0] + inner[-1]) / 2) / width
    return np.asarray(values[distance < tuning.TYPO_RANGES + 1e-6])


def _evidence(subject: Subject, j: int, value: int) -> tuple[int, float] | None:
    """The periods with this value that had sales, and the proof if none had."""
    fact = subject.facts[j]
    counts = fact.is_listed[: subject.n] & (subject.exposure > 0)
    if not counts.any():
        return None
    x, has_sold = fact.values[: subject.n][counts], subject.y[counts] != 0
    others = has_sold[(x != value) & ~np.isnan(x)]
    chance_of_none = ((~others).sum() + 1) / (len(others) + 1)
    return int(has_sold[x == value].sum()), -int((x == value).sum()) * math.log(chance_of_none)
