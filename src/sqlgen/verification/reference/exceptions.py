"""The exceptions of a first run, which has nothing that was reported before."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sqlgen.compiler.filters import aliases
from sqlgen.demand import tuning
from sqlgen.spec.demand import DemandSpec
from sqlgen.table import Row
from sqlgen.verification.expected import ANYTHING, Approx, Expected


class Trouble(NamedTuple):
    reason: str
    priority: int
    period: int
    expected: float
    actual: float


class Holder(NamedTuple):
    """A series or an item. `labels` has its keys, and then its kept columns."""

    labels: Row
    cost: float
    troubles: list[Trouble]


def stop_of(sold: dict[int, float], recent: int, outage: int) -> tuple[int, float] | None:
    """From the sales by their age: for how long they have stopped, and what was expected since.

    `outage` is the age of the last row of any series.
    """
    ages = sorted(age for age in sold if age < tuning.PAUSES_SEEN * recent)
    if (
        len(ages) < tuning.TREND_PERIODS
        or not recent / 7 <= (silence := ages[0]) <= 3 * recent + outage
    ):
        return None
    if tuning.RARE_PAUSE * sum(b - a > silence for a, b in pairwise(ages)) > len(ages):
        return None
    last = sum(sold[age] for age in ages if age < silence + 3 * recent)
    return silence, silence * last / min(ages[-1] - silence + 1, 3 * recent)


def exceptions_of(
    spec: DemandSpec, holders: list[Holder], origin: int, value_of: Callable[[int], object]
) -> dict[str, Expected]:
    """Of two that tie, the holder that is listed first ranks first."""
    costs = [holder.cost for holder in holders if not math.isnan(holder.cost)]
    usual, chosen = float(np.mean(costs or [1])), []
    for labels, cost, troubles in holders:
        price = usual if math.isnan(cost) else cost
        valued = [(abs(t.actual - t.expected) * price, t) for t in troubles]
        valued.sort(key=lambda v: (-v[1].priority, _size(v[0]), v[1].reason, -v[1].period))
        chosen += [(labels, *valued[-1])] if valued else []
    chosen.sort(key=lambda found: -_size(found[1]))
    keys = dict(zip(aliases(spec.group_keys, "key"), spec.group_keys, strict=True))
    listed, reported = Expected(["rank"]), Expected(list(keys))
    for rank, (labels, impact, trouble) in enumerate(chosen[: spec.exceptions], 1):
        size = abs(trouble.expected) + abs(trouble.actual)
        listed.rows.append(
            {"rank": rank, **labels, "reason": trouble.reason, "period": value_of(trouble.period)}
            | {"expected": Approx(trouble.expected, size), "actual": Approx(trouble.actual, size)}
            | {"impact": Approx(impact), "message": ANYTHING}
        )
        reported.rows.append(
            {"origin": value_of(origin), **{alias: labels[name] for alias, name in keys.items()}}
            | {"reason": trouble.reason, "difference": Approx(trouble.actual - trouble.expected)}
        )
    if not reported.rows:
        reported.rows.append(
            {"origin": value_of(origin)} | dict.fromkeys([*keys, "reason", "difference"])
        )
    return {"exceptions": listed, "reported": reported}


def _size(impact: float) -> int:
    return math.floor(1e6 * math.log(impact + 1e-30) + 0.3)
