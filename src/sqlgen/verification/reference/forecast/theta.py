"""The Theta method."""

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

_ALPHAS = (0.1, 0.2, 0.3, 0.5, 0.75, 1.0)


def theta(y: Array, horizon: int, spec: ForecastSpec, size: float) -> Fit:
    n, is_long = len(y), len(y) >= TREND_PERIODS
    seasonality, effects = _seasons(y, spec.season, size) if is_long else ("none", np.zeros(1))
    effects = np.resize(effects, n + horizon)
    factor = effects if seasonality == "multiplicative" else np.ones(n + horizon)
    shift = effects * (seasonality == "additive")
    z = (y - shift[:n]) / factor[:n]

    drift = line_through(z)[1] / 2 if is_long else 0.0
    alphas = np.array(_ALPHAS if spec.alpha is None else [spec.alpha])
    tracks = np.full((n + 1, len(alphas)), z[:3].mean() - 2 * drift)
    for t, value in enumerate(z):
        tracks[t + 1] = alphas * value + (1 - alphas) * (tracks[t] + drift)
    best = first_best(((z[:, None] - tracks[:-1] - drift) ** 2).sum(axis=0), size)
    alpha, levels, steps = float(alphas[best]), tracks[:, best], np.arange(1, horizon + 1)
    return Fit(
        "theta" if is_long else "ses",
        "ok" if is_long else "too_short",
        fitted=(levels[:-1] + drift) * factor[:n] + shift[:n],
        errors=z - levels[:-1] - drift,
        forecast=(levels[-1] + drift * steps) * factor[n:] + shift[n:],
        growth=smoothing_growth(np.full(horizon, alpha), alpha, n) * factor[n:] ** 2,
        doubt=(drift * steps * factor[n:]) ** 2,
        n_parameters=2 if seasonality == "none" else spec.season + 1,
        seasonality=seasonality,
        parameters={"alpha": alpha} | ({"slope": 2 * drift} if is_long else {}),
        components={"level": levels[:-1], "trend": np.full(n, drift)}
        | ({} if seasonality == "none" else {"seasonal": effects}),
    )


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
