"""The spec of a forecast."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field, PlainValidator, SerializeAsAny, TypeAdapter, model_validator

from sqlgen.demand import tuning
from sqlgen.demand.grains import FISCAL, Grain, grain_of, slow_grain, usual_seasons
from sqlgen.spec.calendar import AsOf
from sqlgen.spec.conflicts import Conflict, repeats
from sqlgen.spec.demand import Dated, DemandSpec
from sqlgen.spec.fields import Confidence, HowMany, Name, Names, Section, significance
from sqlgen.spec.planning import Attribute, Totals, attribute, component_names, planning_conflicts
from sqlgen.spec.sources import INTEGER_DATES, Input, Source, Use, source_conflicts
from sqlgen.spec.supply import Parameter

Frequency = Literal["hour", "day", "week", "month", "quarter", "year", "index"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]

SEASON_LENGTHS = {"hour": 24, "day": 7, "week": 52, "month": 12, "quarter": 4}
# The lengths that stand for a year, where that is no whole number of weeks.
_YEAR_LENGTHS = {"hour": range(8736, 8785), "day": range(364, 367), "week": range(52, 54)}
_LONGEST_SEASON = 366
# Those that stand beside the kept ones.
_FORECAST_COLUMNS = ("period", "step", "forecast", "lower", "upper")

# The keys that only some methods read.
_METHODS_OF = {
    "alpha": ("holt_winters", "theta", "croston"),
    **dict.fromkeys(("beta", "gamma", "phi", "damped", "seasonality"), ("holt_winters",)),
}
# The frequencies that each set of date parts can tell apart, with the default first.
_FREQUENCIES_OF: dict[tuple[str, ...], tuple[Frequency, ...]] = {
    ("year",): ("year",),
    ("year", "quarter"): ("quarter", "year"),
    ("year", "month"): ("month", "quarter", "year"),
    ("year", "week"): ("week",),
    ("year", "month", "day"): ("month", "day", "week", "quarter", "year"),
}


class Time(Section):
    """One column, or the columns that hold the parts of a date."""

    SHORT_FORM = "column"

    column: Name | None = Field(None, description="A date, a timestamp or an index.")
    year: Name | None = None
    quarter: Name | None = None
    month: Name | None = None
    week: Name | None = Field(None, description="The ISO week, with its year.")
    day: Name | None = None

    @property
    def parts(self) -> dict[str, str]:
        return self.model_dump(exclude={"column"}, exclude_none=True)


class Holdout(Section):
    """Rolling back-tests."""

    periods: int = Field(ge=1, le=1000, description="How many periods each one forecasts.")
    origins: int | None = Field(None, ge=1, le=50, description="How many, one after the other.")


_Periods = Annotated[int, Field(ge=0, le=1000)]
_Season = Annotated[int, Field(ge=1, le=8784)]
_Seasons = Annotated[tuple[_Season, ...], Field(max_length=3)]


def _number_or_rolling(value: Any) -> int | Holdout:
    if isinstance(value, dict | Holdout):
        return Holdout.model_validate(value)
    return TypeAdapter[int](_Periods).validate_python(value)


def _one_or_several(value: Any) -> int | tuple[int, ...] | None:
    if isinstance(value, list | tuple):
        return TypeAdapter[tuple[int, ...]](_Seasons).validate_python(value) or None
    return TypeAdapter[int | None](_Season | None).validate_python(value)


class ForecastSpec(DemandSpec):
    """A forecast of every series, from rows that are summed into periods."""

    STAND_INS: ClassVar[dict[str, Any]] = {
        **DemandSpec.STAND_INS,
        **{key: f"?{key}" for key in ("source", "time", "value")},
    }

    FAMILY: ClassVar[str] = "forecast"
    ENGINE: ClassVar[str] = "auto"

    model: Literal["forecast"]
    source: Source
    series: Names = Field((), description="The columns that tell one series from another.")
    time: Time
    value: Name = Field(description="The column to sum and forecast.")
    frequency: Frequency | None = Field(None, description="Default: month.")
    week_start: Weekday | None = Field(None, description="Default: monday.")
    as_of: AsOf = None
    season_length: Annotated[
        int | tuple[int, ...] | None,
        PlainValidator(_one_or_several, json_schema_input_type=_Season | _Seasons | None),
        SerializeAsAny(),
    ] = Field(None, description="In periods. For auto, also a list.")
    floor: float | None = Field(
        None, ge=-1e40, le=1e40, description="No forecast or bound lies below this."
    )
    horizon: int = Field(12, ge=1, le=1000, description="How many periods to forecast.")
    method: Literal[
        "auto", "trend_seasonal", "holt_winters", "theta", "croston", "seasonal_naive"
    ] = "auto"
    gaps: Literal["zero", "interpolate", "error"] = "zero"
    despike: int = Field(0, ge=0, le=50, description="The half-width of a moving median.")
    smooth: int = Field(3, ge=0, le=500, description="The half-width of trend_seasonal's average.")
    holdout: Annotated[
        int | Holdout,
        PlainValidator(_number_or_rolling, json_schema_input_type=_Periods | Holdout),
        SerializeAsAny(),
    ] = Field(0, description="Back-test on this many final periods, or from several origins.")
    confidence: Confidence = 0.95
    quantiles: tuple[Annotated[float, Field(ge=0.0001, le=0.9999)], ...] = Field(
        (), max_length=99, description="Chances, such as 0.9. They add the output quantiles."
    )
    max_periods: int = Field(
        20_000, ge=1, le=1_000_000, description="A longer series gets the status too_long."
    )
    totals: tuple[Names, ...] = Field(
        (), max_length=12, description="Lists of columns to sum by. [] is the grand total."
    )
    archive: HowMany = Field(0, description="How many origins' forecasts to keep.")
    explain: bool = Field(False, description="Add the output components.")
    unit_cost: Parameter | None = Field(None, description="Ranks the exceptions by money.")

    seasonality: Literal["additive", "multiplicative"] = "additive"
    damped: bool = False
    alpha: float | None = Field(None, ge=0, le=1, description="Smooths the level.")
    beta: float | None = Field(None, ge=0, le=1, description="Smooths the trend.")
    gamma: float | None = Field(None, ge=0, le=1, description="Smooths the seasons.")
    phi: float | None = Field(None, ge=0.7, le=1, description="Damps the trend.")

    @model_validator(mode="before")
    @classmethod
    def _end_together(cls, data: Any) -> Any:
        """A total needs the same periods of all its series."""
        is_open = isinstance(data, dict) and data.get("totals") and not data.get("as_of")
        return data | {"as_of": "latest"} if is_open else data

    @property
    def group_keys(self) -> tuple[str, ...]:
        return self.series

    @property
    def unit(self) -> Frequency:
        """The frequency, with its default settled."""
        if self.source.date_format == "yyyyww":
            return self.frequency or "week"
        return self.frequency or _FREQUENCIES_OF.get(tuple(self.time.parts), ("month",))[0]

    @property
    def season(self) -> int:
        """The one season of the named methods, and of the back-test's yardstick."""
        counted = [m for m in self._given_seasons if m <= _LONGEST_SEASON]
        return min(counted, default=SEASON_LENGTHS.get(self.unit, 1))

    @property
    def has_year(self) -> bool:
        """Whether `auto` looks for a season by the day of the year."""
        return self.unit in _YEAR_LENGTHS and self._given_seasons != [1]

    @property
    def counted_seasons(self) -> list[int]:
        """The other seasons of `auto`, shortest first."""
        given = [m for m in self._given_seasons if m not in _YEAR_LENGTHS.get(self.unit, ())]
        return [m for m in given or usual_seasons(self.unit) if m > 1]

    @property
    def grains(self) -> list[Grain]:
        if self.calendar:
            given = [m for m in self._given_seasons if m not in _YEAR_LENGTHS["week"]]
            return [
                grain_of(
                    unit,
                    [m for m in given or usual_seasons(unit) if m > 1],
                    unit == "week" and given != [1],
                    self.holiday_reaches,
                )
                for unit in FISCAL
            ]
        own = grain_of(self.unit, self.counted_seasons, self.has_year, self.holiday_reaches)
        slow = slow_grain(self.unit, self.has_year)
        return [own, slow] if slow else [own]

    @property
    def has_days(self) -> bool:
        """Whether the time names a day."""
        is_coarse = self.source.date_format in ("yyyymm", "yyyyww") or self.unit == "index"
        return bool(self.time.column or self.time.day) and not is_coarse

    @property
    def has_lengths(self) -> bool:
        """Whether the engine counts each period's selling days."""
        return self.uses_engine and self.has_days and self.unit in ("month", "quarter")

    @property
    def _given_seasons(self) -> list[int]:
        given = self.season_length or ()
        return sorted({given} if isinstance(given, int) else set(given))

    @property
    def first_weekday(self) -> int:
        """From 0 for Monday."""
        return get_args(Weekday).index(self.week_start or "monday")

    @property
    def held_out(self) -> int:
        """How many periods a back-test forecasts. Exceptions need one where no archive reaches."""
        if self.exceptions and not self.holdout:
            return tuning.RECENT[self.unit]
        return self.holdout if isinstance(self.holdout, int) else self.holdout.periods

    @property
    def origins(self) -> int | None:
        return None if isinstance(self.holdout, int) else self.holdout.origins

    @property
    def n_back_tests(self) -> int:
        return self.origins or min(self.held_out, 1)

    @property
    def has_clock(self) -> bool:
        """Whether the time of day matters, and the column can hold it."""
        is_whole = self.source.date_format in set(INTEGER_DATES) - {"excel"}
        return self.unit in ("hour", "day") and bool(self.time.column) and not is_whole

    @property
    def longest_gap(self) -> int | None:
        """Ten years. More than that without a value suggests a stray date."""
        gaps = {"hour": 87_660, "day": 3652, "week": 521, "month": 120, "quarter": 40, "year": 10}
        return gaps.get(self.unit)

    @property
    def significance(self) -> float:
        return significance(self.confidence)

    @property
    def history_input(self) -> Input:
        uses = [
            *self._placing(Dated.model_construct(), "source"),
            Use(self.value, ("value",), "number"),
        ]
        uses += self._pool_uses("source") + self._planning_uses("source")
        return self._read(self.source, "source", uses + self._uses(self.shares), self._expressions)

    @property
    def sales_input(self) -> Input:
        return self.history_input

    @property
    def item_places(self) -> list[int]:
        """The place in `series` of each column that names an item, or none if they do not fit."""
        series = [name.casefold() for name in self.series]
        names = [name.casefold() for name in self.items.item] if self.items else []
        if set(names) <= set(series):
            return list(map(series.index, names))
        return list(range(len(names))) if len(names) == len(series) else []

    @property
    def items_input(self) -> Input:
        assert self.items is not None
        uses = [
            Use(name, ("items", "item"), link=f"series {place}", sorts=True)
            for name, place in zip(self.items.item, self.item_places, strict=False)
        ]
        uses += [Use(name, ("items", "keep")) for name in self.kept]
        uses += self._pool_uses("items") + self._planning_uses("items")
        return self._read(self.items, "items", uses + self.items.life_uses)

    @property
    def subject(self) -> str:
        """What its forecasts are of. An archive holds those of one subject."""
        start = f" from {self.week_start or 'monday'}" if self.unit == "week" else ""
        return f"{self.value.lower()} by {'calendar period' if self.calendar else self.unit}{start}"

    @property
    def summed(self) -> Totals:
        return Totals(self)

    @property
    def reconciles(self) -> bool:
        """Whether the totals' own forecasts move those of their parts."""
        return bool(self.totals) and self.uses_engine and not self.is_alone

    @property
    def cost_column(self) -> Attribute | None:
        cost = self.unit_cost
        return attribute(self, cost, ("unit_cost",)) if isinstance(cost, str) else None

    @property
    def components(self) -> list[str]:
        return component_names(self)

    def inputs(self, stage: str = "all") -> list[Input]:
        items = [self.items_input] if self.items else []
        return [self.history_input, *items, *self._further_inputs]

    def _pool_uses(self, key: str) -> list[Use]:
        pools = (attribute(self, name, ("pool_by", i)) for i, name in enumerate(self.pool_columns))
        return [Use(a.name, a.path) for a in pools if (a.holder == "items") == (key == "items")]

    def _planning_uses(self, key: str) -> list[Use]:
        columns, cost = self.summed.columns, self.cost_column
        uses = [
            Use(a.name, a.path, link=f"total {a.name.casefold()}")
            for a in columns
            if a.holder == key
        ]
        if cost and (cost.holder == "items") == (key == "items"):
            uses.append(Use(cost.name, cost.path, "number"))
        return uses

    @property
    def _sales_columns(self) -> tuple[tuple[str, ...], str | None]:
        return self.series, self.time.column

    def _placing(self, table: Dated, key: str) -> list[Use]:
        keys, time = self._columns(table)
        uses = [
            Use(
                name, (key, "item") if table.item else ("series", i), link=f"series {i}", sorts=True
            )
            for i, name in enumerate(keys)
        ]
        if time is None:
            parts = self.time.parts.items()
            return uses + [Use(name, ("time", part), "number", sorts=True) for part, name in parts]
        path = (key, "date") if table.date else ("time",)
        return [*uses, Use(time, path, "number" if self.unit == "index" else "date", sorts=True)]

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        yield from source_conflicts(self.source, "source")
        yield from repeats([(("series", i), name) for i, name in enumerate(self.series)])
        yield from self._time_conflicts()
        yield from self._calendar_conflicts()
        yield from self._effect_conflicts()
        yield from self._item_conflicts()
        yield from self._parameter_conflicts()
        yield from planning_conflicts(self)

    def _item_conflicts(self) -> Iterator[Conflict]:
        if not self.items:
            return
        yield from source_conflicts(self.items, "items")
        yield from repeats([(("items", "item"), name) for name in self.items.item])
        if not self.item_places:
            message = "name some of the columns in 'series', or as many columns as it has."
            yield Conflict(("items", "item"), message, ("series",))
        for key in self.items.dates if self.unit == "index" else ():
            yield Conflict(("items", key), "an index has no dates.", ("frequency",))
        added = ("final",) * bool(self.overrides) + ("origin",) * bool(self.archive)
        yield from self._kept_conflicts(_FORECAST_COLUMNS + added, "the forecast has")

    def _time_conflicts(self) -> Iterator[Conflict]:
        parts = tuple(self.time.parts)
        if parts if self.time.column else parts not in _FREQUENCIES_OF:
            forms = ", ".join(f"{{{', '.join(form)}}}" for form in _FREQUENCIES_OF)
            yield Conflict(("time",), f"give one column, or the columns of one of: {forms}.")
        elif parts and self.unit not in _FREQUENCIES_OF[parts]:
            message = f"with this 'time', choose from: {', '.join(_FREQUENCIES_OF[parts])}."
            yield Conflict(("frequency",), message, ("time",))
        if self.source.date_format in INTEGER_DATES and (parts or self.unit == "index"):
            message = "'time' is not a column of dates here. Remove this key."
            yield Conflict(("source", "date_format"), message, ("time", "frequency"))
        if self.source.date_format == "yyyymm" and self.unit in ("hour", "day", "week"):
            yield Conflict(("frequency",), "months cannot be split so finely.", ("source",))
        elif self.source.date_format == "yyyyww" and self.unit != "week":
            yield Conflict(("frequency",), "ISO weeks need 'frequency: week'.", ("source",))
        elif self.source.date_format == "yyyymmdd" and self.unit == "hour":
            yield Conflict(("frequency",), "days cannot be split so finely.", ("source",))
        for role, name in (("time", self.time.column), ("value", self.value)):
            if name and name.casefold() in map(str.casefold, self.series):
                message = f"'{name}' is the {role}. Remove it here."
                yield Conflict(("series",), message, (role,))

    def _calendar_conflicts(self) -> Iterator[Conflict]:
        if self.calendar and not self.has_days:
            message = "this needs a 'time' that names a day, such as each period's first."
            yield Conflict(("calendar",), message, ("time", "source"))
        if self.week_start and self.unit != "week":
            yield Conflict(("week_start",), "this needs 'frequency: week'.", ("frequency",))
        elif self.first_weekday and (self.time.week or self.source.date_format == "yyyyww"):
            yield Conflict(("week_start",), "ISO weeks start on Monday. Remove this key.")
        if self.unit == "index" and self.as_of not in (None, "latest"):
            yield Conflict(("as_of",), "an index has no dates. Write 'as_of: latest'.")
        years = _YEAR_LENGTHS.get(self.unit, ()) if self.method == "auto" else ()
        for length in self._given_seasons:
            if length > _LONGEST_SEASON and length not in years:
                message = f"must be at most {_LONGEST_SEASON}, found {length}."
                yield Conflict(("season_length",), message, ("method", "frequency"))
        if len(self._given_seasons) > 1 and self.method != "auto":
            yield Conflict(("season_length",), "several need 'method: auto'.", ("method",))

    def _effect_conflicts(self) -> Iterator[Conflict]:
        if self.holidays and self.unit in ("year", "index"):
            message = "these need dates, and a frequency below a year."
            yield Conflict(("holidays",), message, ("frequency", "time"))
        for i, driver in enumerate(self.drivers):
            if not driver.expr and driver.name.casefold() == self.value.casefold():
                message = f"'{driver.name}' is the value. Remove it here."
                yield Conflict(("drivers", i), message, ("value",))
        yield from self._engine_conflicts(
            ["pool_by", "in_stock", "open", "quantiles", "calendar", "explain"]
        )
        if self.pool_by and not self.series:
            yield Conflict(("pool_by",), "one series has no pool. Add 'series'.", ("series",))
        yield from repeats([(("quantiles", i), str(q)) for i, q in enumerate(self.quantiles)])

    def _parameter_conflicts(self) -> Iterator[Conflict]:
        for key, methods in _METHODS_OF.items():
            is_changed = getattr(self, key) != ForecastSpec.model_fields[key].default
            if is_changed and self.method not in methods:
                message = f"this needs 'method: {' or '.join(methods)}'."
                yield Conflict((key,), message, ("method",))
        if self.phi is not None and not self.damped:
            yield Conflict(("phi",), "this needs 'damped: true'.", ("damped",))
