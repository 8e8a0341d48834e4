"""The keys that a term gives to the steps of a run."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sqlgen.demand import tuning
from sqlgen.demand.grains import Term
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.subject import Whole
from sqlgen.verification.reference.holidays import Term as Holiday

_YEAR = 365.25
_DAYS = {"hour": 1, "day": 1, "week": 7, "month": _YEAR / 12, "quarter": _YEAR / 4}

Place = int | Holiday | None


class Keys(NamedTuple):
    """Each step's own place and its cycle, and all the places that it counts for, with shares."""

    places: list[Place]
    cycles: Whole
    shares: list[tuple[list[Place], Array]]


def keys_of(life: Life, term: Term) -> Keys:
    steps, unit = life.steps, life.grain.unit
    periods, whole = life.subject.last_period // life.grain.width + steps, np.ones(len(steps))
    if not term.name:
        return Keys([None] * len(steps), 0 * steps, [])
    if term.length:
        seasons = list[Place]((periods % term.length // term.span).tolist())
        return Keys(seasons, -steps // term.length, [(seasons, whole)])
    hours = 24 if unit == "hour" else 1
    years, days = np.divmod(
        (periods // hours - (life.first_ahead - 1) // hours - 0.5) * _DAYS[unit], _YEAR
    )
    week = np.minimum(days // 7, 51).astype(int)
    near = [(((week + k) % 52).tolist(), np.abs(days / 7 - 0.5 - week - k)) for k in (0, -1, 1)]
    if term.name == "broad":
        shares = [(places, _nearness(away, tuning.BROAD_WEEKS)) for places, away in near]
    elif not life.grain.has_year:
        shares = [(list(life.holidays), whole)]
    else:
        shares = [(places, _nearness(away, 1) ** tuning.SHARP_POWER) for places, away in near]
        if unit != "week":
            shares = [([_day_of_year(int(day)) for day in periods // hours], whole)]
        is_holiday = np.array([holiday is not None for holiday in life.holidays])
        (own, share), *others = shares
        own = [holiday or place for holiday, place in zip(life.holidays, own, strict=True)]
        shares = [(own, np.where(is_holiday, 1, share)), *((p, s * ~is_holiday) for p, s in others)]
    return Keys(shares[0][0], -years.astype(int), shares)


def _nearness(distance: Array, reach: float) -> Array:
    return np.where(distance < reach - 1e-9, 1 - distance / reach, 0)


@lru_cache(maxsize=20_000)
def _day_of_year(day: int) -> int:
    on = date.fromordinal(day + 1)
    return (date(2001, on.month, 1) - date(2001, 1, 1)).days + on.day - 1
