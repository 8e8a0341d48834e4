"""A run of a named method, which takes the effects out before it fits."""

from dataclasses import replace

import numpy as np
from scipy import stats

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.drivers import driver_effects
from sqlgen.verification.reference.forecast.fit import Fit, Past
from sqlgen.verification.reference.forecast.history import Series, baseline
from sqlgen.verification.reference.forecast.holidays import (
    Sightings,
    shared_effects,
    sightings_of,
    without_holidays,
)
from sqlgen.verification.reference.forecast.holt_winters import holt_winters
from sqlgen.verification.reference.forecast.run import Run
from sqlgen.verification.reference.forecast.simple import croston, seasonal_naive, trend_seasonal
from sqlgen.verification.reference.forecast.theta import theta
from sqlgen.verification.reference.holidays import HolidayBook, Term
from sqlgen.verification.reference.notes import Note

_METHODS = {
    "theta": theta,
    "holt_winters": holt_winters,
    "croston": croston,
    "seasonal_naive": seasonal_naive,
    "trend_seasonal": trend_seasonal,
}


class NamedRun(Run):
    """A value is its baseline * factor + shift."""

    def __init__(self, series: Series, n: int, horizon: int, holidays: HolidayBook) -> None:
        super().__init__(series, n, horizon, holidays)
        self.factors, self.shifts = np.ones(n + horizon), np.zeros(n + horizon)
        self.plain = self._without_drivers(horizon)
        self.sightings = sightings_of(self.plain, self.terms, self.spec) if holidays.days else None

    def finish(self, borrowed: dict[Term, float]) -> None:
        """`borrowed` holds the effects that other runs have seen."""
        if self.sightings:
            self._take_out_holidays(self.sightings, {} if self.is_signed else borrowed)
        self.y = baseline(self.plain.y, 0 if self.spec.method == "croston" else self.spec.despike)
        self.fit = fit = self._fit(self.horizon)
        self.summary = {"status": fit.status, "method": fit.method, "seasonality": fit.seasonality}
        self.parameters, self.coming, self.errors = fit.parameters, self._forecast(), fit.errors
        fitted = fit.fitted * self.factors[: self.n] + self.shifts[: self.n]
        self.past = {"baseline": self.y, "fitted": fitted, **fit.components}
        if self.sightings and self.spec.unit in ("hour", "day"):
            for term, forecast in zip(self.terms[self.n :], fit.forecast, strict=False):
                is_new = term and not term.shift and term not in self.sightings.effects
                if is_new and abs(forecast) > 1e-9 * self.size:
                    self.notes.append(Note("unseen_holiday", str(term), 1))

    def _forecast(self) -> dict[str, Array]:
        forecast = self.fit.forecast * self.factors[self.n :] + self.shifts[self.n :]
        forecast = np.where(np.abs(forecast) < 1e-12 * self.size, 0, forecast)
        forecast, margin = (
            np.maximum(forecast, self.floor),
            self._margins() * self.factors[self.n :],
        )
        return {
            "forecast": forecast,
            "lower": np.maximum(forecast - margin, self.floor),
            "upper": forecast + margin,
        }

    def _without_drivers(self, horizon: int) -> Past:
        past, n = Past(self.actual, self.known, self.is_signed, self.size), self.n
        if self.spec.drivers:
            effects, slopes, notes = driver_effects(self.series, past, horizon)
            self._apply(np.exp(np.clip(effects, -20, 20)), effects)
            self.notes += notes
            past = past._replace(y=(past.y - self.shifts[:n]) / self.factors[:n])
            for driver, slope in zip(self.spec.drivers, slopes, strict=True):
                self._list_effect(driver.name, np.expm1(np.clip(slope, -200, 200)), slope)
        return past

    def _take_out_holidays(self, own: Sightings, borrowed: dict[Term, float]) -> None:
        known = borrowed | own.effects
        effects = np.array([known.get(t, own.common[t.shift]) if t else 0.0 for t in self.terms])
        self._apply(np.maximum(1 + effects, 0), effects)
        self.plain = without_holidays(self.plain, effects[: self.n], own.usual)
        for term, effect in own.effects.items():
            self._list_effect(str(term), effect, effect)

    def _apply(self, factors: Array, shifts: Array) -> None:
        if self.is_signed:
            self.shifts += shifts
        else:
            self.factors *= factors

    def _fit(self, horizon: int) -> Fit:
        fit = _METHODS[self.spec.method](self.y, horizon, self.spec, self.size)
        if self.n == 1:
            return replace(fit, method="naive", status="too_short", forecast=self.y[[0] * horizon])
        return fit

    def _margins(self) -> Array:
        fit = self.fit
        df, variance = self._noise()
        spikes = np.mean((self.plain.y - self.y) ** 2)
        spread = np.sqrt(variance * fit.growth + fit.doubt + spikes)
        return np.maximum.accumulate(stats.t.isf(self.spec.significance / 2, df) * spread)

    def _noise(self) -> tuple[int, float]:
        known = ~np.isnan(self.fit.errors)
        df = int(known.sum()) - self.fit.n_parameters
        if df <= 0:
            return self.n - 1, float(np.mean(np.diff(self.y) ** 2)) if self.n > 1 else np.nan
        ages = np.arange(1, self.n + 1)[known]
        return df, np.average(self.fit.errors[known] ** 2, weights=ages) * known.sum() / df


def finish_together(runs: list[NamedRun]) -> None:
    borrowed = shared_effects([r.sightings for r in runs if r.sightings and not r.is_signed])
    for run in runs:
        run.finish(borrowed)
