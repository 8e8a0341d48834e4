"""`auto`: clean a run, find its seasons, and weigh simple forecasts by their tests."""

from typing import NamedTuple

import numpy as np

from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.auto import candidates
from sqlgen.verification.reference.forecast.auto.candidates import Adjusted
from sqlgen.verification.reference.forecast.auto.cleaning import (
    largest_step,
    last_step,
    life_of,
    outliers_of,
)
from sqlgen.verification.reference.forecast.auto.pace import (
    MEMORY,
    OUT_OF_SEASON,
    pace_of,
    profile_lengths,
)
from sqlgen.verification.reference.forecast.auto.seasons import season_of
from sqlgen.verification.reference.forecast.auto.year import year_of
from sqlgen.verification.reference.forecast.fit import TREND_PERIODS, Fit, Note, Past, around
from sqlgen.verification.reference.forecast.periods import period_text


class _Blend(NamedTuple):
    forecast: Array
    growth: Array
    doubt: Array
    noise: tuple[int, float]
    parameters: dict[str, float]


def auto(past: Past, first_period: int, horizon: int, spec: ForecastSpec) -> Fit:
    pace, profiles = pace_of(spec), profile_lengths(spec)
    y = past.y if past.is_signed else np.maximum(past.y, 0)
    launch, silence = life_of(y, spec)
    x, known, lift = y[launch:].copy(), past.known[launch:].copy(), 20 * past.size * past.is_signed
    rescaled, ratio = (0, 1.0) if past.is_signed else largest_step(x, spec)
    ratios = np.where(np.arange(len(x)) < rescaled, ratio, 1)
    x *= ratios
    outliers = outliers_of(x, known, past.is_signed, spec)
    x[list(outliers)], known[list(outliers)] = list(outliers.values()), False
    x, n, first_period = x + lift, len(x), first_period + launch

    year = year_of(x, known, range(first_period, first_period + n + horizon), spec)
    known &= year.factors[:n] >= OUT_OF_SEASON
    memory = max(MEMORY, 8 * max(profiles, default=0), pace.year * spec.has_year)
    kept = max(30 * max(spec.counted_seasons, default=0), pace.origins * pace.stride + memory)
    old = max(n - kept, 0)
    counted, blind = np.ones(n + horizon), year.factors[old:n].copy()
    is_seasonal = year.leak > 0.02
    for m in spec.counted_seasons:
        levelled = x / np.maximum(year.factors[:n], OUT_OF_SEASON)
        if season := season_of(levelled[old:], known[old:], counted[old:n], m):
            counted = counted * season.cycle[(np.arange(n + horizon) - n) % m]
            blind, is_seasonal = blind * season.blind, True
    factors = counted * year.factors

    is_sure = known & (factors[:n] >= 0.3)
    levels = np.where(is_sure, x / np.maximum(factors[:n], 0.3) - lift, np.nan)
    step = None if year.is_closed else last_step(levels[old:], n, spec)
    start = 0 if year.is_closed else max(rescaled, 0 if step is None else old + step)
    flat_memory = pace.year if year.is_closed else None
    moves = year.factors if spec.counted_seasons else np.ones(n + horizon)
    run = Adjusted(
        x[old:], known[old:], factors[old:], moves[old:], start - old, profiles, flat_memory
    )
    blend = _blend(run, blind, n, spec)

    def note(code: str, position: int, count: int) -> Note:
        return Note(code, period_text(first_period + position, spec), count)

    def since_launch(values: Array) -> Array:
        return np.concatenate([np.full(launch, np.nan), values])

    exposure = around(factors[:n], pace.level)
    level = around(x, pace.level) / np.where(exposure > 1e-6, exposure, np.nan) / ratios
    is_open = (factors[n:] > 0) & (silence == 0)
    seasonality = "additive" if past.is_signed else "multiplicative"
    return Fit(
        "combination" if len(y) >= TREND_PERIODS else "ses",
        "ok" if n >= TREND_PERIODS else "too_short",
        fitted=since_launch(np.nan_to_num(level * factors[:n]) - lift),
        errors=np.empty(0),
        forecast=is_open * (blend.forecast - lift),
        growth=is_open * blend.growth * (1 + (2.5 if spec.unit == "week" else 1) * year.leak),
        doubt=blend.doubt,
        seasonality=seasonality if is_seasonal else "none",
        parameters=blend.parameters,
        components={
            "level": since_launch(level - lift),
            "seasonal": since_launch(level * (factors[:n] - 1) if lift else factors[:n]),
        },
        noise=blend.noise,
        repairs={launch + t: expected / ratios[t] for t, expected in outliers.items()},
        notes=[
            note("late_launch", 0, launch),
            note("discontinued", n - 1 - silence, silence),
            note("level_shift", start, n - start if start and not silence else 0),
            *(note("outlier", t, 1) for t in outliers),
        ],
    )


def _blend(run: Adjusted, blind: Array, n_alive: int, spec: ForecastSpec) -> _Blend:
    pace, n = pace_of(spec), len(run.x)
    shortest = min(spec.counted_seasons, default=0)
    first_tested = n - n_alive + shortest if n_alive > shortest + 1 else 0
    coming = np.arange(1, len(run.factors) - n + 1)
    ahead = candidates.outlook(run, n, coming, run.factors[n:])
    guesses, times, steps, fades = [ahead.guesses[:, :0]], [], [], []
    for origin in range(1, pace.origins + 1):
        end = n - origin * pace.stride
        tested = [
            t for t in range(max(end, first_tested, 0), min(end + pace.test, n)) if run.known[t]
        ]
        if end - run.start >= 3 and tested:
            own_steps = np.array(tested) - end + 1
            test = candidates.outlook(run, end, own_steps, blind[tested])
            if not np.isnan(test.size):
                guesses.append(test.guesses)
                times += tested
                steps += list(own_steps)
                fades += [0.9**origin] * len(tested)
    tests, truth, tiny = np.hstack(guesses), run.x[times], 1e-10 * run.x.max() + 1e-70

    scores = np.maximum((tests - truth) ** 2 @ np.array(fades), tiny**2)
    is_shut = run.flat_memory is not None and bool(spec.counted_seasons)
    usable = [bool(times) and n_alive > m + 1 and not is_shut for m in run.profiles]
    weights = candidates.priors(usable, ahead.density) * (scores[0] / scores) ** (
        3 if pace.year == 52 else 4
    )
    weights /= weights.sum()
    alpha = float(weights @ candidates.carries(run.profiles))

    def growth(forecast: Array, step: Array) -> Array:
        carried = 1 + 1.5 * (step - 1) * alpha**2 + (step * alpha) ** 2 / n_alive
        grown: Array = (forecast + 0.2 * np.nan_to_num(ahead.size) + tiny) ** 2 * carried
        return grown

    if len(times) >= 6:
        squares = (truth - weights @ tests) ** 2 / growth(weights @ tests, np.array(steps))
        noise = (
            len(times) // (6 if pace.stride == 1 else 2),
            float(np.average(squares, weights=fades)),
        )
    else:
        used = [t for t in range(max(run.start, 0), n) if run.known[t] and run.factors[t] > 0]
        z = run.x[used] / run.factors[used]
        df = max(len(z) - 1, 0)
        noise = df, np.mean(np.diff(z) ** 2) / (1.2 * z.mean() + 1e-70) ** 2 if df else np.nan
    forecast = weights @ ahead.guesses
    doubt = 1.5 * weights @ (ahead.guesses - forecast) ** 2
    doubt += (np.nan_to_num(ahead.drift) * coming) ** 2
    parameters = {"alpha": alpha} | ({} if np.isnan(ahead.drift) else {"slope": ahead.drift})
    return _Blend(forecast, growth(forecast, coming.astype(float)), doubt, noise, parameters)
