"""The simple forecasts that `method: forecast` blends. Series run from the last period back."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.order_point.periods import Periods
from sqlgen.verification.reference.order_point.plan import Plan


class Origin(NamedTuple):
    age: int
    horizon: int
    forecasts: Array
    actual: float
    n_seen: float
    dispersion: float
    has_own: bool

    def variance(self, mean: float, periods: float) -> float:
        share = periods / self.n_seen
        return self.dispersion * (mean + self.dispersion * share) * (1 + share)


class Frame:
    """The lengths of one run, in periods."""

    def __init__(self, periods: Periods) -> None:
        self.periods = periods
        self.year, self.short, self.middle, self.long, self.overlap, self.stride = {
            1.0: (364, 35, 112, 728, 28, 13),
            7.0: (52, 5, 16, 104, 4, 2),
        }.get(periods.days, (12, 2, 4, 24, 1, 1))
        self.n = min(periods.age(periods.first_day) + 1, 5 * self.year)
        self.oldest_seasonal = self.n - self.year - self.overlap

    def series(self, plan: Plan) -> Array:
        """Its length is the item's life."""
        start = self.periods.last_day + 1 - math.floor(plan.days)
        series = np.zeros(min(self.periods.age(start) + 1, self.n))
        for day, quantity in plan.orders:
            if (age := self.periods.age(day)) < len(series):
                series[age] += quantity
        return series

    def season(self, all_series: list[Array]) -> Array:
        sold, usual = np.zeros(self.n), np.zeros(self.n)
        for series in all_series:
            counted = len(series) - (len(series) < self.n)
            sold[:counted] += series[:counted] / series[series > 0].mean()
            usual[:counted] += np.mean(series > 0)
        return np.divide(sold, usual, out=np.ones(self.n), where=usual > 0)

    def origins(self, series: Array, season: Array, horizon: int) -> Iterator[Origin]:
        """The oldest comes first, and now last."""
        stride = max(horizon, min(self.stride, self.n // 28))
        for age in reversed([0, *range(horizon, horizon + 28 * stride, stride)]):
            if age > 2 * self.year or horizon <= self.oldest_seasonal < age:
                continue
            if series[age : age + self.long].any() and (
                forecasts := self._forecasts(series, season, horizon, age)
            ):
                actual = series[max(age - horizon, 0) : age].sum()
                n_seen = min(self._exposure(series, age), self.long)
                has_own = self._has_own(series, horizon, age)
                dispersion = self._dispersion(series[age:])
                yield Origin(age, horizon, np.array(forecasts), actual, n_seen, dispersion, has_own)

    def _has_own(self, series: Array, horizon: int, age: int) -> bool:
        return horizon <= self.year and len(series) >= age + self.year + self.overlap

    def _exposure(self, series: Array, age: int) -> float:
        n_sales = np.count_nonzero(series[age : age + self.long])
        wait = 14 / self.periods.days / n_sales if len(series) < self.n else 0
        return float(len(series) - age + wait)

    def _dispersion(self, past: Array) -> float:
        window, before = past[: self.long], np.append(past[1:], 0)[: self.long]
        changes = window - before
        # A fall to nothing belongs to the period before it, which may lie outside the window.
        changes[-1] *= window[-1] > 0
        least = window @ window / window.sum() / len(window)
        about_mean, by_changes = window.var() / window.mean(), changes @ changes / window.sum() / 2
        return math.sqrt((about_mean + least) * (by_changes + least))

    def _forecasts(self, series: Array, season: Array, horizon: int, age: int) -> list[float]:
        past, then = series[age:], age + self.year
        sales = np.flatnonzero(past[: self.long])
        is_seasonal = age <= self.oldest_seasonal and horizon <= self.year
        ahead_then = series[then - horizon : then].sum() if is_seasonal else 0
        if self._is_dormant(sales, min(len(past), self.long)):
            before = series[then : then + self.short].sum()
            return [ahead_then] * 7 if ahead_then * self.short > 2.000001 * before * horizon else []
        exposure = self._exposure(series, age)

        def flat(window: int) -> float:
            return float(past[:window].sum() / min(window, exposure) * horizon)

        def shared(window: int) -> float:
            window = min(window, self.n - then)
            before = season[then : then + min(window, len(past))].mean()
            ahead = season[then - horizon : then].mean()
            return flat(window) * float((ahead + 0.05) / (before + 0.05))

        def own(window: int) -> float:
            before, steady = series[then : then + window], 3 * past[sales].mean()
            return float(
                ahead_then * (past[: len(before)].sum() + steady) / (before.sum() + steady)
            )

        has_own = self._has_own(series, horizon, age)
        seasonal = [shared if is_seasonal else flat, own if has_own else flat]
        forecasts = [flat(window) for window in (self.short, self.middle, self.long)]
        return forecasts + [way(window) for way in seasonal for window in (self.middle, self.long)]

    def _is_dormant(self, sales: np.ndarray, n_known: int) -> bool:
        silence = int(sales[0])
        chance = (len(sales) - 1) / (n_known - silence + 1)
        return silence * self.periods.days >= 56 and (1 - chance) ** silence < math.exp(-12)
