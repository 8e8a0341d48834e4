"""`auto`: the runs of a forecast in the demand engine."""

from datetime import date
from typing import Any

import numpy as np

from sqlgen.demand import tuning
from sqlgen.demand.grains import FISCAL, MOVING
from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import Facts
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand import fit_together
from sqlgen.verification.reference.demand.blend import Blend
from sqlgen.verification.reference.demand.cohorts import cohorts_of, pull_members
from sqlgen.verification.reference.demand.driver_notes import is_plan_empty
from sqlgen.verification.reference.demand.facts import FactBook, Key
from sqlgen.verification.reference.demand.lending import lend
from sqlgen.verification.reference.demand.noting import holiday_effects, notes_on
from sqlgen.verification.reference.demand.products import Product
from sqlgen.verification.reference.demand.quantiles import Shapes
from sqlgen.verification.reference.demand.subject import Subject, ratio, windows
from sqlgen.verification.reference.forecast.distribution import add_errors, outcomes_of
from sqlgen.verification.reference.forecast.edges import Edges
from sqlgen.verification.reference.forecast.explain import components_of
from sqlgen.verification.reference.forecast.history import Series, baseline
from sqlgen.verification.reference.forecast.lengths import lengths_of
from sqlgen.verification.reference.forecast.periods import fiscal_of, period_text, read_moment
from sqlgen.verification.reference.forecast.run import Run
from sqlgen.verification.reference.forecast.totals import parts_of
from sqlgen.verification.reference.notes import Note, Notes


def read_facts(spec: ForecastSpec, database: DuckDB, every: list[Series], edges: Edges) -> FactBook:
    ends = {series.key: series.first + series.length for series in every if series.length}

    def place(facts: Facts, key: Key, time: list[Any]) -> tuple[int, int] | None:
        moment = read_moment(time, spec, facts.source.date_format)
        ahead = 0 if facts.source.path == ("source",) else spec.horizon
        if not moment or key not in ends or moment.period >= ends[key] + ahead:
            return None
        return moment.period, moment.day if edges.has_parts else moment.period

    week_ends = range(7) if spec.calendar else (spec.first_weekday, (spec.first_weekday + 6) % 7)
    return FactBook(
        spec, database, place, edges.usual_dates, week_ends, list(spec.time.parts.values())
    )


class AutoRun(Run):
    def subject(self, book: FactBook, earliest: int) -> Subject:
        """`earliest` is the first period of any series."""
        spec, series, n = self.spec, self.series, self.n
        is_sparse = 2 * np.count_nonzero(self.actual) < n
        self.y = baseline(self.actual, 0 if is_sparse else spec.despike)
        lost = np.array([series.lost.get(series.first + t, 0) for t in range(n)])
        self.notes += [Note("partial_period", self._text(int(t)), 1) for t in np.flatnonzero(lost)]
        self.notes += book.notes_on(series.key)
        last = series.first + n - 1
        # An ordinal is 1 on the engine's day 0.
        offset = date.min.toordinal() * {"day": 1, "hour": 24}.get(spec.unit, 0)
        borrows = series.product and series.product.borrows and not self.is_signed
        added = series.first - earliest if borrows else 0
        return Subject(
            y=np.pad(self.y if self.is_signed else np.maximum(self.y, 0), (added, 0)),
            exposure=np.pad(self.known * (1.0 - lost), (added, 0)),
            horizon=self.horizon,
            last_period=last - offset,
            grain=FISCAL.index(fiscal.unit) if (fiscal := fiscal_of(spec)) else 0,
            lengths=np.ones(0),
            facts=book.facts_of(series.key, last, n + added, self.horizon),
            holidays=self.holidays,
            holiday_period=lambda step: (last + step) // (24 if spec.unit == "hour" else 1),
            pool=book.pool_of(series.key, series.item),
            level_names=book.levels.names,
            n_unseen=series.first - earliest - added if spec.gaps == "zero" else 0,
            lift=tuning.LIFT * self.is_signed * self.size,
            product=series.product and _shifted(series.product, -offset),
            site=series.site,
            n_added=added,
        )

    def finish(self, blend: Blend, shapes: Shapes) -> None:
        self._describe(blend)
        self._fit_the_past(blend)
        self._list_effects(blend)
        self._note(blend)
        self._forecast(blend, shapes)
        self.has_ended = blend.life.subject.has_ended
        self.is_open = blend.life.is_open[blend.life.subject.n_added :]
        if self.spec.explain:
            self.components = components_of(self.spec, blend, self.coming["forecast"])

    def is_closed(self, period: int) -> bool:
        return self.has_ended or bool((self.is_open[period - self.series.first :][:1] < 0.5).any())

    def _describe(self, blend: Blend) -> None:
        life, n = blend.life, self.n
        is_short = life.subject.n - life.launch + 1 < tuning.TREND_PERIODS
        n = n if is_short else life.subject.n
        is_seasonal = np.std(life.factor() / life.driven / life.length, ddof=1) > 0.02 * life.grip
        kind = "additive" if self.is_signed else "multiplicative"
        self.summary = {
            "status": "too_short" if is_short else "ok",
            "method": "naive" if n == 1 else "ses" if n < tuning.TREND_PERIODS else "combination",
            "seasonality": kind if is_seasonal else "none",
        }
        self.parameters = {"alpha": blend.alpha}
        if blend.state:
            self.parameters["slope"] = blend.state.drift * life.size / life.grain.width**2

    def _fit_the_past(self, blend: Blend) -> None:
        life, lift, blip = blend.life, blend.life.subject.lift, blend.life.own_grain.pace.blip
        places = life.step_of(np.arange(1, self.n + 1) + life.subject.n_added) - life.steps[0]

        def by_period(values: Array) -> Array:
            return np.where(places < 0, np.nan, values[np.maximum(places, 0)])

        sold, due = (
            np.nansum(windows(life.weight * values, blip, blip), axis=1)
            for values in (life.y, life.exposure * life.factor())
        )
        level = by_period(ratio(sold, due)) * life.size / life.grain.width
        periods, book = map(life.subject.holiday_period, life.steps.tolist()), self.holidays
        is_fixed = [book.nearest.get(p, 0) == book.layers["sharp"].get(p) for p in periods]
        moved = np.prod([life.driven, *(life.factors.get(n, 1 + 0 * life.y) for n in MOVING)], 0)
        factor = by_period(life.factor())
        effect = by_period(moved * np.where(is_fixed, life.factors.get("sharp", 1), 1))
        season, plain = ratio(factor, effect), ratio(self.y + lift, effect) - lift
        is_outlier = by_period(1.0 * (life.weight == 0) * (life.exposure > 0)) == 1
        repaired = np.where(is_outlier, level * season - lift, np.nan)
        for fallback in (plain, self.y):
            repaired = np.where(np.isnan(repaired), fallback, repaired)
        self.past = {
            "baseline": repaired,
            "fitted": level * factor - lift,
            "level": level - lift,
            "seasonal": level * (season - 1) if lift else season,
        }

    def _list_effects(self, blend: Blend) -> None:
        life, closings = blend.life, blend.life.subject.closings
        level = blend.state.levels[-1] * life.size if blend.state else np.nan
        for j, column in enumerate(self.spec.driver_columns, 1):
            reading, names = column.readings[0], life.subject.level_names
            if reading.level and j == reading.j and j not in names:
                continue
            is_price = reading.driver.kind == "price"
            slope = life.slopes[j - 1] / (1 if is_price else life.departures[reading.j - 1].size)
            share = slope / 100 if is_price else np.expm1(np.clip(slope, -200, 200))
            share = share if life.is_known[j - 1] and j not in closings else np.nan
            name, unit = names.get(j, column.name), "elasticity" if is_price else "percent"
            self._list_effect(name, -1 if closings.get(j) else share, share * level, unit)
        near = set(self.holidays.nearest.values())
        for holiday, (effect, n_seen, _) in holiday_effects(life).items():
            if n_seen and (holiday in near or abs(effect) > tuning.NOTABLE * life.grip):
                self._list_effect(str(holiday), effect, effect * level)

    def _note(self, blend: Blend) -> None:
        life, spec, n = blend.life, self.spec, blend.life.subject.n
        added = life.subject.n_added
        self.notes += notes_on(blend, lambda ahead: self._text(self.n - 1 + ahead))
        if life.starts_late:
            self.notes.append(
                Note("late_launch", self._text(life.launch - 1 - added), life.launch - 1)
            )
        cycle, age = 52 if spec.unit == "week" else spec.season, n - life.launch
        if life.chance_of_return:
            self.notes.append(
                Note("discontinued", self._text(life.last_t - 1 - added), n - life.last_t)
            )
        elif life.own_grain.terms and cycle > 7 and cycle <= age < cycle + cycle // 4:
            self.notes.append(Note("short_history", spec.value, age + 1))

    def _forecast(self, blend: Blend, shapes: Shapes) -> None:
        tail = self.spec.significance / 2
        chances = sorted({round(chance, 14) for chance in (tail, 1 - tail, *self.spec.quantiles)})
        seen = self.actual[self.known]
        is_whole = bool(np.all(np.abs(seen - np.round(seen)) <= 1e-12 * np.abs(seen)))
        mean, values = outcomes_of(blend, shapes, np.array(chances), is_whole)
        mean, values = np.maximum(mean, self.floor), np.maximum(values, self.floor)
        by_chance = dict(
            zip(chances, values * (1 if blend.life.subject.n > 1 else np.nan), strict=True)
        )
        lower, upper = by_chance[round(tail, 14)], by_chance[round(1 - tail, 14)]
        self.coming = {
            "forecast": mean,
            "lower": np.where(lower > mean, np.floor(mean + 1e-6) if is_whole else mean, lower),
            "upper": np.where(upper < mean, np.ceil(mean - 1e-6) if is_whole else mean, upper),
        }
        self.quantiles = {round(c, 14): by_chance[round(c, 14)] for c in self.spec.quantiles}

    def _text(self, position: int) -> str:
        return period_text(self.series.first + position, self.spec)


def _shifted(product: Product, periods: int) -> Product:
    launch = None if product.launch is None else product.launch + periods
    return product._replace(
        launch=launch, opens=product.opens + periods, closes=product.closes + periods
    )


def _reconcile(blends: dict[Run, Blend]) -> None:
    runs, cohorts = {blend: run for run, blend in blends.items()}, []
    for total, parts in parts_of(list(blends)).items():
        for cohort in cohorts_of([blends[run] for run in parts]):
            cohorts.append(cohort)
            for member in cohort.members:
                runs[member].cohorts[total] = cohort
    if any(run.spec.reconciles for run in blends):
        pull_members(cohorts)


def finish_together(runs: list[AutoRun], book: FactBook, earliest: int, notes: Notes) -> None:
    run_of = {run.subject(book, earliest): run for run in runs}
    lend(list(run_of), book.spec)
    for subject, run in run_of.items():
        subject.lengths = lengths_of(run, subject.n, [run_of[other] for other in subject.lenders])
    if all(run.n == run.series.length for run in runs) and is_plan_empty([*run_of], book.spec):
        notes.add((None,) * len(book.spec.group_keys), "empty_plan", "future", bool(runs))
    blends = fit_together(list(run_of), book.spec)
    _reconcile(dict(zip(runs, blends, strict=True)))
    shared = Shapes()
    shapes = [Shapes() if book.spec.is_alone else shared for _ in runs]
    for blend, own in zip(blends, shapes, strict=True):
        add_errors(blend, own)
    for run, blend, own in zip(runs, blends, shapes, strict=True):
        run.finish(blend, own)
