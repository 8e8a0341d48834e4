"""`method: forecast`: the items and their orders in the demand engine."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import Facts
from sqlgen.verification.reference.demand import fit_together
from sqlgen.verification.reference.demand.blend import Blend
from sqlgen.verification.reference.demand.driver_notes import is_plan_empty
from sqlgen.verification.reference.demand.facts import FactBook
from sqlgen.verification.reference.demand.lending import lend
from sqlgen.verification.reference.demand.noting import notes_on
from sqlgen.verification.reference.demand.products import products_of, read_listings
from sqlgen.verification.reference.demand.subject import Subject, lost_share
from sqlgen.verification.reference.edits import Edit, Edits
from sqlgen.verification.reference.holidays import HolidayBook, unlisted
from sqlgen.verification.reference.notes import Note, Notes
from sqlgen.verification.reference.order_point.periods import Periods
from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.reading import Key, Sources, day_of
from sqlgen.verification.reference.order_point.repairs import History
from sqlgen.verification.reference.order_point.stock import set_stock


class Forecaster:
    """`periods` are those of the whole history."""

    def __init__(
        self, sources: Sources, histories: dict[Key, History], periods: Periods, notes: Notes
    ) -> None:
        self.spec, self.periods, self.notes = sources.spec, periods, notes
        self.keys = {history: key for key, history in histories.items()}

        def place(facts: Facts, key: Key, time: list[Any]) -> tuple[int, int] | None:
            day = day_of(time[0], facts.source.date_format)
            if not day or key not in histories:
                return None
            is_late = facts.source.path == ("orders",) and day > periods.last_day
            return None if is_late else (periods.number(day), day)

        usual_dates = math.ceil(periods.days / periods.row_days)
        self.book = FactBook(self.spec, sources.database, place, usual_dates, (0, 6))
        self.holidays = HolidayBook(
            self.spec,
            sources.database,
            notes,
            periods.unit,
            lambda d: periods.number(d.toordinal()),
        )
        self._database = sources.database
        if self.spec.has_lives:
            self._read_products(sources.database, histories)

    def _read_products(self, database: DuckDB, histories: dict[Key, History]) -> None:
        periods = self.periods
        now = periods.number(periods.last_day) + 1

        def position(day: int) -> float:
            return now + (day - periods.last_day - periods.row_days) / periods.days

        first_sold = {
            key: position(min(history.orders)[0]) if history.orders else None
            for key, history in histories.items()
        }
        products = products_of(read_listings(self.spec, database), first_sold, position, now)
        families = defaultdict(list)
        for key, product in products.items():
            for heir in product.lineage:
                families[heir].append(histories[key])
            histories[key].product = product
            histories[key].relatives = families[product.source or key]
            for note in product.notes(self.spec):
                self.notes.add(key, *note)

    def fit(self, plans: list[Plan]) -> None:
        """Sets the demand of each plan of one run. Only the whole history gets notes."""
        n = self.periods.age(self.periods.first_day) + 1
        stocked = sorted(
            (p for p in plans if p.is_fitted and p.periods.n_held_out < n),
            key=lambda p: self.keys[p.history],
        )
        subjects = list(map(self._subject, stocked))
        lend(subjects, self.spec)
        blends = fit_together(subjects, self.spec)
        if self.spec.overrides and plans and not plans[0].periods.n_held_out:
            keys = (self.keys[plan.history] for plan in stocked)
            self._apply_overrides(dict(zip(keys, zip(stocked, subjects, strict=True), strict=True)))
        set_stock(plans, dict(zip(stocked, blends, strict=True)))
        for plan, life in zip(stocked, (blend.life for blend in blends), strict=True):
            plan.has_ended = life.subject.has_ended
            plan.is_closed = plan.has_ended or life.is_open[life.subject.n - 1] < 0.5
        if not plans or plans[0].periods.n_held_out:
            return
        for plan in plans:
            for period in self._lost(plan):
                self.notes.add(self.keys[plan.history], "partial_period", self.periods.text(period))
        for plan, blend in zip(stocked, blends, strict=True):
            key = self.keys[plan.history]
            for note in [*self._notes_on(blend, plan), *self.book.notes_on(key)]:
                self.notes.add(key, *note)
        if is_plan_empty(subjects, self.spec):
            self.notes.add((None,) * len(self.spec.key_names), "empty_plan", "future")
        if self.spec.holidays and self.spec.holidays.country:
            reach = math.ceil(np.nanmax([0, *(plan.cover for plan in plans)]))
            first, last = self.periods.first_day, self.periods.last_day + reach
            if unlisted(self.spec, date.fromordinal(first), date.fromordinal(last)):
                nobody = (None,) * len(self.spec.key_names)
                self.notes.add(nobody, "holidays_unlisted", self.spec.holidays.country)

    def _apply_overrides(self, items: dict[Key, tuple[Plan, Subject]]) -> None:
        def place(time: list[Any]) -> tuple[int, int] | None:
            day = day_of(time[0], self.spec.overrides_input.date_format)
            return (self.periods.number(day), day) if day else None

        def when(edit: Edit) -> str:
            return str(date.fromordinal(min(filter(None, edit.dates))))

        edits = Edits(self.spec, self._database, [], place, when)
        now = self.periods.number(self.periods.last_day)
        for edit in edits:
            if edit.key in items and edit.period and edit.amount >= 0:
                (plan, subject), step = items[edit.key], edit.period - now
                if 0 < step < subject.closes - subject.n:
                    edit.is_used, plan.overrides[step] = True, edit.amount
        edits.note_unused(self.notes, now)

    def _subject(self, plan: Plan) -> Subject:
        periods, key, item = self.periods, self.keys[plan.history], plan.history.item
        held_out, first = plan.periods.n_held_out, periods.number(periods.first_day)
        last = periods.number(periods.last_day) - held_out
        n, cover = last - first + 1, float(np.nan_to_num(plan.cover)) / periods.days
        horizon = min(max(math.ceil(cover - 1e-9), 1), 1000)
        y, exposure = np.zeros(n), np.ones(n)
        for day, quantity in plan.history.orders:
            if (period := periods.number(day)) <= last:
                y[period - first] += quantity
        blank = set(map(periods.number, item.blank_days))
        known = (periods.number(day) for day, _ in item.lines if blank)
        for period, lost in (self._lost(plan) | dict.fromkeys(blank.difference(known), 1)).items():
            if first <= period <= last:
                exposure[period - first] -= lost
        is_out = plan.given["on_hand"] <= 0 and not held_out
        is_stocked = self.spec.days_in_stock is not None
        return Subject(
            y,
            exposure,
            horizon,
            last,
            grain=[(g.unit, g.width) for g in self.spec.grains].index((periods.unit, 1)),
            lengths=np.array(periods.lengths(first, last) + [1] * horizon, float),
            facts=self.book.facts_of(key, last, n, horizon),
            holidays=self.holidays,
            holiday_period=lambda step: last + step,
            pool=self.book.pool_of(key, key),
            level_names=self.book.levels.names,
            cover=cover,
            product=plan.history.product,
            lead_time=float(np.nan_to_num(plan.lead_time)) / periods.days,
            n_stocked=math.ceil(plan.days / periods.days - 1e-9) if is_stocked else 0,
            out_of_stock=is_out * 183 / periods.days,
        )

    def _lost(self, plan: Plan) -> dict[int, float]:
        """The share of its first and of its last period in which an item was not selling."""
        periods, found = self.periods, dict[int, float]()
        if not plan.dates or periods.row_days > 1 or periods.days == 1:
            return found
        first, last = min(plan.dates), max(plan.dates)
        early = first - (periods.last_day + 1 - math.ceil((periods.age(first) + 1) * periods.days))
        late = periods.last_day - math.ceil(periods.age(last) * periods.days) - last
        ends = (early, periods.days), (late, periods.days)
        shares = lost_share(*ends, plan.dates, plan.periods.last_day, 3)
        for period, share in zip(map(periods.number, (first, last)), shares, strict=True):
            found |= {period: found.get(period, 0) + share} if share else {}
        return found

    def _notes_on(self, blend: Blend, plan: Plan) -> Iterator[Note]:
        life, column = blend.life, self.spec.orders.date
        n, pace = life.subject.n, life.own_grain.pace
        yield from notes_on(
            blend, lambda ahead: self.periods.text(life.subject.last_period + ahead)
        )
        is_selling = plan.rate > 0 and not life.chance_of_return
        if life.is_silent and life.last_t < n and plan.has_stock and is_selling:
            last = self.periods.text(life.subject.last_period - n + life.last_t)
            yield Note("gone_quiet", last, (n - life.last_t) * (self.spec.on_hand is not None))
        if life.chance_of_return:
            yield Note("ended_early", column, math.ceil((n - life.last_t) * self.periods.days))
        elif life.n_sales and n - life.launch + 1 < (
            pace.year if life.n_sales < 3 else pace.silence
        ):
            yield Note("short_history", column, n - life.launch + 1)
