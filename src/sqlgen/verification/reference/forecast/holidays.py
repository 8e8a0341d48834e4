"""The effects of holidays, and of the days around them, on a run."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.fit import Past
from sqlgen.verification.reference.holidays import Term

_CYCLES = {"hour": 168, "day": 7, "week": 1, "month": 12, "quarter": 4}


class Sightings(NamedTuple):
    """What a run's own history shows. `common` is by a term's shift."""

    usual: Array
    effects: dict[Term, float]
    common: dict[int, float]


def sightings_of(past: Past, terms: list[Term | None], spec: ForecastSpec) -> Sightings:
    usual = _usual(past, terms, spec)
    measured = _measure(past, usual, terms, 24 if spec.unit == "hour" else 1)
    common, effects = defaultdict[int, float](float), {}
    for shift in {term.shift for term in measured}:
        raw, variances = np.array([v for term, v in measured.items() if term.shift == shift]).T
        if len(raw) > 1:
            common[shift] = _shrunk(raw.mean(), max(raw.var(ddof=1), variances.mean()) / len(raw))
    for term, (plain, variance) in measured.items():
        effect = common[term.shift] + _shrunk(plain - common[term.shift], variance)
        effects[term] = -1.0 if not past.is_signed and plain < -0.999 and effect < -0.8 else effect
    return Sightings(usual, effects, common)


def shared_effects(sightings: list[Sightings]) -> dict[Term, float]:
    seen = defaultdict(list)
    for own in sightings:
        for term, effect in own.effects.items():
            seen[term].append(effect)
    return {term: float(np.mean(effects)) for term, effects in seen.items()}


def without_holidays(past: Past, effects: Array, usual: Array) -> Past:
    if past.is_signed:
        return past._replace(y=past.y - effects)
    is_closed, stand_in = effects < -0.5, np.where(np.isnan(usual), past.y, usual)
    y = np.where(is_closed, stand_in, past.y / np.maximum(1 + effects, 0.5))
    return past._replace(y=y, known=past.known & ~is_closed)


def _usual(past: Past, terms: list[Term | None], spec: ForecastSpec) -> Array:
    n, cycle, reach = len(past.y), _CYCLES[spec.unit], 4 if spec.unit == "week" else 3
    is_ordinary = past.known & np.array([term is None for term in terms[:n]])
    padded = np.pad(np.where(is_ordinary, past.y, np.nan), reach * cycle, constant_values=np.nan)
    own, *others = (
        padded[(reach + k) * cycle :][:n] for k in sorted(range(-reach, reach + 1), key=abs)
    )
    counts, totals = np.sum(~np.isnan(others), axis=0), np.nansum(others, axis=0)
    lowest, peaks = np.fmin.reduce([own, *others]), np.fmax.reduce(others)
    has_spike = (counts > 2) & (lowest > 0) & ~(own >= peaks)
    has_spike &= peaks * (counts - 1) > 3.1 * (totals - peaks)
    totals = np.where(has_spike, totals - peaks, totals)
    return np.asarray(totals / np.where(counts > 0, counts - has_spike, np.nan))


def _measure(
    past: Past, usual: Array, terms: list[Term | None], overlap: int
) -> dict[Term, tuple[float, float]]:
    """Each term's plain effect, and the variance of that."""
    places = defaultdict(list)
    for t in np.flatnonzero(past.known & ~np.isnan(usual)):
        places[terms[t]].append(t)
    excess, basis = past.y - usual, np.ones(len(usual)) if past.is_signed else np.abs(usual)
    least = 0 if past.is_signed else 1e-9 * past.size
    totals = {term: total for term, at in places.items() if (total := basis[at].sum()) > least}
    measured = {}
    for term, total in totals.items():
        if term and None in totals:
            at = places[term]
            scatter = 1.25 * np.abs(excess[places[None]]).sum() / totals[None]
            effect = excess[at].sum() / total
            noise = (
                scatter**2 * np.sum(basis[at] ** 2) * (1 if past.is_signed else max(1 + effect, 1))
            )
            own = np.sum((excess[at] - effect * basis[at]) ** 2) * len(at) / max(len(at) - 1, 1)
            measured[term] = effect, overlap * max(noise, own) / total**2
    return measured


def _shrunk(effect: float, variance: float) -> float:
    return effect - 3 * variance / effect if effect**2 > 3 * variance else 0.0
