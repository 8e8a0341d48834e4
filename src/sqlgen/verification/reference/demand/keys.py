"""The keys that a term gives to the steps of a run."""

from calendar import monthrange
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sqlgen.demand import tuning
from sqlgen.demand.grains import MOVING, Term
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.subject import Whole
from sqlgen.verification.reference.holidays import Term as Holiday

_YEAR = 365.25
_DAYS = {
    "hour": 1,
    "day": 1,
    "week": 7,
    "four_weeks": _YEAR / 13,
    "month": _YEAR / 12,
    "quarter": _YEAR / 4,
}

Place = int | Holiday | None


class Keys(NamedTuple):
    """Each step's own place and its cycle, and all the places that it counts for, with shares.

    A step gets the effect of its own place times its dose.
    """

    places: list[Place]
    cycles: Whole
    shares: list[tuple[list[Place], Array]]
    doses: Array | float = 1.0


def keys_of(life: Life, term: Term) -> Keys:
    steps, unit = life.steps, life.grain.unit
    periods, whole = life.subject.last_period // life.grain.width + steps, np.ones(len(steps))
    if not term.name:
        return Keys([None] * len(steps), 0 * steps, [])
    if term.length:
        seasons = list[Place]((periods % term.length // term.span).tolist())
        return Keys(seasons, -steps // term.length, [(seasons, whole)])
    if term.name == "payday":
        places, months = zip(*(_day_of_month(int(day)) for day in periods), strict=True)
        ages = _day_of_month(life.first_ahead - 1)[1] - np.array(months)
        return Keys(list(places), ages, [(list(places), whole)])
    cycles, days = _time_of_year(life, periods)
    if term.name in MOVING and life.grain.is_long:
        places_, doses = _run_ups(life, term)
        return Keys(places_, cycles, [(places_, doses)], doses)
    week = np.minimum(days // 7, 51).astype(int)
    near = [(((week + k) % 52).tolist(), np.abs(days / 7 - 0.5 - week - k)) for k in (0, -1, 1)]
    listed = life.subject.holidays.layers[term.name]
    if life.grain.is_long and life.spec.holidays and life.spec.holidays.country:
        listed = {}
    holidays: list[Place] = [listed.get(life.subject.holiday_period(int(n))) for n in steps]
    if term.name == "broad":
        shares = [(places, _nearness(away, tuning.BROAD_WEEKS)) for places, away in near]
    elif term.name in MOVING or not life.grain.has_year:
        shares = [(holidays, whole)]
    else:
        shares = [(places, _nearness(away, 1) ** tuning.SHARP_POWER) for places, away in near]
        if unit != "week":
            hours = 24 if unit == "hour" else 1
            shares = [([_day_of_year(int(day)) for day in periods // hours], whole)]
        is_holiday = np.array([holiday is not None for holiday in holidays])
        (own, share), *others = shares
        own = [holiday or place for holiday, place in zip(holidays, own, strict=True)]
        shares = [(own, np.where(is_holiday, 1, share)), *((p, s * ~is_holiday) for p, s in others)]
    return Keys(shares[0][0], cycles, shares)


def _time_of_year(life: Life, periods: Whole) -> tuple[Whole, Array]:
    """How many years ago, and the days since the year's first period to forecast."""
    hours = 24 if life.grain.unit == "hour" else 1
    ahead = periods // hours - (life.first_ahead - 1) // hours - 0.5
    years, days = np.divmod(ahead * _DAYS[life.grain.unit], _YEAR)
    return -years.astype(int), days


def _run_ups(life: Life, term: Term) -> tuple[list[Place], Array]:
    """The holiday of whose run-up a period has most unusually much or little, and how much."""
    subject, year = life.subject, life.grain.pace.year
    past = [period for period in life.era_periods if period < life.first_ahead]
    places, doses = list[Place]([None] * len(life.steps)), np.zeros(len(life.steps))
    for name, shares in sorted(subject.holidays.run_ups[term.name].items()):
        held = {
            period: shares.get(subject.holiday_period(period - subject.last_period), 0)
            for period in life.era_periods
        }
        for n, period in enumerate((subject.last_period + life.steps).tolist()):
            same = [held[other] for other in past if (other - period) % year == 0]
            dose = held[period] - np.mean(same) if same else 0
            if abs(dose) > max(abs(doses[n]) + 1e-8, 0.0101):
                places[n], doses[n] = Holiday(name, 0), dose
    return places, np.where(doses == 0, 1, doses)


@lru_cache(maxsize=20_000)
def _day_of_month(day: int) -> tuple[int, int]:
    """Its key, and the number of its month."""
    on = date.fromordinal(day + 1)
    days_left, place = monthrange(on.year, on.month)[1] - on.day, on.day
    if not days_left:
        place = 31 + (on.weekday() > 4)
    elif on.weekday() == 4 and days_left < 3:
        place = 33
    elif on.weekday() == 0 and on.day in (2, 3):
        place = 34
    return place, 12 * on.year + on.month


def _nearness(distance: Array, reach: float) -> Array:
    return np.where(distance < reach - 1e-9, 1 - distance / reach, 0)


@lru_cache(maxsize=20_000)
def _day_of_year(day: int) -> int:
    on = date.fromordinal(day + 1)
    return (date(2001, on.month, 1) - date(2001, 1, 1)).days + on.day - 1
