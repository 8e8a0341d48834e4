"""The keys that a forecast and an order point share, because one engine reads them."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BeforeValidator, Field

from sqlgen.demand.grains import Grain
from sqlgen.spec.base import Spec
from sqlgen.spec.conflicts import Conflict, repeats
from sqlgen.spec.drivers import (
    AnyDriver,
    Column,
    Driver,
    Reading,
    columns_of,
    driver_conflicts,
    readings_of,
)
from sqlgen.spec.fields import HowMany, Name, Names
from sqlgen.spec.holidays import Holidays
from sqlgen.spec.items import Items
from sqlgen.spec.planning import EXCEPTION_COLUMNS
from sqlgen.spec.snippet import Snippet, SnippetKind
from sqlgen.spec.sources import (
    INTEGER_DATES,
    Input,
    Source,
    Use,
    source_conflicts,
    window_conflicts,
)


class Dated(Source):
    """Rows by series and date, whose columns are named as those of the sales."""

    item: Names | None = Field(None, description="Its key columns, if their names differ.")
    date: Name | None = Field(None, description="Its column of dates, if its name differs.")


class Share(Dated):
    """A share of the time from 0 to 1: a column of the sales, or of a table of its own."""

    SHORT_FORM: ClassVar[str | None] = "value"

    value: Name


class Overrides(Dated):
    """The quantities that a planner puts in place of the forecast."""

    SHORT_FORM: ClassVar[str | None] = None

    value: Name
    by: Names | None = Field(None, description="Its further columns, which name one of 'totals'.")


class Fiscal(Source):
    """A calendar of your own, with a row for every day."""

    SHORT_FORM = None

    date: Name = Field(description="Its column of days.")
    period: Name = Field(description="Its column with the first day of each day's period.")


def _as_dated(value: Any) -> Any:
    is_plain = isinstance(value, Source) and not isinstance(value, Dated)
    return value.model_dump(exclude_unset=True) if is_plain else value


class Facts(NamedTuple):
    """A source of drivers and shares. `values` has the column or expression for each number.

    Drivers count from 1. `time` is None for the parts of a date that a forecast names.
    """

    source: Input
    keys: tuple[str, ...]
    time: str | None
    values: dict[int, str | Snippet]
    is_plan: bool


IN_STOCK, OPEN = -1, -2


class DemandSpec(Spec):
    """A model of demand."""

    # The method that is the engine.
    ENGINE: ClassVar[str]

    method: str
    frequency: str | None
    pool_by: Names = Field(
        (), description="Series that share these columns learn from each other first. Or none."
    )
    in_stock: Share | None = Field(None, description="The share of the time with stock to sell.")
    open: Share | None = Field(None, description="The share of the time that it is open.")
    holidays: Holidays | None = None
    calendar: Fiscal | None = Field(None, description="Each day's period, in place of frequency.")
    items: Items | None = None
    drivers: tuple[AnyDriver, ...] = Field(
        (), max_length=20, description="Columns that move demand, such as a price."
    )
    future: Annotated[Dated, BeforeValidator(_as_dated)] | None = Field(
        None, description="The drivers, and 'open', of the periods to come."
    )
    overrides: Overrides | None = Field(None, description="Quantities by series and period.")
    exceptions: HowMany = Field(0, description="How many things to look at today.")

    @property
    def uses_engine(self) -> bool:
        return self.method == self.ENGINE

    @property
    def grains(self) -> list[Grain]:
        """The lengths of period that its script may meet, each followed by its slow movers'."""
        raise NotImplementedError

    @property
    def is_alone(self) -> bool:
        """Whether each series learns from itself alone."""
        return self.pool_by == ("none",) or not self.group_keys

    @property
    def pool_columns(self) -> tuple[str, ...]:
        return () if self.is_alone else self.pool_by

    @property
    def pool_sources(self) -> list[tuple[Input, tuple[str, ...], tuple[str, ...]]]:
        """The sources of the columns in `pool_by`, each with its keys and those columns."""
        sources = [(self.sales_input, self._sales_columns[0])]
        sources += [(self.items_input, self.items.item)] if self.items else []
        return [
            (source, keys, names)
            for source, keys in sources
            if (names := tuple(str(use.name) for use in self._pool_uses(str(source.path[0]))))
        ]

    @property
    def has_effects(self) -> bool:
        return bool(self.holidays or self.drivers)

    @property
    def has_lives(self) -> bool:
        return bool(self.items and self.items.has_lives)

    @property
    def kept(self) -> tuple[str, ...]:
        """The keys are in the outputs already."""
        keys = {name.casefold() for name in self.group_keys}
        return tuple(n for n in (self.items.keep if self.items else ()) if n.casefold() not in keys)

    @property
    def items_input(self) -> Input:
        raise NotImplementedError

    @property
    def readings(self) -> list[Reading]:
        return readings_of(self.drivers)

    @property
    def driver_columns(self) -> list[Column]:
        return columns_of(self.drivers)

    @property
    def has_lengths(self) -> bool:
        """Whether the engine is told how long each period is."""
        return self.calendar is not None

    @property
    def holiday_reaches(self) -> dict[str, int]:
        """The engine's terms that hold the holidays' effects, and the most days that they reach."""
        listed = self.holidays.listed(self.uses_engine) if self.holidays else []
        return dict(sorted((holiday.term, max(holiday.reach)) for holiday in listed))

    @property
    def holiday_terms(self) -> list[str]:
        return list(self.holiday_reaches)

    @property
    def shares(self) -> dict[int, Share]:
        given = {IN_STOCK: self.in_stock, OPEN: self.open}
        return {number: share for number, share in given.items() if share}

    @property
    def facts(self) -> list[Facts]:
        """Each source of drivers and shares, beginning with the sales if they have any."""
        found = []
        if values := self._values(self.shares):
            found.append(Facts(self.sales_input, *self._sales_columns, values, False))
        for number, share in self.shares.items():
            if share.is_given:
                key = "in_stock" if number == IN_STOCK else "open"
                source = self._dated(share, key, [Use(share.value, (key, "value"), "number")])
                found.append(Facts(source, *self._columns(share), {number: share.value}, False))
        if self.future:
            values = self._values([OPEN])
            found.append(Facts(self.future_input, *self._columns(self.future), values, True))
        return found

    @property
    def sales_input(self) -> Input:
        raise NotImplementedError

    @property
    def future_input(self) -> Input:
        assert self.future is not None
        return self._dated(self.future, "future", self._uses([OPEN]), self._expressions)

    @property
    def overrides_input(self) -> Input:
        assert self.overrides is not None
        uses = [Use(self.overrides.value, ("overrides", "value"), "number")]
        for name in self.overrides.by or ():
            uses.append(Use(name, ("overrides", "by"), link=f"total {name.casefold()}"))
        return self._dated(self.overrides, "overrides", uses)

    @property
    def override_columns(self) -> tuple[tuple[str, ...], str | None]:
        """The keys and the time, as the overrides name them."""
        assert self.overrides is not None
        keys, time = self._columns(self.overrides)
        return keys + (self.overrides.by or ()), time

    @property
    def holidays_input(self) -> Input:
        assert self.holidays is not None
        uses = [
            Use(self.holidays.date, ("holidays", "date"), "date"),
            Use(self.holidays.name, ("holidays", "name"), "level"),
        ]
        return self._read(self.holidays, "holidays", uses)

    @property
    def calendar_input(self) -> Input:
        assert self.calendar is not None
        columns = {"date": self.calendar.date, "period": self.calendar.period}
        uses = [Use(name, ("calendar", key), "date") for key, name in columns.items()]
        return self._read(self.calendar, "calendar", uses)

    def driver_expression(self, driver: Driver) -> Snippet | None:
        kind: SnippetKind = "value" if driver.kind == "category" else "number"
        return self._snippet(("drivers", self.drivers.index(driver), "expr"), driver.expr, kind)

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        if self.holidays:
            yield from self.holidays.conflicts()
        if self.calendar:
            yield from source_conflicts(self.calendar, "calendar")
            if self.frequency:
                message = "give 'calendar' or 'frequency', not both."
                yield Conflict(("calendar",), message, ("frequency",))
        yield from repeats([(("drivers", i), d.name) for i, d in enumerate(self.drivers)])
        needed = None if self.uses_engine else self.ENGINE
        yield from driver_conflicts(self.drivers, needed)
        if self.items:
            yield from self.items.conflicts(needed)
        yield from repeats([(("pool_by", i), name) for i, name in enumerate(self.pool_by)])
        tables = {"future": self.future, "in_stock": self.in_stock, "open": self.open}
        for key, table in (tables | {"overrides": self.overrides}).items():
            if table:
                yield from self._table_conflicts(key, table)
        if self.future:
            if not self.future_input.has_rows_of(self.sales_input):
                yield from window_conflicts(self.future_input)
            if not self._values([OPEN]):
                message = "this holds the coming values of 'drivers', or of 'open'. Name those."
                yield Conflict(("future",), message, ("drivers", "open"))

    @property
    def _sales_columns(self) -> tuple[tuple[str, ...], str | None]:
        """The keys and the time, as the sales name them."""
        raise NotImplementedError

    def _dated(
        self, table: Dated, key: str, uses: list[Use], expressions: tuple[Snippet, ...] = ()
    ) -> Input:
        stored = self.sales_input.date_format
        if table.date_format is None and stored in INTEGER_DATES and not table.date:
            table = table.model_copy(update={"date_format": stored})
        return self._read(table, key, [*self._placing(table, key), *uses], expressions)

    def _placing(self, table: Dated, key: str) -> list[Use]:
        """The columns that give a row of a second table its series and its time."""
        raise NotImplementedError

    def _kept_conflicts(self, taken: tuple[str, ...], holder_has: str) -> Iterator[Conflict]:
        """`taken` are the columns that stand beside the kept ones."""
        yield from repeats([(("items", "keep"), name) for name in self.kept])
        taken += EXCEPTION_COLUMNS if self.exceptions else ()
        for name in self.kept:
            if name.casefold() in taken:
                message = f"{holder_has} a column '{name}' already. Rename it in a 'query'."
                yield Conflict(("items", "keep"), message)

    def _pool_uses(self, key: str) -> list[Use]:
        """The columns in `pool_by` that the source under this key must have."""
        raise NotImplementedError

    def _columns(self, table: Dated) -> tuple[tuple[str, ...], str | None]:
        keys, time = self._sales_columns
        return table.item or keys, table.date or time

    @property
    def _further_inputs(self) -> list[Input]:
        tables = [
            facts.source for facts in self.facts if facts.source.path != self.sales_input.path
        ]
        tables += [self.holidays_input] if self.holidays and not self.holidays.country else []
        tables += [self.overrides_input] if self.overrides else []
        return tables + ([self.calendar_input] if self.calendar else [])

    @property
    def _expressions(self) -> tuple[Snippet, ...]:
        return tuple(filter(None, map(self.driver_expression, self.drivers)))

    def _values(self, shares: Any) -> dict[int, str | Snippet]:
        """The drivers, and those of the `shares` that are columns beside them."""
        values: dict[int, str | Snippet] = {
            j: self.driver_expression(driver) or driver.name
            for j, driver in enumerate(self.drivers, 1)
        }
        return values | {
            j: s.value for j, s in self.shares.items() if j in shares and not s.is_given
        }

    def _uses(self, shares: Any) -> list[Use]:
        paths = {IN_STOCK: ("in_stock",), OPEN: ("open",)}
        labels = {reading.j for reading in self.readings if reading.level}
        return [
            Use(name, paths.get(j, ("drivers", j - 1)), "level" if j in labels else "number")
            for j, name in self._values(shares).items()
            if isinstance(name, str)
        ]

    def _table_conflicts(self, key: str, table: Dated) -> Iterator[Conflict]:
        if not isinstance(table, Share) or table.is_given:
            yield from source_conflicts(table, key)
        elif table.model_fields_set != {"value"}:
            yield Conflict(
                (key,), "give a 'table', a 'query' or a 'file', or only a column's name."
            )
        if table.item is not None and len(table.item) != len(self.group_keys):
            message = f"name {len(self.group_keys)} column(s): one for each key of the sales."
            yield Conflict((key, "item"), message, ("series", "orders"))

    def _engine_conflicts(self, keys: list[str]) -> Iterator[Conflict]:
        for key in keys if not self.uses_engine else ():
            if getattr(self, key):
                yield Conflict((key,), f"this needs 'method: {self.ENGINE}'.", ("method",))
