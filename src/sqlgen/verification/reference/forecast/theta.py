"""The Theta method, alone or averaged with a damped trend."""

from itertools import product
from typing import NamedTuple

import numpy as np

from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.fit import (
    TREND_PERIODS,
    Fit,
    first_best,
    line_through,
    smoothing_growth,
)

_THETA_ALPHAS = (0.1, 0.2, 0.3, 0.5, 0.75, 1.0)
_DAMPED_GRID = tuple(product((0.1, 0.3, 0.6, 0.95), (0.05, 0.25), (0.85, 0.95)))


class _Member(NamedTuple):
    """`levels` and `trends` hold the state before each period, and after the last."""

    alpha: float
    beta: float
    phi: float
    levels: Array
    trends: Array


def theta(y: Array, horizon: int, spec: ForecastSpec, size: float) -> Fit:
    n, is_long = len(y), len(y) >= TREND_PERIODS
    seasonality, effects = _seasons(y, spec.season, size) if is_long else ("none", np.zeros(1))
    effects = np.resize(effects, n + horizon)
    factor = effects if seasonality == "multiplicative" else np.ones(n + horizon)
    shift = effects * (seasonality == "additive")
    z = (y - shift[:n]) / factor[:n]

    drift = line_through(z)[1] / 2 if is_long else 0.0
    alphas = _THETA_ALPHAS if spec.alpha is None else (spec.alpha,)
    members = [_smooth(z, [(a, 0, 1) for a in alphas], z[:3].mean() - 2 * drift, drift, size)]
    parameters = {"alpha": members[0].alpha} | ({"slope": 2 * drift} if is_long else {})
    if is_long and spec.method == "auto":
        members.append(damped := _smooth(z, list(_DAMPED_GRID), *line_through(z[:10]), size))
        parameters |= {"alpha": damped.alpha, "beta": damped.beta, "phi": damped.phi}
        parameters |= {"theta_alpha": members[0].alpha}

    steps = np.arange(1, horizon + 1)
    reaches = [(m, np.cumsum(m.phi**steps)) for m in members]
    paths = np.array([m.levels[-1] + reach * m.trends[-1] for m, reach in reaches])
    carries = np.mean([m.alpha * (1 + m.beta * reach) for m, reach in reaches], axis=0)
    level = np.mean([m.levels[:-1] for m in members], axis=0)
    trend = np.mean([m.phi * m.trends[:-1] for m in members], axis=0)
    alpha = float(np.mean([m.alpha for m in members]))
    return Fit(
        "combination" if len(members) > 1 else "theta" if is_long else "ses",
        "ok" if is_long else "too_short",
        fitted=(level + trend) * factor[:n] + shift[:n],
        errors=z - level - trend,
        forecast=paths.mean(axis=0) * factor[n:] + shift[n:],
        growth=smoothing_growth(carries, alpha, n) * factor[n:] ** 2,
        doubt=((drift * steps) ** 2 + paths.var(axis=0)) * factor[n:] ** 2,
        n_parameters=2 if seasonality == "none" else spec.season + 1,
        seasonality=seasonality,
        parameters=parameters,
        components={"level": level, "trend": trend}
        | ({} if seasonality == "none" else {"seasonal": effects}),
    )


def _smooth(
    z: Array, grid: list[tuple[float, float, float]], level: float, trend: float, size: float
) -> _Member:
    alpha, beta, phi = np.array(grid, dtype=float).T
    levels, trends = (np.full((len(z) + 1, len(grid)), start) for start in (level, trend))
    for t, value in enumerate(z):
        levels[t + 1] = alpha * value + (1 - alpha) * (levels[t] + phi * trends[t])
        trends[t + 1] = beta * (levels[t + 1] - levels[t]) + (1 - beta) * phi * trends[t]
    errors = z[:, None] - (levels + phi * trends)[:-1]
    best = first_best((errors**2).sum(axis=0), size)
    return _Member(alpha[best], beta[best], phi[best], levels[:, best], trends[:, best])


def _seasons(y: Array, m: int, size: float) -> tuple[str, Array]:
    n, is_positive = len(y), y.min() > 0
    if m == 1 or n < 2 * m:
        return "none", np.zeros(1)
    window = np.ones(m) if m % 2 else np.convolve(np.ones(m), [0.5, 0.5])
    average = np.pad(np.convolve(y, window / m, "valid"), m // 2, mode="edge")
    detrended = y / average if is_positive else y - average
    by_season = [detrended[season::m] for season in range(m)]
    between = sum(len(d) * (d.mean() - detrended.mean()) ** 2 for d in by_season) / (m - 1)
    within = sum(len(d) * d.var() for d in by_season) / (n - m)
    critical = 1 + 1.5 * np.sqrt(2 / (m - 1) + 2 / (n - m))
    if between <= max(critical * within, 1e-20 * (1 if is_positive else size**2)):
        return "none", np.zeros(1)
    weights = 0.8 ** np.minimum(np.arange(n)[::-1] // m, 100)
    means = np.array([np.average(d, weights=weights[s::m]) for s, d in enumerate(by_season)])
    trust = 1 - within / between
    if is_positive:
        return "multiplicative", np.maximum(1 - trust + trust * means / means.mean(), 1e-6)
    return "additive", trust * (means - means.mean())
