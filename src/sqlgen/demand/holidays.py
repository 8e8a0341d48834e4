"""A country's holidays, from the `holidays` library, and how each of them moves."""

import re
import warnings
from collections import defaultdict
from datetime import date
from functools import cache
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from sqlgen.demand.tuning import REACHES, Reach
from sqlgen.errors import suggest

# How a holiday moves is judged on these years too, so that it does not depend on those listed.
_YEARS = range(1990, 2041)


class Holiday(NamedTuple):
    """`term` is the engine's term that holds its effects."""

    name: str
    days: tuple[date, ...]
    term: str = "sharp"
    reach: Reach = REACHES["fixed"]


@cache
def holidays_of(
    place: str, years: range, categories: tuple[str, ...], observed: bool, follows_moves: bool
) -> tuple[Holiday, ...]:
    """With `follows_moves`, one that moves has only the first of its days in a row."""
    known = _days(place, tuple(sorted({*years, *_YEARS})), categories, observed)
    found = [Holiday(name, tuple(days)) for name, days in known.items()]
    if follows_moves:
        found = list(map(_with_its_moves, found))
        found = [Holiday(h.name, tuple(known[h.name])) if _is_guest(h, found) else h for h in found]
        # Easter Monday has no run-up but that of Good Friday.
        found = [
            h._replace(reach=h.reach._replace(run_up=0)) if _follows(h, found) else h for h in found
        ]
    listed = (h._replace(days=tuple(d for d in h.days if d.year in years)) for h in found)
    return tuple(holiday for holiday in listed if holiday.days)


def _with_its_moves(holiday: Holiday) -> Holiday:
    later = [b for a, b in pairwise(holiday.days) if (b - a).days > 7]
    firsts = (holiday.days[0], *later)
    moves = [(b - a).days - 365.25 for a, b in pairwise(firsts)]
    distance = median(map(abs, moves)) if moves else 0
    is_fixed = 2 * sum(a.day == b.day for a, b in pairwise(firsts)) >= len(moves)
    if is_fixed or distance > 45 or holiday.name.endswith("(observed)"):
        return holiday
    if distance < 7:
        return Holiday(holiday.name, firsts, "moving", REACHES["weekday"])
    if 10 * sum(move < 0 for move in moves) > 8 * len(moves):
        return Holiday(holiday.name, firsts, "roaming", REACHES["lunar"])
    return Holiday(holiday.name, firsts, "moving", REACHES["lunisolar"])


def _is_guest(holiday: Holiday, every: list[Holiday]) -> bool:
    """One that joins another in only some years would split that one's days into two keys."""
    return any(
        len(other.days) > len(holiday.days) + 1
        and all(any(abs((a - b).days) < 7 for b in other.days) for a in holiday.days)
        for other in every
        if other.term == holiday.term != "sharp"
    )


def _follows(holiday: Holiday, every: list[Holiday]) -> bool:
    return any(
        2 * sum(any(0 < (a - b).days < 9 for b in other.days) for a in holiday.days)
        > len(holiday.days)
        for other in every
        if other.term == holiday.term and other.reach.run_up
    )


@cache
def _days(
    place: str, years: tuple[int, ...], categories: tuple[str, ...], observed: bool
) -> dict[str, list[date]]:
    try:
        import holidays
    except ImportError:
        raise ValueError(
            "a country's holidays need the extra 'holidays': pip install holidays. "
            "Or list the days in a table: {table: closures, date: day}."
        ) from None
    countries = holidays.list_supported_countries()
    country, _, region = place.upper().partition("-")
    if country not in countries:
        raise ValueError(
            f"unknown country '{place}'. Write its ISO code, such as US, DE or GB-ENG. "
            "For a table of your own, write {table: closures, date: day}."
        )
    regions = {name.upper(): name for name in countries[country]}
    if region and region not in regions:
        raise ValueError(f"{country} has no region '{region}'. {suggest(region, regions)}")
    known = holidays.country_holidays(country)
    for category in categories:
        if category not in known.supported_categories:
            choices = ", ".join(known.supported_categories)
            raise ValueError(f"{country} has no category '{category}'. Choose from: {choices}.")
    # Without a language the names would follow the machine's locale.
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    # The library warns of years that it lacks. The script notes those that matter.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = holidays.country_holidays(
            country,
            regions.get(region),
            years,
            observed=observed,
            language=language,
            categories=categories,
        )
    by_name = defaultdict(list)
    for day, name in sorted({(d, _plain(name)) for d in found for name in found.get_list(d)}):
        by_name[name].append(day)
    return dict(by_name)


def _plain(name: str) -> str:
    """Without a remark such as (estimated). An observed day is not the holiday itself."""
    is_observed = re.search(r"\([^)]*observed", name)
    return name.partition(" (")[0] + (" (observed)" if is_observed else "")
