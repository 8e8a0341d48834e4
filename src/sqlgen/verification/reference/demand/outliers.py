"""The weights of periods that their neighbours do not bear out."""

from collections import defaultdict

import numpy as np

from sqlgen.demand import tuning
from sqlgen.demand.grains import Term
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.keys import Place, keys_of
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.subject import Whole, windows


def outlier_weights(life: Life) -> Array:
    weights, seen = np.ones(len(life.steps)), np.flatnonzero(life.exposure > 0)
    if life.n_sales <= 2 or len(seen) < 2:
        return weights
    y, due = life.y[seen], (life.exposure * life.blind)[seen]
    usual = np.count_nonzero(y) / (due.sum() + 1e-9)
    z = y / np.maximum(due, tuning.QUIET) + usual * np.maximum(1 - due / tuning.QUIET, 0)
    base = np.sqrt(due * _lasting(y, due, z, usual, life.grain.pace.blip))
    changes = np.abs(np.diff(np.sqrt(z)))[y[1:] + y[:-1] > 0]
    noise = np.exp(np.log(changes + tuning.LEAST_NOISE * life.grip).mean())
    distance = np.minimum(np.abs(np.sqrt(y) - base), np.abs(np.sqrt(y) - np.sqrt(usual * due)))
    reach = np.maximum(tuning.FAR * noise, tuning.SMALL_CHANGE * life.grip * base)
    is_far = distance > reach
    far, distance, reach = seen[is_far], distance[is_far], reach[is_far]
    sides = np.sign(np.sqrt(y) - base)[is_far]
    for term in life.grain.terms if len(far) else ():
        reach = np.maximum(reach, 2 * _recurring(life, term, far, sides * distance))
    kept = np.minimum(reach / distance, 1) ** 4
    weights[far] = np.where(kept > tuning.NO_WEIGHT, kept, 0)
    return weights


def _lasting(y: Array, due: Array, z: Array, usual: float, blip: int) -> Array:
    """The level that lasts, for a period above or below it, and otherwise NaN."""
    trailing = windows(z, blip, 0)
    peak = np.fmax.reduce(windows(trailing.min(axis=1), 0, blip), axis=1)
    dip = np.where(y == 0, usual, np.fmin.reduce(windows(trailing.max(axis=1), 0, blip), axis=1))
    return np.select([y > due * peak * (1 + 1e-9), y < due * dip], [peak, dip], np.nan)


def _recurring(life: Life, term: Term, far: Whole, departures: Array) -> Array:
    """How far out each one's key is in enough cycles, on the same side."""
    keys, age = keys_of(life, term), (life.subject.n - life.launch) // life.grain.width
    n_needed = (age // term.length if term.length else 0) // tuning.RECURS + 2
    farthest: dict[tuple[Place, bool], dict[int, float]] = defaultdict(dict)
    names = [(keys.places[at], bool(up)) for at, up in zip(far, departures > 0, strict=True)]
    for name, cycle, size in zip(names, keys.cycles[far], np.abs(departures), strict=True):
        if name[0] is not None:
            farthest[name][cycle] = max(farthest[name].get(cycle, 0), size)
    return np.array([sorted([*farthest[n].values(), *[0] * n_needed])[-n_needed] for n in names])
