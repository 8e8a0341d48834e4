"""What a model hands the engine."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.products import Product
from sqlgen.verification.reference.holidays import HolidayBook

Flags = NDArray[np.bool_]
Whole = NDArray[np.int64]
T = TypeVar("T")


class Fact(NamedTuple):
    """A driver or a share in each period, past and coming. `is_listed` where a row is.

    A plan may have `covered` only a share of a period's days.
    """

    values: Array
    is_listed: Flags
    covered: Array


@dataclass(eq=False)
class Subject:
    """One fit of one series. `last_period` counts days, and weeks, from 1 January of the year 1."""

    y: Array
    exposure: Array
    horizon: int
    last_period: int
    # A place in the spec's grains.
    grain: int
    # Of each period, past and coming.
    lengths: Array
    facts: dict[int, Fact]
    holidays: HolidayBook
    # The number that the book has for the period so many after its last.
    holiday_period: Callable[[int], int]
    pool: Hashable
    # The names of the readings that are a category's levels.
    level_names: dict[int, str]
    # Periods without demand before the first.
    n_unseen: int = 0
    lift: float = 0.0
    # An order point's: the periods to cover, on offer, and that a stock-out may explain.
    cover: float = 0.0
    n_stocked: float = 0.0
    out_of_stock: float = 0.0
    # The value of each driver that means closed.
    closings: dict[int, int] = field(default_factory=dict)

    # With lives in `items`. Periods are added before the first to make room for a lender's.
    product: Product | None = None
    site: Hashable = ()
    lead_time: float = 0.0
    n_added: int = 0
    # What lending leaves. Its own history starts at `own_t`.
    lenders: list["Subject"] = field(default_factory=list)
    own_t: int = 0
    novelty: float = 0.0
    on_sale: Array | None = None
    has_ended: bool = False
    # Its periods from this t on are not on sale.
    closes: float = np.inf
    is_unsold: bool = False

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def drivers(self) -> dict[int, Fact]:
        return {j: fact for j, fact in self.facts.items() if j > 0}


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def ratio(above: NDArray[Any] | float, below: NDArray[Any] | float) -> Array:
    """NaN where there is nothing to divide by."""
    return np.asarray(above / np.where(below == 0, np.nan, below))


def windows(values: Array, before: int, after: int) -> Array:
    """A row for each value, with its neighbours. NaN lies beyond the ends."""
    padded = np.pad(values, (before, after), constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, before + after + 1)


def lost_share(
    first: tuple[float, float], last: tuple[float, float], days: list[int], end: int, least: float
) -> tuple[float, float]:
    """Of a series' first and last period, each given as the days that it lacks and its length."""
    n = len(days)
    waits = (
        (end - min(days) + 1) / n - 1,
        (max(days) - min(days)) / (n - 1) - 1 if n > 7 else np.inf,
    )
    early, late = (
        (lacks - wait) / length if n > 1 and lacks >= least and lacks > 4 * wait + 1e-9 else 0.0
        for (lacks, length), wait in zip((first, last), waits, strict=True)
    )
    return early, late
