"""One fit: a series, or its periods up to the origin of a back-test."""

import numpy as np

from sqlgen.table import Row
from sqlgen.verification.expected import approx_or_null
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.cohorts import Cohort
from sqlgen.verification.reference.forecast.fit import COMPONENTS
from sqlgen.verification.reference.forecast.history import Series
from sqlgen.verification.reference.forecast.periods import period_value
from sqlgen.verification.reference.holidays import HolidayBook
from sqlgen.verification.reference.notes import Note


class Run:
    """The fit of a series' first n periods. A method fills in the columns of its outputs."""

    def __init__(self, series: Series, n: int, horizon: int, holidays: HolidayBook) -> None:
        self.series, self.n, self.horizon, self.spec = series, n, horizon, series.spec
        self.actual, self.known = series.filled(n)
        self.size = float(np.abs(self.actual).max())
        hours = 24 if self.spec.unit == "hour" else 1
        self.holidays = holidays
        self.terms = [holidays.nearest.get((series.first + t) // hours) for t in range(n + horizon)]
        self.notes: list[Note] = []
        self.is_signed = self._is_signed()
        floor = -np.inf if self.is_signed else 0
        self.floor = floor if self.spec.floor is None else self.spec.floor
        self.summary: Row = {}
        self.parameters: dict[str, float] = {}
        self.past: dict[str, Array] = {}
        self.coming: dict[str, Array] = {}
        self.quantiles: dict[float, Array] = {}
        self.effects: list[Row] = []
        self.components: dict[str, Array] = {}
        # For the intervals of totals: the engine's cohort in each, or a named method's errors.
        self.cohorts: dict[object, Cohort] = {}
        self.errors: Array = np.zeros(0)

    def is_closed(self, period: int) -> bool:
        return False

    def component_rows(self) -> list[Row]:
        return [
            {"period": self.period(self.n + h), "component": name}
            | {"value": approx_or_null(values[h], self.size if name == "level" else 1)}
            for h in range(self.horizon)
            for name, values in self.components.items()
        ]

    def forecasts(self) -> list[Row]:
        return [self.step(h) | self._numbers(self.coming, h) for h in range(self.horizon)]

    def quantile_rows(self) -> list[Row]:
        return [
            self.step(h) | {"quantile": chance} | self._numbers({"value": values}, h)
            for h in range(self.horizon)
            for chance, values in self.quantiles.items()
        ]

    def history(self) -> list[Row]:
        columns = {"actual": np.where(self.known | (self.spec.gaps != "zero"), self.actual, np.nan)}
        for name in ("baseline", "fitted", *COMPONENTS):
            columns[name] = self.past.get(name, np.full(self.n, np.nan))
        return [
            {"period": self.period(t)}
            | self._numbers(columns, t)
            | ({"holiday": str(term) if term else None} if self.spec.holidays else {})
            for t, term in enumerate(self.terms[: self.n])
        ]

    def period(self, position: int) -> object:
        return period_value(self.series.first + position, self.spec)

    def _is_signed(self) -> bool:
        n_negative, floor = int(np.sum(self.actual < 0)), self.spec.floor
        is_rare = self.n >= 8 and self.actual.max() > 0 and n_negative <= max(self.n // 20, 1)
        if is_rare and floor is None:
            self.notes.append(Note("negative_periods", self.spec.value, n_negative))
        return n_negative > 0 and not (is_rare and (floor or 0) >= 0)

    def _list_effect(self, term: str, share: float, units: float, unit: str = "percent") -> None:
        size = approx_or_null(100 * share, 100)
        if self.is_signed:
            size, unit = approx_or_null(units, self.size), "units"
        self.effects.append({"term": term, "estimate": size, "unit": unit})

    def step(self, position: int) -> Row:
        return {"period": self.period(self.n + position), "step": position + 1}

    def _numbers(self, columns: dict[str, Array], position: int) -> Row:
        return {
            name: approx_or_null(values[position], self.size) for name, values in columns.items()
        }
