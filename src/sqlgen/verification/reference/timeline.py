"""Where a source's history begins and ends."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Extent(NamedTuple):
    """Days as `date.toordinal` numbers them. Rows count from `first` to `last`."""

    first: int
    last: int
    # The day that `as_of` names, or else `last`.
    end: int


def cut_off(as_of: str | date | None) -> int | None:
    if as_of == "today":
        return date.today().toordinal() - 1
    return as_of.toordinal() if isinstance(as_of, date) else None


def extent_of(rows_by_day: Mapping[int, int], as_of: str | date | None) -> Extent | None:
    """None if no usable row is left. A day without one only breaks a gap."""
    end = cut_off(as_of)
    dates = np.array(sorted(day for day in rows_by_day if end is None or day <= end))
    places = np.flatnonzero([rows_by_day[day] for day in dates])
    days = dates[places]
    if not len(days):
        return None
    counts = np.array([rows_by_day[day] for day in days])
    few = 3 + counts.sum() // 1000
    gaps = np.array([np.diff(dates[start : stop + 1]).max() for start, stop in pairwise(places)])
    before = np.cumsum(counts)[:-1]
    is_early = before <= few
    is_late = ~is_early & (counts.sum() - before <= few)
    usual = gaps[~is_early & ~is_late]
    is_long = gaps > (max(21, 6 * usual.mean(), 1.5 * usual.max()) if len(usual) >= 4 else np.inf)
    first = days[1:][is_early & is_long].max(initial=days[0])
    last = days[:-1][is_late & is_long].min(initial=days[-1])
    return Extent(int(first), int(last), int(last) if end is None else end)
