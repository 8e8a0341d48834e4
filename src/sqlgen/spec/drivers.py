"""A driver of demand, and the columns by which the engine fits it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from sqlgen.demand import tuning
from sqlgen.spec.conflicts import Conflict
from sqlgen.spec.regression import Feature

# The script grows with the square of this.
_MOST_COLUMNS = 32


class Driver(Feature):
    """A column or a named expression that moves demand."""

    kind: Literal["number", "price", "curve", "category"] = "number"
    default: float | str | None = Field(None, description="Its value on a day that has none.")
    after: int = Field(0, ge=0, le=64, description="How many later periods it also affects.")

    @field_validator("default")
    @classmethod
    def _as_its_kind(cls, default: float | str | None, info: ValidationInfo) -> float | str | None:
        """A spec's file gives every value as text."""
        with suppress(ValueError):
            return default if info.data.get("kind") == "category" else float(str(default))
        return default

    @property
    def blank(self) -> str:
        """The label of a category's empty cell."""
        if self.default is None:
            return "(none)"
        return self.default if isinstance(self.default, str) else f"{self.default:.15g}"

    @property
    def is_plain(self) -> bool:
        return self.kind == "number" and self.default is None and not self.after


def _as_driver(value: Any) -> Any:
    return value.model_dump(exclude_unset=True) if type(value) is Feature else value


AnyDriver = Annotated[Driver, BeforeValidator(_as_driver)]


class Reading(NamedTuple):
    """A number that is read for each period. A category has a flag for each `level` from 1."""

    j: int
    driver: Driver
    level: int = 0

    @property
    def default(self) -> float | None:
        given = self.driver.default
        return 0.0 if self.level else None if isinstance(given, str) else given


class Column(NamedTuple):
    """The sum of some readings, `lags` periods earlier. A curve has one for each `part` from 1."""

    name: str
    readings: tuple[Reading, ...]
    lags: range = range(1)
    part: int = 0


def readings_of(drivers: Sequence[Driver]) -> list[Reading]:
    """Each driver's first has the driver's own number."""
    found = [Reading(j, d, int(d.kind == "category")) for j, d in enumerate(drivers, 1)]
    for driver in drivers:
        for level in range(2, tuning.LEVELS if driver.kind == "category" else 0):
            found.append(Reading(len(found) + 1, driver, level))
    return found


def columns_of(drivers: Sequence[Driver]) -> list[Column]:
    """Each reading's first has the reading's own number."""
    readings = readings_of(drivers)
    found = [
        _part(r, 1) if r.driver.kind == "curve" else Column(r.driver.name, (r,)) for r in readings
    ]
    for driver in drivers:
        own = tuple(reading for reading in readings if reading.driver is driver)
        if driver.kind == "curve":
            found += [_part(own[0], part) for part in range(2, tuning.CURVE_PARTS + 1)]
        # Later periods share an effect in spans that double, which keeps the columns few.
        first = 1
        while first <= driver.after:
            last = min(max(2 * first - 2, 1), driver.after)
            name = f"{driver.name} +{first}" + (f" to +{last}" if last > first else "")
            found.append(Column(name, own, range(first, last + 1)))
            first = last + 1
    return found


def _part(reading: Reading, part: int) -> Column:
    return Column(f"{reading.driver.name} {part}/{tuning.CURVE_PARTS}", (reading,), part=part)


def driver_conflicts(drivers: Sequence[Driver], engine: str | None) -> Iterator[Conflict]:
    """`engine` is the method that the spec would need, if it has another."""
    for i, driver in enumerate(drivers):
        default, path = driver.default, ("drivers", i, "default")
        if engine and not driver.is_plain:
            message = f"'kind', 'default' and 'after' need 'method: {engine}'."
            yield Conflict(("drivers", i), message, ("method",))
        if default is None or driver.kind == "category":
            continue
        if isinstance(default, str) or not abs(default) < 1e40:
            yield Conflict(path, "expected a number. For text, add 'kind: category'.")
        elif driver.kind == "price" and default <= 0:
            yield Conflict(path, "a price must be above 0.")
    if (n := len(columns_of(drivers))) > _MOST_COLUMNS:
        message = (
            f"these make {n} terms, and at most {_MOST_COLUMNS} can be fitted. A category counts "
            f"as {tuning.LEVELS - 1}, and a curve as {tuning.CURVE_PARTS}. Remove a driver."
        )
        yield Conflict(("drivers",), message)
