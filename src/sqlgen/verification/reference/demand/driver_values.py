"""What each driver's values mean."""

import math
from typing import NamedTuple

import numpy as np

from sqlgen.demand import tuning
from sqlgen.spec.drivers import Column, Reading
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.subject import Fact, Subject


class Departures(NamedTuple):
    """How far each value lies from the usual one, in the driver's `size`. So does its range."""

    x: Array
    size: float
    n_far: int
    low: float = 0
    high: float = 0


def departures_of(fact: Fact, reading: Reading, n: int, pace: tuning.Pace) -> Departures:
    values = fact.values
    past = _without_typos(values[:n][~np.isnan(values[:n])])
    if not len(past):
        return Departures(np.zeros(len(values)), np.nan, 0)
    recent = np.sort(past[-max(pace.silence, pace.test, 5) :])
    rank = math.ceil(len(recent) * (0.75 if reading.driver.kind == "price" else 0.5))
    usual = float(recent[rank - 1]) if reading.default is None else reading.default
    low, high, size = past.min(), past.max(), np.abs(past).max() or 1.0
    is_coming = np.arange(len(values)) >= n
    slack = is_coming * (high - low if high - low > 1e-9 * size else size) + 1e-9 * size
    is_far = (values < low - slack) | (values > high + slack)
    limited = np.where(is_far & ~is_coming, np.nan, np.clip(values, low - slack, high + slack))
    x = (limited - usual) / size
    if reading.driver.kind == "price":
        x = np.log(np.maximum(limited, low / tuning.UNHEARD_OF) / usual)
    x = np.nan_to_num(x) * fact.covered
    return Departures(x, size, int(is_far.sum()), (low - usual) / size, (high - usual) / size)


def values_of(column: Column, departures: list[Departures]) -> Array:
    own = [departures[reading.j - 1] for reading in column.readings]
    x = np.sum([reading.x for reading in own], axis=0)
    if column.part:
        knots = np.linspace(own[0].low, own[0].high, tuning.CURVE_PARTS + 1)
        knots[0], knots[-1] = -np.inf, np.inf
        low, high = knots[column.part - 1 : column.part + 1]
        x = np.clip(x, low, high) - np.clip(0, low, high)
    return np.asarray(np.sum([np.pad(x, (lag, 0))[: len(x)] for lag in column.lags], axis=0))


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
