"""One fit: a series, or its periods up to the origin of a back-test."""

from dataclasses import replace

import numpy as np
from scipy import stats

from sqlgen.table import Row
from sqlgen.verification.expected import Approx, approx_or_null
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.auto import auto
from sqlgen.verification.reference.forecast.drivers import driver_effects
from sqlgen.verification.reference.forecast.fit import COMPONENTS, Fit, Note, Past
from sqlgen.verification.reference.forecast.history import Series, baseline
from sqlgen.verification.reference.forecast.holidays import (
    Sightings,
    Term,
    shared_effects,
    sightings_of,
    without_holidays,
)
from sqlgen.verification.reference.forecast.holt_winters import holt_winters
from sqlgen.verification.reference.forecast.periods import period_value
from sqlgen.verification.reference.forecast.simple import croston, seasonal_naive, trend_seasonal
from sqlgen.verification.reference.forecast.theta import theta

_METHODS = {
    "theta": theta,
    "holt_winters": holt_winters,
    "croston": croston,
    "seasonal_naive": seasonal_naive,
    "trend_seasonal": trend_seasonal,
}


class Run:
    """The fit of a series' first n periods. A value is its baseline * factor + shift."""

    def __init__(self, series: Series, n: int, horizon: int, terms: dict[int, Term]) -> None:
        self.series, self.n, self.spec = series, n, series.spec
        self.actual, self.known = series.filled(n)
        self.size = float(np.abs(self.actual).max())
        self.terms = [terms.get(series.first + t) for t in range(n + horizon)]
        self.factors, self.shifts = np.ones(n + horizon), np.zeros(n + horizon)
        self.effects: list[Row] = []
        self.notes: list[Note] = []
        self.is_signed = self._is_signed()
        self.plain = self._without_drivers(horizon)
        self.sightings = sightings_of(self.plain, self.terms, self.spec) if terms else None

    def finish(self, borrowed: dict[Term, float]) -> None:
        """`borrowed` holds the effects that other runs have seen."""
        if self.sightings:
            self._take_out_holidays(self.sightings, {} if self.is_signed else borrowed)
        is_sparse = self.spec.method == "auto" and 2 * np.count_nonzero(self.actual) < self.n
        keeps_peaks = is_sparse or self.spec.method == "croston"
        self.y = baseline(self.plain.y, 0 if keeps_peaks else self.spec.despike)
        self.fit = self._fit(len(self.terms) - self.n)
        self.notes += self.fit.notes
        if self.sightings and self.spec.unit in ("hour", "day"):
            for term, forecast in zip(self.terms[self.n :], self.fit.forecast, strict=False):
                is_new = term and not term.shift and term not in self.sightings.effects
                if is_new and abs(forecast) > 1e-9 * self.size:
                    self.notes.append(Note("unseen_holiday", str(term), 1))

    def forecasts(self) -> list[Row]:
        floor = -np.inf if self.is_signed else 0
        floor = floor if self.spec.floor is None else self.spec.floor
        coming = slice(self.n, self.n + len(self.fit.forecast))
        forecast = self.fit.forecast * self.factors[coming] + self.shifts[coming]
        forecast = np.maximum(np.where(np.abs(forecast) < 1e-12 * self.size, 0, forecast), floor)
        margin = self._margins() * self.factors[coming]
        columns = {
            "forecast": forecast,
            "lower": np.maximum(forecast - margin, floor),
            "upper": forecast + margin,
        }
        return [
            {"period": self.period(self.n + h), "step": h + 1} | self._numbers(columns, h)
            for h in range(len(forecast))
        ]

    def history(self) -> list[Row]:
        n, repaired = self.n, self.y.copy()
        repaired[list(self.fit.repairs)] = list(self.fit.repairs.values())
        columns = {
            "actual": np.where(self.known | (self.spec.gaps != "zero"), self.actual, np.nan),
            "baseline": repaired,
            "fitted": self.fit.fitted * self.factors[:n] + self.shifts[:n],
        }
        columns |= {name: self.fit.components.get(name, np.full(n, np.nan)) for name in COMPONENTS}
        return [
            {"period": self.period(t)}
            | self._numbers(columns, t)
            | ({"holiday": str(term) if term else None} if self.spec.holidays else {})
            for t, term in enumerate(self.terms[:n])
        ]

    def period(self, position: int) -> object:
        return period_value(self.series.first + position, self.spec)

    def _is_signed(self) -> bool:
        n_negative, floor = int(np.sum(self.actual < 0)), self.spec.floor
        is_rare = self.n >= 8 and self.actual.max() > 0 and n_negative <= max(self.n // 20, 1)
        if is_rare and floor is None:
            self.notes.append(Note("negative_periods", self.spec.value, n_negative))
        return n_negative > 0 and not (is_rare and (floor or 0) >= 0)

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

    def _list_effect(self, term: str, share: float, units: float) -> None:
        size, unit = (Approx(units, self.size), "units")
        if not self.is_signed:
            size, unit = Approx(100 * share, 100), "percent"
        self.effects.append({"term": term, "estimate": approx_or_null(*size), "unit": unit})

    def _fit(self, horizon: int) -> Fit:
        if self.spec.method == "auto":
            fit = auto(self.plain._replace(y=self.y), self.series.first, horizon, self.spec)
        else:
            fit = _METHODS[self.spec.method](self.y, horizon, self.spec, self.size)
        if self.n == 1:
            return replace(fit, method="naive", status="too_short", forecast=self.y[[0] * horizon])
        return fit

    def _margins(self) -> Array:
        fit = self.fit
        df, variance = fit.noise or self._noise()
        spikes = np.mean((self.plain.y - self.y) ** 2)
        spread = np.sqrt(variance * fit.growth + fit.doubt + spikes)
        margins = stats.t.isf(self.spec.significance / 2, df) * spread
        is_certain = (fit.growth == 0) & (self.spec.method == "auto")
        return np.where(is_certain, 0, np.maximum.accumulate(np.where(is_certain, 0, margins)))

    def _noise(self) -> tuple[int, float]:
        known = ~np.isnan(self.fit.errors)
        df = int(known.sum()) - self.fit.n_parameters
        if df <= 0:
            return self.n - 1, float(np.mean(np.diff(self.y) ** 2)) if self.n > 1 else np.nan
        ages = np.arange(1, self.n + 1)[known]
        return df, np.average(self.fit.errors[known] ** 2, weights=ages) * known.sum() / df

    def _numbers(self, columns: dict[str, Array], position: int) -> Row:
        return {
            name: approx_or_null(values[position], self.size) for name, values in columns.items()
        }


def finish_together(runs: list[Run]) -> None:
    borrowed = shared_effects([r.sightings for r in runs if r.sightings and not r.is_signed])
    for run in runs:
        run.finish(borrowed)
