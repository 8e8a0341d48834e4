"""The methods that search for no parameter."""

import numpy as np

from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.fit import Fit, line_through


def seasonal_naive(y: Array, horizon: int, spec: ForecastSpec, size: float) -> Fit:
    lag = spec.season if len(y) >= spec.season else 1
    method, status = ("seasonal_naive", "ok") if lag == spec.season else ("naive", "too_short")
    fitted = np.r_[np.full(lag, np.nan), y[:-lag]]
    repeats = np.ceil(np.arange(1, horizon + 1) / lag)
    return Fit(method, status, fitted, y - fitted, np.resize(y[-lag:], horizon), repeats)


def croston(y: Array, horizon: int, spec: ForecastSpec, size: float) -> Fit:
    alpha = 0.1 if spec.alpha is None else spec.alpha
    demands = np.flatnonzero(y)
    amount, wait = (y[demands].mean(), len(y) / len(demands)) if len(demands) else (0.0, 1.0)
    rates = np.full(len(y) + 1, amount / wait)
    for number, t in enumerate(demands):
        amount = alpha * y[t] + (1 - alpha) * amount
        if number:
            wait = alpha * (t - demands[number - 1]) + (1 - alpha) * wait
        rates[t + 1 :] = amount / wait
    rates *= 1 - alpha / 2
    return Fit(
        "croston",
        "ok",
        fitted=rates[:-1],
        errors=y - rates[:-1],
        forecast=np.full(horizon, rates[-1]),
        growth=1 + np.arange(horizon) * alpha**2,
        n_parameters=1,
        parameters={"alpha": alpha},
        components={"level": rates[:-1]},
    )


def trend_seasonal(y: Array, horizon: int, spec: ForecastSpec, size: float) -> Fit:
    n, m, reach = len(y), spec.season, spec.smooth
    smoothed = np.array([y[max(t - reach, 0) : t + reach + 1].mean() for t in range(n)])
    intercept, slope = line_through(smoothed)
    times = np.arange(1, n + horizon + 1)
    trend = intercept + slope * times
    indices = np.ones(m)
    for season in range(m):
        usable = [t for t in range(season, n, m) if abs(trend[t]) > 1e-9 * size]
        if usable and abs(ratio := np.mean(y[usable] / trend[usable])) > 1e-12:
            indices[season] = ratio
    seasonal = np.resize(indices, n + horizon)
    harm = np.sum((y - (trend * seasonal)[:n]) ** 2) - np.sum((y - trend[:n]) ** 2)
    is_stable = indices.min() > 0 and harm <= 0.1 * y @ y
    seasonal = seasonal if is_stable else np.ones(n + horizon)
    values = trend * seasonal
    offsets = (times - times[:n].mean()) ** 2
    return Fit(
        "trend_seasonal",
        "unstable_season" if not is_stable else "too_short" if n < m else "ok",
        fitted=values[:n],
        errors=y - values[:n],
        forecast=values[n:],
        growth=1 + 1 / n + offsets[n:] / (offsets[:n].sum() or np.nan),
        n_parameters=m + 1 if is_stable else 2,
        seasonality="multiplicative" if is_stable else "none",
        parameters={"intercept": intercept, "slope": slope},
        components={"level": trend, "trend": np.full(n, slope), "seasonal": seasonal},
    )
