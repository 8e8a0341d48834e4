"""The season of the year, by calendar day."""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.auto.pace import OUT_OF_SEASON, pace_of
from sqlgen.verification.reference.forecast.fit import Flags, around
from sqlgen.verification.reference.forecast.periods import first_day


class Year(NamedTuple):
    """`factors` are for the run's periods and its forecast's."""

    factors: Array
    leak: float = 0.0
    is_closed: bool = False


class _Part(NamedTuple):
    """All but `noise` are by the day of the year."""

    effect: Array
    counts: Array
    trust: Array
    noise: float


def year_of(x: Array, known: Flags, periods: range, spec: ForecastSpec) -> Year:
    if not spec.has_year or len(x) < 1.25 * pace_of(spec).year:
        return Year(np.ones(len(periods)))
    slots = np.array([_day_of_year(first_day(period, spec)) for period in periods])
    days, is_weekly = slots[: len(x)], spec.unit == "week"
    if spec.unit == "hour":
        _, starts, counts = np.unique(
            np.array(periods[: len(x)]) // 24, return_index=True, return_counts=True
        )
        x, known = np.add.reduceat(x, starts) / counts, np.logical_and.reduceat(known, starts)
        days = days[starts]
    length, reach = (52, 1) if is_weekly else (364, 7)
    ages = np.arange(len(x))[::-1]
    usual, tiny = _level(x[::-1], length)
    usual, tiny = usual[::-1], tiny[::-1]
    with np.errstate(all="ignore"):
        if not is_weekly:
            means = np.bincount(ages % 7, x) / np.bincount(ages % 7)
            usual = usual * (means / means.mean())[ages % 7]
        ratios = np.where(known & (usual > tiny), x / usual, np.nan)
        totals = around(usual, reach)
        broad = np.where(totals > tiny, around(x, reach) / totals, np.nan) - 1

    distances = np.abs(np.arange(365)[:, None] - days)
    distances = np.minimum(distances, 365 - distances)
    kernel = np.maximum(1 - distances / 7, 0) ** 3 if is_weekly else 1.0 * (distances == 0)
    weights, is_near = kernel * 0.8 ** (ages // length), distances <= (3 if is_weekly else 0)
    wide = _part(broad, weights, is_near, is_broad=True, doubts_own=True)
    sharp = _part(ratios - 1 - broad, weights, is_near, is_broad=False, doubts_own=not is_weekly)

    reached = (kernel > 0) & ~np.isnan(ratios)
    has_ratio, squares = reached.any(axis=1), reached @ np.nan_to_num(ratios) ** 2
    mean_square = np.sum(squares[has_ratio] / reached.sum(axis=1)[has_ratio]) / max(
        has_ratio.sum(), 1
    )
    is_steady = sharp.noise < 0.4 * mean_square
    factors = np.maximum(1 + wide.trust * wide.effect + is_steady * sharp.trust * sharp.effect, 0)
    is_shut = (squares == 0) & (sharp.counts > 1) & (wide.trust > 0.7)
    factors[is_shut & (is_steady | (wide.effect < -0.99))] = 0
    leaks = wide.trust / np.maximum(wide.counts, 1)
    leaks += is_steady * sharp.trust / np.maximum(sharp.counts, 1)
    is_closed = bool(np.sum(factors < OUT_OF_SEASON) > 365 / 4)
    return Year(factors[slots], leaks[(kernel > 0).any(axis=1)].mean(), is_closed)


def _day_of_year(day: date) -> int:
    return date(2001, day.month, 1).timetuple().tm_yday + day.day - 2


def _level(x: Array, length: int) -> tuple[Array, Array]:
    """Of values that run back in time: their level, and what is too small to count beside it."""
    n = len(x)
    starts = np.array([0, n - length]) if n < 2 * length else length * np.arange(n // length)
    means = np.array([x[start : start + length].mean() for start in starts])
    centres, ages = starts + (length - 1) / 2, np.arange(n)
    segments = np.clip(np.searchsorted(centres, ages) - 1, 0, len(means) - 2)
    newer, older = means[segments], means[segments + 1]
    line = newer + (older - newer) * (ages - centres[segments]) / np.diff(centres)[segments]
    return np.maximum(line, np.minimum(newer, older) / 2), 1e-9 * np.maximum(newer, older)


def _part(
    values: Array, weights: Array, is_near: NDArray[np.bool_], *, is_broad: bool, doubts_own: bool
) -> _Part:
    has_value, values = ~np.isnan(values), np.nan_to_num(values)
    effect = weights @ values / np.maximum(weights @ has_value, 1e-300)
    is_near = is_near & has_value
    counts = is_near.sum(axis=1).astype(float)
    shares, repeats = 1 / np.maximum(counts, 1), counts > 1
    means = is_near @ values * shares
    squares = np.sum(is_near * (values - means[:, None]) ** 2, axis=1)
    noise, signal = 1e-16, 0.0
    if repeats.any():
        noise = max(squares.sum() / np.sum(counts[repeats] - 1), noise)
        signal = np.mean((means**2 - noise * shares)[repeats])
        signal = signal if signal > 0.176 * noise * is_broad else 0.0
    doubt = shares * np.maximum(noise, doubts_own * squares / np.maximum(counts - 1, 1))
    own = repeats * (means**2 - (10 if is_broad and not signal else 5) * doubt)
    strength = np.maximum(signal, own)
    return _Part(effect, counts, strength / (strength + doubt), noise)
