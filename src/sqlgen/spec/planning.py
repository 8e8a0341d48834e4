"""The keys for a planner's week: totals, overrides, the archive, exceptions and explanations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from sqlgen.spec.conflicts import Conflict, repeats
from sqlgen.spec.document import KeyPath

if TYPE_CHECKING:
    from sqlgen.spec.forecast import ForecastSpec

EXCEPTION_COLUMNS = ("rank", "reason", "period", "expected", "actual", "impact", "message")


class Attribute(NamedTuple):
    """A column that describes a series. Its `holder` is series, source or items."""

    name: str
    holder: str
    path: KeyPath


def attribute(spec: ForecastSpec, written: str, path: KeyPath) -> Attribute:
    """A column is one of `items` where there are any, unless it is in `series` or is written
    source.NAME."""
    name = written.removeprefix("source.") if spec.items else written
    for key in spec.series:
        if key.casefold() == name.casefold():
            return Attribute(key, "series", path)
    return Attribute(name, "items" if spec.items and name == written else "source", path)


class Totals:
    """`levels` has the names of each kind of total. Templates number them from 1."""

    def __init__(self, spec: ForecastSpec) -> None:
        found: dict[str, Attribute] = {}
        self.levels: list[list[str]] = []
        for i, level in enumerate(spec.totals):
            own = (attribute(spec, name, ("totals", i)) for name in level)
            self.levels.append([found.setdefault(a.name.casefold(), a).name for a in own])
        self.columns = list(found.values())
        self.names = [column.name for column in self.columns]
        self.labels = [", ".join(level) or "all" for level in self.levels]
        given = (spec.overrides.by or ()) if spec.overrides else ()
        # The columns of the overrides: those of `series`, and then those of `by`.
        self.edited = [
            *spec.series,
            *(found[n].name for n in map(str.casefold, given) if n in found),
        ]

    @property
    def editable(self) -> dict[int, list[str]]:
        """The levels that an override can name."""
        return {n: own for n, own in enumerate(self.levels, 1) if set(own) <= set(self.edited)}

    def held_by(self, holder: str) -> list[str]:
        return [column.name for column in self.columns if column.holder == holder]


def component_names(spec: ForecastSpec) -> list[str]:
    """The factors of `explain` but for the drivers. A spec has only those that it can use."""
    terms = {term.name for grain in spec.grains for term in grain.terms}
    is_fine = spec.unit in ("hour", "day") and bool(spec.counted_seasons)
    cycle = {("day", 7): "weekday", ("hour", 24, 168): "hour_of_week"}
    wanted = {
        cycle.get((spec.unit, *spec.counted_seasons), "cycle"): is_fine,
        "season": True,
        "day_of_month": "payday" in terms,
        "period_length": spec.has_lengths,
        "holiday": spec.holidays,
        "open": spec.open or spec.drivers or spec.has_lives,
        "totals": spec.reconciles,
    }
    return [name for name, is_used in wanted.items() if is_used]


def planning_conflicts(spec: ForecastSpec) -> Iterator[Conflict]:
    totals = Totals(spec)
    if spec.totals and not spec.series:
        yield Conflict(("totals",), "one series has no totals. Add 'series'.", ("series",))
    for i, level in enumerate(totals.levels):
        yield from repeats([(("totals", i), name) for name in level])
    yield from repeats(
        [(("totals", i), ", ".join(sorted(own)) or "all") for i, own in enumerate(totals.levels)]
    )
    for column in totals.columns:
        if column.name.casefold() in (spec.value.casefold(), (spec.time.column or "").casefold()):
            message = f"'{column.name}' does not describe a series. Every total is by period."
            yield Conflict(column.path, message, ("time", "value"))
    others = [column.name.casefold() for column in totals.columns if column.holder != "series"]
    by = (spec.overrides.by or ()) if spec.overrides else ()
    yield from repeats([(("overrides", "by"), name) for name in by])
    for name in by:
        if name.casefold() not in others:
            message = (
                f"name only columns that are in 'totals' and not in 'series'. '{name}' is not."
            )
            yield Conflict(("overrides", "by"), message, ("totals", "series"))
    if spec.unit_cost is not None and not spec.exceptions:
        yield Conflict(("unit_cost",), "this prices the 'exceptions'. Add those.", ("exceptions",))
    for i, driver in enumerate(spec.drivers if spec.explain and spec.uses_engine else ()):
        if driver.name.casefold() in ("level", *component_names(spec)):
            message = (
                f"'explain' has a component '{driver.name}' of its own. "
                "Give the driver another 'name', with its column as the 'expr'."
            )
            yield Conflict(("drivers", i), message, ("explain",))
