"""What each simple method forecasts from one origin."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.auto.pace import MEMORY
from sqlgen.verification.reference.forecast.fit import TREND_PERIODS, Flags

_LEVEL_FADES = (0.2, 0.6, 0.8, 0.92, 0.98)
# Each line's fade and damping.
_LINES = ((0.5, 0.9), (0.93, 1.0))
_PROFILE_FADES = (0.01, 0.6, 0.85)


class Adjusted(NamedTuple):
    """Recent values. The factors go on into the forecast. The present level begins at `start`."""

    x: Array
    known: Flags
    factors: Array
    # What moves a profile from one cycle to the next.
    year_factors: Array
    start: int
    profiles: list[int]
    # A run that is long out of season has a level from this many periods, which all weigh the same.
    flat_memory: int | None


class Outlook(NamedTuple):
    """`guesses` has a row for each candidate."""

    guesses: Array
    drift: float
    size: float
    density: float


def carries(profiles: list[int]) -> Array:
    """The share of an error that each candidate carries on."""
    levels = [1 - fade for fade in _LEVEL_FADES for _ in range(2)]
    cycles = [(1 - fade) / m**0.5 for m in profiles for fade in _PROFILE_FADES]
    return np.round([*levels, *(2 * (1 - fade) for fade, _ in _LINES), *cycles], 4)


def priors(usable_profiles: list[bool], density: float) -> Array:
    cycles = np.repeat(usable_profiles, len(_PROFILE_FADES))
    plain = np.concatenate([np.ones(2 * len(_LEVEL_FADES) + len(_LINES)), 3 * cycles])
    return np.asarray(plain * density ** (4 * carries([1] * len(usable_profiles))))


def outlook(run: Adjusted, end: int, steps: NDArray[np.intp], factors: Array) -> Outlook:
    """From the first `end` periods. Its size is NaN if none of them shows the level."""
    times = np.arange(max(end - (run.flat_memory or MEMORY), run.start, 0), end)
    times = times[run.known[times] & (run.factors[times] > 0)]
    levels, exposures = run.x[times] / run.factors[times], run.factors[times]
    ages = (end - 1 - times) * (run.flat_memory is None)
    has_trend = end < len(run.x) or end - run.start >= TREND_PERIODS

    def line(fade: float) -> tuple[float, float, float, float]:
        """The weighted mean, its age, the slope and the share of the variance that it explains."""
        if not len(times):
            return np.nan, np.nan, np.nan, np.nan
        weights = exposures * (fade**ages + 1e-12)
        mean, age = (float(np.average(v, weights=weights)) for v in (levels, ages))
        covariance = np.cov(ages, levels, aweights=weights, ddof=0)
        if not has_trend or covariance[0, 0] <= 0.01:
            return mean, age, 0, 0
        slope = -covariance[0, 1] / covariance[0, 0]
        variance = covariance[1, 1] + 1e-8 * (covariance[1, 1] + mean**2) + 1e-200
        return mean, age, slope, slope**2 * covariance[0, 0] / variance

    overall, _, slope, _ = line(1)
    drift, rows = 0.7 * slope, []
    for fade in _LEVEL_FADES:
        level, age, _, _ = line(fade)
        slowed = drift * level / overall if drift < 0 and level < overall else drift
        rows += [level * factors, (level + slowed * (age + steps)) * factors]
    for fade, damping in _LINES:
        level, age, slope, fit = line(fade)
        reach = np.cumsum(damping ** np.arange(1, steps.max() + 1))[steps - 1]
        rows.append((level + slope * fit**2 * (age + reach)) * factors)
    for m in run.profiles:
        cycles = np.arange(8)
        past = (end - m + (steps - 1) % m)[:, None] - m * cycles
        is_known, past = (past >= 0) & run.known[np.maximum(past, 0)], np.maximum(past, 0)
        for fade in _PROFILE_FADES:
            weights = is_known * fade**cycles
            exposure = np.where(
                is_known.any(axis=1), np.sum(weights * run.year_factors[past], 1), 1
            )
            means = np.sum(weights * run.x[past], 1) / exposure * run.year_factors[end + steps - 1]
            rows.append(np.where(is_known.any(axis=1), means, rows[0]))
    guesses = np.maximum(np.nan_to_num(np.array(rows)), 0)
    density = (np.count_nonzero(run.x[times]) + 1) / (len(times) + 1)
    return Outlook(guesses, drift, run.x[times].mean() if len(times) else np.nan, density)
