"""Gives a run the history of the items that it replaces, or is like."""

import math
from collections import defaultdict
from copy import copy

import numpy as np

from sqlgen.demand import tuning
from sqlgen.spec.demand import IN_STOCK, DemandSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.subject import Fact, Flags, Subject


class _Career:
    """A run as it was before it borrowed."""

    def __init__(self, subject: Subject, spec: DemandSpec) -> None:
        assert subject.product is not None
        self.run, self.own, self.product = subject, copy(subject), subject.product
        self.year, n = spec.grains[subject.grain].pace.year, subject.n
        self.times, self.period_0 = np.flatnonzero(subject.y > 0) + 1, subject.last_period - n
        self.total = float(subject.y[self.times - 1].sum())
        self.opens = self.product.opens - self.period_0
        self.own_t = int(self.times[0] if self.total else min(max(self.opens, 1), n + 1))
        lately = subject.y[self.times[self.times > n - self.year] - 1].sum()
        self.rate = lately / min(n - self.own_t + 1, self.year) if lately else 0
        is_on_sale = self.product.closes > subject.last_period + 1 + subject.lead_time
        self.closes = self.product.closes - self.period_0 if is_on_sale else 0

    def aligned(self, values: Array | Flags, other: "_Career", empty: float = 0) -> Array:
        """In the past periods of the other."""
        at = np.arange(other.own.n) + other.period_0 - self.period_0
        is_inside = (at >= 0) & (at < len(values))
        return np.where(is_inside, values[np.where(is_inside, at, 0)], empty)

    def has_rows(self, is_sparse: bool) -> Flags:
        if is_sparse:
            return (self.own.y > 0) | (self.own.exposure < 1)
        return np.arange(self.own.n) >= self.own.n_added


def lend(subjects: list[Subject], spec: DemandSpec) -> None:
    """Among the runs of one origin, in the order of their keys."""
    if not spec.has_lives:
        return
    careers = [_Career(subject, spec) for subject in subjects]
    families, pools = defaultdict(list), defaultdict(list)
    for career in careers:
        site = career.own.site
        for heir in career.product.lineage:
            families[site, heir].append(career)
        is_current = career.product.closes > career.own.last_period + 1
        for pool in [(site,), (site, career.own.pool)] * bool(career.rate and is_current):
            pools[pool].append(career)
    for pool_ in pools.values():
        pool_.sort(key=lambda career: math.floor(1e6 * math.log(career.rate) + 0.5))
    for career in careers:
        run, product, t = (
            career.run,
            career.product,
            np.arange(career.own.horizon) + career.own.n + 1,
        )
        shares = np.minimum(t + 1, career.closes) - np.maximum(t, career.opens)
        run.on_sale = np.append(np.ones(run.n), np.where(shares > 1e-9, shares, 0))
        run.has_ended, run.closes = not career.closes, career.closes
        family = families[run.site, product.source or product.item]
        is_young = product.is_heir or career.own_t > run.n - career.year
        lenders = [other for other in family if other.total and other is not career and is_young]
        novelty = 0 if product.is_heir else tuning.NOVELTY[0]
        if not lenders and not product.is_heir and not career.total:
            peers = pools[run.site, run.pool] or pools[run.site,]
            lenders, novelty = peers[(len(peers) - 1) // 2 :][:1], tuning.NOVELTY[1]
        if lenders and product.borrows and not run.lift:
            _borrow_sales(career, lenders, novelty, spec.FAMILY == "order_point")
            run.facts = {j: _borrowed_fact(career, lenders, j, spec) for j in run.facts}
            run.lenders, run.own_t = [lender.run for lender in lenders], career.own_t
            run.is_unsold = bool(novelty and not career.total and career.closes)


def _borrow_sales(career: _Career, lenders: list[_Career], novelty: float, is_sparse: bool) -> None:
    run, own, t = career.run, career.own, np.arange(1, career.own.n + 1)
    latest = min(max(int(x.times[-1]) + x.period_0 - career.period_0 for x in lenders), own.n)
    head_start = tuning.PRIOR_SALES * max(x.total / len(x.times) for x in lenders)
    stocked = own.facts[IN_STOCK].values if IN_STOCK in own.facts else np.ones(own.n)
    expected: float = head_start
    for lender in lenders:
        beside = lender.times + lender.period_0 - career.period_0 + own.n - latest
        counts = (beside >= career.own_t) & (beside <= own.n)
        shares = np.nan_to_num(stocked[beside[counts] - 1], nan=1)
        expected += float(lender.own.y[lender.times[counts] - 1] @ shares)
    scale = (head_start + career.total) / expected if novelty else 1
    run.novelty, is_early = novelty * math.sqrt(head_start / expected), t < career.own_t
    exposure = np.where(career.has_rows(is_sparse) & ~is_early, own.exposure, np.nan)
    for lender in lenders:
        y = lender.aligned(lender.own.y, career)
        is_lent = lender.aligned(lender.has_rows(is_sparse), career) * (
            is_early | (y > 0) * (not novelty)
        )
        run.y = run.y + scale * y * is_lent
        exposure = np.fmax(
            exposure, np.where(is_lent, lender.aligned(lender.own.exposure, career), np.nan)
        )
    run.exposure = np.nan_to_num(exposure, nan=is_sparse)
    assert run.on_sale is not None
    run.on_sale[: own.n] = ~(is_early & (t > latest) & (t <= latest + career.year))


def _borrowed_fact(career: _Career, lenders: list[_Career], j: int, spec: DemandSpec) -> Fact:
    own, t = career.own.facts[j], np.arange(1, career.own.n + 1)
    is_early = np.arange(1, len(own.values) + 1) < career.own_t
    values, is_listed = np.where(is_early, np.nan, own.values), own.is_listed & ~is_early
    prices, covered = values[~np.isnan(values)], own.covered.copy()
    for must_sell in (True, False):
        for lender in sorted(lenders, key=lambda other: -other.times[0] - other.period_0):
            fact, own_t = lender.own.facts[j], t + career.period_0 - lender.period_0
            fits = ((own_t >= lender.times[0]) & (own_t <= lender.times[-1])) | (not must_sell)
            at = np.flatnonzero(
                fits * lender.aligned(fact.is_listed, career) * (is_early & ~is_listed)[t - 1]
            )
            values[at], is_listed[at] = lender.aligned(fact.values, career)[at], True
            covered[at] = lender.aligned(fact.covered, career)[at]
    is_price = j > 0 and spec.readings[j - 1].driver.kind == "price"
    if is_price and len(prices) and np.isfinite(values[is_early]).any():
        values[is_early] *= prices.mean() / np.nanmean(values[is_early])
    return Fact(values, is_listed, covered)
