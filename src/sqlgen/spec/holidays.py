"""The holidays of a model of demand: a country's, or those in the user's own table."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Annotated, NamedTuple

from pydantic import Field

from sqlgen.demand.holidays import Holiday, holidays_of
from sqlgen.demand.tuning import Reach
from sqlgen.spec.conflicts import Conflict
from sqlgen.spec.fields import Name, Names
from sqlgen.spec.sources import Source, source_conflicts

Year = Annotated[int, Field(ge=1901, le=2100)]
Days = Annotated[int, Field(ge=0, le=90)]


class Calendar(NamedTuple):
    """A row for each year, with a date or None for each of the `holidays`.

    A holiday of several days stands there as many times.
    """

    holidays: list[Holiday]
    years: dict[int, list[date | None]]

    @property
    def names(self) -> list[str]:
        return [holiday.name for holiday in self.holidays]


class Holidays(Source):
    """A country, or a source with a row for each special day."""

    SHORT_FORM = "country"

    country: Name | None = Field(None, description="Such as US, or US-IL with its region.")
    years: tuple[Year, Year] = Field(
        (1990, 2040), description="The first and last year of a country's that the script lists."
    )
    categories: Names = Field(("public",), description="A country's, such as public, unofficial.")
    observed: bool = Field(False, description="Add the days off for holidays on a weekend.")
    before: Days | None = Field(None, description="How many days earlier an effect may begin.")
    after: Days | None = Field(None, description="How many days later an effect may end.")
    date: Name | None = Field(None, description="The source's column of dates.")
    name: Name | None = Field(None, description="Days with the same name share an effect.")

    @property
    def calendar(self) -> Calendar:
        return self.by_year(follows_moves=False)

    @property
    def known_years(self) -> tuple[int, int]:
        """The first and last of a country's `years` for which the library has holidays."""
        listed = self.listed(follows_moves=False)
        return min(h.days[0].year for h in listed), max(h.days[-1].year for h in listed)

    def listed(self, follows_moves: bool) -> list[Holiday]:
        """One without days stands for all those of a table."""
        if self.country is None:
            is_long = follows_moves and (self.before or self.after)
            found = [Holiday("", (), "moving" if is_long else "sharp")]
        else:
            years = range(self.years[0], self.years[1] + 1)
            found = [
                *holidays_of(self.country, years, self.categories, self.observed, follows_moves)
            ]
        return [holiday._replace(reach=self._reach(holiday)) for holiday in found]

    def by_year(self, follows_moves: bool) -> Calendar:
        listed = {holiday.name: holiday for holiday in self.listed(follows_moves)}
        by_year: dict[int, dict[tuple[str, int], date]] = defaultdict(dict)
        for day, name in sorted((day, h.name) for h in listed.values() for day in h.days):
            known = by_year[day.year]
            known[name, sum(other == name for other, _ in known)] = day
        columns = list(dict.fromkeys(column for days in by_year.values() for column in days))
        years = {year: [days.get(column) for column in columns] for year, days in by_year.items()}
        return Calendar([listed[name] for name, _ in columns], years)

    def conflicts(self) -> Iterator[Conflict]:
        if self.country is None:
            yield from source_conflicts(self, "holidays")
            if self.date is None:
                yield Conflict(("holidays",), "the key 'date' is required.")
            for key in ("years", "categories", "observed"):
                if key in self.model_fields_set:
                    yield Conflict(("holidays", key), "this needs 'country'.")
        elif self.is_given or self.date or self.name or self.where:
            yield Conflict(("holidays",), "give a 'country' or a source, not both.")
        else:
            try:
                if not self.listed(follows_moves=False):
                    first, last = self.years
                    message = f"{self.country} has no holidays from {first} to {last}."
                    yield Conflict(("holidays",), message + " Check 'years'.")
            except ValueError as error:
                yield Conflict(("holidays",), str(error))

    def _reach(self, holiday: Holiday) -> Reach:
        before, after, run_up = holiday.reach
        if self.before is not None:
            before, run_up = self.before, self.before if run_up or not self.country else 0
        return Reach(before, after if self.after is None else self.after, run_up)
