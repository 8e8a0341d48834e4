"""The terms that the engine fits at each length of period, and the order in which it fits them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlgen.demand import tuning

SLOW = "four_weeks"
# What the periods of the user's own calendar may be.
FISCAL = ("week", SLOW, "month", "quarter")
# Holidays that go round the year cross the others, so they have a term of their own.
MOVING = ("roaming", "moving")
_USUAL_SEASONS = {"hour": [24, 168], "day": [7], SLOW: [13], "month": [12], "quarter": [4]}
# An index goes at the pace that its season suggests.
_UNIT_OF_SEASON = {1: "year", 4: "quarter", 7: "day", 24: "hour", 52: "week", 168: "hour"}


class Term(NamedTuple):
    """A term maps each period to a key. It is measured against the level within `reach` periods.

    A season's key is the period's place in `length`, counted in spans of `span`. The others have
    no length: `broad` is the week of the year, `sharp` the day, the week or a holiday that keeps
    its date, `payday` the day of the month, and those in MOVING the distance from a holiday.
    """

    name: str
    reach: int
    length: int = 0
    span: int = 1
    first_turns: int = 1


class Grain(NamedTuple):
    """`width` is how many of the source's periods make one of its own."""

    unit: str
    terms: tuple[Term, ...]
    profiles: tuple[int, ...]
    has_year: bool = False
    width: int = 1

    @property
    def pace(self) -> tuning.Pace:
        return tuning.PACES[self.unit]

    @property
    def is_long(self) -> bool:
        """Whether a period is longer than a week, and holds a whole holiday's effect."""
        return self.unit not in ("hour", "day", "week")

    @property
    def has_holidays(self) -> bool:
        return any(term.name in MOVING for term in self.terms)

    @property
    def turns(self) -> list[tuple[Term, bool]]:
        """The term of each round, and whether outliers are judged before it."""
        terms = self.terms or (Term("", 2),)
        if self.width > 1:
            return [(terms[0], True)]
        first = [term for term in terms for _ in range(term.first_turns)]
        later = [(term, term is terms[0]) for term in terms] * (2 if len(terms) == 1 else 1)
        return [(term, False) for term in first] + later


def usual_seasons(unit: str) -> list[int]:
    return _USUAL_SEASONS.get(unit, [])


def grain_of(
    unit: str, seasons: Sequence[int], has_year: bool, holidays: Mapping[str, int]
) -> Grain:
    """`holidays` has the terms that those of the spec need, with the days that they reach."""
    if unit == "index":
        unit = _UNIT_OF_SEASON.get(min(seasons, default=1), "month")
    terms = [
        Term(f"season{n + 1}", m if m % 2 else m // 2, m, inner if m % inner == 0 else 1)
        for n, (inner, m) in enumerate(zip([1, *seasons], seasons, strict=False))
    ]
    year = tuning.PACES[unit].year
    terms += [Term("payday", 15)] * (has_year and unit == "day")
    # Against a whole year's level, the weeks around a holiday would take on the season.
    # A long holiday is then part of the level that it is first measured against, so it gets a
    # second turn before the time of year can take what it left.
    terms += [
        Term(name, year // (4 if year > 13 else 2), first_turns=1 + (holidays[name] > 7))
        for name in MOVING
        if name in holidays
    ]
    terms += [Term("broad", year // 2)] * has_year
    terms += [Term("sharp", year // 2)] * (has_year or "sharp" in holidays)
    return Grain(unit, tuple(terms), tuple(seasons or [52] * has_year), has_year)


def slow_grain(unit: str, has_year: bool = True) -> Grain | None:
    """That of the slow movers among series of days or weeks."""
    if unit not in ("day", "week"):
        return None
    grain = grain_of(SLOW, usual_seasons(SLOW) * has_year, False, {})
    return grain._replace(profiles=(), width=28 if unit == "day" else 4)
