"""A forecast's holidays: a country's, from the `holidays` library, or the user's own table."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Annotated, NamedTuple

from pydantic import Field

from sqlgen.errors import suggest
from sqlgen.spec.conflicts import Conflict
from sqlgen.spec.fields import Name
from sqlgen.spec.sources import Source, source_conflicts

Year = Annotated[int, Field(ge=1901, le=2100)]


class Calendar(NamedTuple):
    """A row for each year, with a date or None for each of the `names`.

    A holiday of several days has its name as many times.
    """

    names: list[str]
    years: dict[int, list[date | None]]


class Holidays(Source):
    """A country, or a source with a row for each special day."""

    SHORT_FORM = "country"

    country: Name | None = Field(None, description="Such as US, or US-IL with its region.")
    years: tuple[Year, Year] = Field(
        (1990, 2040), description="The first and last year of a country's that the script lists."
    )
    date: Name | None = Field(None, description="The source's column of dates.")
    name: Name | None = Field(None, description="Days with the same name share an effect.")

    @property
    def calendar(self) -> Calendar:
        assert self.country is not None
        return _calendar(self.country, *self.years)

    def conflicts(self) -> Iterator[Conflict]:
        if self.country is None:
            yield from source_conflicts(self, "holidays")
            if self.date is None:
                yield Conflict(("holidays",), "the key 'date' is required.")
            if "years" in self.model_fields_set:
                yield Conflict(("holidays", "years"), "this needs 'country'.")
        elif self.is_given or self.date or self.name or self.where:
            yield Conflict(("holidays",), "give a 'country' or a source, not both.")
        else:
            try:
                _ = self.calendar
            except ValueError as error:
                yield Conflict(("holidays",), str(error))


@cache
def _calendar(place: str, first: int, last: int) -> Calendar:
    by_year: dict[int, dict[tuple[str, int], date]] = defaultdict(dict)
    for day, name in _days(place, range(first, last + 1)):
        known = by_year[day.year]
        known[name, sum(other == name for other, _ in known)] = day
    columns = list(dict.fromkeys(column for days in by_year.values() for column in days))
    if not columns:
        raise ValueError(f"{place} has no holidays from {first} to {last}. Check 'years'.")
    years = {year: [days.get(column) for column in columns] for year, days in by_year.items()}
    return Calendar([name for name, _ in columns], years)


def _days(place: str, years: range) -> list[tuple[date, str]]:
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
    # Without a language the names would follow the machine's locale.
    known = holidays.country_holidays(country)
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    found = holidays.country_holidays(country, regions.get(region), years, language=language)
    return sorted({(day, name.partition(" (")[0]) for day in found for name in found.get_list(day)})
