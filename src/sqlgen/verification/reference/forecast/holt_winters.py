"""Holt-Winters in its component form, for many sets of parameters at once."""

from itertools import product

import numpy as np

from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.fit import (
    TREND_PERIODS,
    Fit,
    first_best,
    smoothing_growth,
)

_STRIDES = [0.3 / 2**n for n in range(5)]


def holt_winters(y: Array, horizon: int, spec: ForecastSpec, size: float) -> Fit:
    model = _Model(y, spec, size)
    point = model.search()
    method = "holt_winters" if model.has_seasons else "holt" if model.has_trend else "ses"
    seasonality = "multiplicative" if model.multiplies else "additive"
    seasonality = seasonality if model.has_seasons else "none"
    if point is None:
        unknown, nothing = np.full(len(y), np.nan), np.empty(0)
        return Fit(method, "diverged", unknown, unknown, nothing, nothing, seasonality=seasonality)
    status = "ok" if model.has_seasons or (model.has_trend and spec.season == 1) else "too_short"
    if model.has_seasons and seasonality != spec.seasonality:
        status = "not_positive"

    n, steps = len(y), np.arange(1, horizon + 1)
    alpha, beta, gamma, phi = map(float, model.parameters(point[None])[:, 0])
    levels, trends, seasons, fitted = (states[:, 0] for states in model.smooth(point[None]))
    reach, coming = np.cumsum(phi**steps), np.resize(seasons[n:], horizon)
    carries = alpha * (1 + beta * reach) + gamma * (steps % spec.season == 0)
    scales = (seasons[:n], coming**2) if model.multiplies else (1, 1)
    return Fit(
        method,
        status,
        fitted=fitted,
        errors=(y - fitted) / scales[0],
        forecast=model.combine(levels[n] + reach * trends[n], coming),
        growth=smoothing_growth(carries, max(alpha, 0.1), n) * scales[1],
        doubt=(reach * trends[n] / 2) ** 2,
        n_parameters=spec.season + 1 if model.has_seasons else 2,
        seasonality=seasonality,
        parameters={"alpha": alpha}
        | ({"beta": beta, "phi": phi} if model.has_trend else {})
        | ({"gamma": gamma} if model.has_seasons else {}),
        components={"level": levels, "trend": trends}
        | ({"seasonal": seasons} if model.has_seasons else {}),
    )


class _Model:
    def __init__(self, y: Array, spec: ForecastSpec, size: float) -> None:
        self.y, self.spec, self.size = y, spec, size
        n, m = len(y), spec.season
        self.has_seasons = m > 1 and n >= 2 * m
        self.has_trend = self.has_seasons or n >= TREND_PERIODS
        self.multiplies = self.has_seasons and spec.seasonality == "multiplicative" and y.min() > 0
        self.combine = np.multiply if self.multiplies else np.add
        self.remove = np.divide if self.multiplies else np.subtract
        self.level, self.trend, self.seasons = float(y[:3].mean()), 0.0, np.zeros(m)
        if self.has_trend:
            span = m if self.has_seasons else min(n // 2, 5)
            early, late = y[: 2 * span].reshape(2, span).mean(axis=1)
            if not (self.multiplies and max(early, late) > 2.1 * min(early, late)):
                self.trend = (late - early) / span
            self.level = y[: 2 * span].mean() - self.trend * (2 * span + 1) / 2
        if self.has_seasons:
            line = self.level + self.trend * np.arange(1, 2 * m + 1)
            self.seasons = self.remove(y[: 2 * m], line).reshape(2, m).mean(axis=0)

    def search(self) -> Array | None:
        """The best point of the unit cube, or None if the recursion explodes at them all."""
        spec = self.spec
        is_free = [spec.alpha is None, spec.beta is None, spec.gamma is None and spec.season > 1]
        is_free.append(spec.damped and spec.phi is None)
        options = [(0, -1, 1) if free else (0,) for free in reversed(is_free)]
        moves = np.array(list(product(*options)))[:, ::-1]
        centre = np.full(4, 0.5)
        for stride in _STRIDES:
            points = np.clip(centre + stride * moves, 0, 1)
            errors = self.y[:, None] - self.smooth(points)[3]
            is_tame = (np.abs(errors) <= 100 * self.size).all(axis=0)
            if not is_tame.any():
                return None
            squares = np.where(is_tame, errors, np.nan) ** 2
            centre = points[first_best(squares.sum(axis=0), self.size)]
        return centre

    def parameters(self, points: Array) -> Array:
        spec, (a, b, g, p) = self.spec, points.T
        alpha = a**2 * (1 - (spec.gamma or 0)) if spec.alpha is None else spec.alpha + 0 * a
        beta = b**2 if spec.beta is None else spec.beta + 0 * b
        gamma = g**2 * (1 - alpha) if spec.gamma is None else spec.gamma + 0 * g
        phi = 0.8 + 0.18 * p if spec.damped and spec.phi is None else (spec.phi or 1) + 0 * p
        return np.array([alpha, beta * self.has_trend, gamma * self.has_seasons, phi])

    def smooth(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """The levels, trends, seasons and fits, with a column for each point."""
        alpha, beta, gamma, phi = self.parameters(points)
        n, m = len(self.y), self.spec.season
        levels, trends = (np.full((n + 1, len(points)), x) for x in (self.level, self.trend))
        seasons = np.resize(self.seasons, n + m)[:, None] * np.ones(len(points))
        fitted = np.empty((n, len(points)))
        with np.errstate(all="ignore"):
            for t, value in enumerate(self.y):
                base = levels[t] + phi * trends[t]
                fitted[t] = self.combine(base, seasons[t])
                levels[t + 1] = alpha * self.remove(value, seasons[t]) + (1 - alpha) * base
                trends[t + 1] = beta * (levels[t + 1] - levels[t]) + (1 - beta) * phi * trends[t]
                learnt = gamma * self.remove(value, base) + (1 - gamma) * seasons[t]
                is_wild = self.multiplies & (fitted[t] <= value / 10)
                seasons[t + m] = np.where(is_wild, seasons[t], learnt)
        return levels, trends, seasons, fitted
