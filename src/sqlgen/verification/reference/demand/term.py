"""The fit of one term to some runs, given their other effects."""

import numpy as np

from sqlgen.demand import tuning
from sqlgen.demand.grains import MOVING, Term
from sqlgen.spec.demand import DemandSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.keys import Keys, Place, keys_of
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.shrinking import Node
from sqlgen.verification.reference.demand.subject import grouped, ratio
from sqlgen.verification.reference.holidays import Term as Holiday


def fit_term(peers: list[Life], term: Term, spec: DemandSpec) -> None:
    keys = {life: keys_of(life, term) for life in peers}
    named = (place for own in keys.values() for places, _ in own.shares for place in places)
    rows = {place: row for row, place in enumerate(dict.fromkeys([None, *named]))}
    n_cycles = min(max(own.cycles.max() for own in keys.values()) + 1, tuning.CYCLES)
    cells = {life: _cells(life, term, keys[life], rows, n_cycles) for life in peers}
    shifts = np.array([abs(p.shift) if isinstance(p, Holiday) else np.nan for p in rows])

    def node_of(lives: list[Life]) -> Node:
        excess, expected = sum((cells[life] for life in lives), np.zeros((2, 1, 1)))
        return Node(excess, expected, shifts, term.name == "payday")

    groups = grouped(peers, lambda life: life.subject.pool)
    pools = list(map(node_of, groups))
    if spec.pool_columns:
        node_of(peers).lend(pools)
    for members, pool in zip(groups, pools, strict=True):
        nodes = [node_of([life]) for life in members]
        if not spec.is_alone:
            pool.lend(nodes)
        pool_without = pool.without()
        for life, own in zip(members, nodes, strict=True):
            blinds = own.factor[:, None] + own.trust[:, None] * own.without()
            blinds += own.borrowed[:, None] * pool_without
            at, cycles = [rows[place] for place in keys[life].places], keys[life].cycles
            has_cell = (cycles >= 0) & (cycles < n_cycles)
            blind = np.where(has_cell, blinds[at, cycles * has_cell], own.factor[at])
            blind = np.where((blind > 1e-6) & (own.factor[at] > 0), blind, 0)
            for kept, value in ((life.factors, own.factor[at]), (life.blinds, blind)):
                is_dosed = term.name in MOVING and life.grain.is_long
                kept[term.name] = (
                    np.maximum(1 + keys[life].doses * (value - 1), 0) if is_dosed else value
                )


def _cells(life: Life, term: Term, keys: Keys, rows: dict[Place, int], n_cycles: int) -> Array:
    """Its excess and its expected sales, by key and cycle. The row of no key stays empty."""
    level = _level(life, term)
    life.calm = _calms(life, level, min(max(term.reach, 4), 2 * life.grain.pace.test))
    actual = life.weight * life.sold / np.sqrt(level)
    expected = life.weight * life.exposure * life.factor(without=term.name) * np.sqrt(level)
    counts = (expected > 1e-9) & (keys.cycles < n_cycles)
    sums = np.zeros((3, len(rows), n_cycles))
    for places, share in keys.shares:
        at = np.array([rows[place] for place in places])[counts], keys.cycles[counts]
        due = expected * keys.doses
        for total, values in zip(sums, (actual - expected, due, due * life.calm), strict=True):
            np.add.at(total, at, (values * share)[counts])
    sums[:, rows[None]] = 0
    calm = np.nan_to_num(ratio(sums[2], sums[1]))
    return np.asarray(sums[:2] * np.nan_to_num(ratio(calm, calm.max(axis=1, keepdims=True))))


def _level(life: Life, term: Term) -> Array:
    """In a window around each step, whose ends count for half. NaN where a step takes no part."""
    steps, reach = life.steps, term.reach
    firsts, lasts = steps - reach, steps + reach
    if term.name not in life.factors:
        firsts = np.minimum(firsts, 1 - 2 * reach)
        lasts = np.maximum(lasts, steps[0] - 1 + 2 * reach)
    lasts = np.minimum(lasts, 1)
    sold, due = (
        np.subtract(*np.interp([lasts, firsts], steps, np.cumsum(values) - values / 2, left=0))
        for values in life.weight * [life.sold, life.exposure * life.factor()]
    )
    level = ratio(sold, due)
    return np.where((due > 1e-7) & (level > 1e-7) & (life.weight > 0), level, np.nan)


def _calms(life: Life, level: Array, length: int) -> Array:
    counts, stretches = ~np.isnan(level), np.maximum(-life.steps, 0) // length
    if not counts.any():
        return np.ones(len(level))
    expected = level * life.exposure * life.blind
    misses = np.abs(np.sqrt(life.sold) - np.sqrt(expected)) / np.sqrt(level + tuning.QUIET)
    weights = life.weight * life.exposure * (life.blind + 0.01)
    weight, missed = (
        np.bincount(stretches[counts], values[counts], stretches.max() + 1)
        for values in (weights, weights * misses)
    )
    miss = ratio(missed, weight) + tuning.LEAST_NOISE * life.grip
    usual = np.exp(np.nansum(weight * np.log(miss)) / weight.sum())
    return np.asarray(np.fmin(usual / miss, 1)[stretches] ** 2)
