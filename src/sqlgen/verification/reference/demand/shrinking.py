"""How far the effects of a term's keys are believed. Arrays go by key, and NaN is no effect."""

import numpy as np

from sqlgen.demand import tuning
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.subject import ratio


class Node:
    """A run or a pool, from its excess and expected sales by key and cycle.

    `shifts` has each key's distance from its holiday, or NaN.
    """

    def __init__(self, excess: Array, expected: Array, shifts: Array, is_payday: bool) -> None:
        self.excess, self.expected, self.shifts, self.is_payday = (
            excess,
            expected,
            shifts,
            is_payday,
        )
        self.fades = tuning.CYCLE_FADE ** np.arange(expected.shape[1])
        self.n = (expected > 0).sum(axis=1)
        self.weight = np.where((self.n > 0) & (self.n.sum() > 1), expected @ self.fades, np.nan)
        self.effect = excess @ self.fades / self.weight
        self.least_variance, self.variance = self._variances()
        self.believe(*np.zeros((2, len(self.n))))

    def believe(self, prior: Array, borrowed: Array) -> None:
        self.prior, self.trust = prior, self._trust((self.effect - prior) ** 2, borrowed)
        self.borrowed = (1 - self.trust) * borrowed
        factor = 1 + prior + self.trust * np.nan_to_num(self.effect - prior)
        is_closed = (self.effect < 1e-9 - 1) & (self.n > 1) & (factor < tuning.CLOSED)
        self.factor = np.where((factor < 1e-6) | is_closed, 0, factor)

    def lend(self, members: list["Node"]) -> None:
        """Each starts from what the others show, as far as it follows that, or else as they do."""
        effects, weights, variances = np.array(
            [[member.effect, member.weight, member.variance] for member in members]
        ).swapaxes(0, 1)
        lent = self.factor - 1 - np.nan_to_num(self.trust * effects * weights / self.weight)
        centres = ratio(np.nansum(lent / variances, axis=1), np.nansum(1 / variances, axis=1))
        swings = lent - centres[:, None]
        agreement = np.nansum(effects * swings / variances, axis=1)
        evidence = np.nansum(swings**2 / variances, axis=1)
        whole = evidence + tuning.LOYALTY
        usual = (np.sum(np.clip(agreement, 0, evidence) / whole) + 1) / (
            np.sum(evidence / whole) + 1
        )
        strengths = np.clip((agreement + tuning.LOYALTY * usual) / whole, 0, 1)
        for member, pattern, strength in zip(members, lent, strengths, strict=True):
            member.believe(strength * pattern, strength * self.trust)

    def without(self) -> Array:
        """How each key's effect changes without its cell in each cycle."""
        effect, faded = self.effect[:, None], self.fades * self.expected
        weight, alone = (
            self.weight[:, None],
            np.where(self.shifts <= 2, 0, self.prior - self.effect),
        )
        among_others = ratio((effect * self.expected - self.excess) * self.fades, weight - faded)
        change = np.where(weight * (1 - 1e-6) > faded, among_others, alone[:, None])
        return np.where(self.expected > 0, np.nan_to_num(change), 0)

    def _variances(self) -> tuple[Array, Array]:
        n, n_cells = self.n, self.n.sum()
        if n_cells < 2:
            return self.weight, self.weight
        n_sales = (self.excess > (1e-9 - 1) * self.expected).sum(axis=1)
        squares = np.nansum(ratio(self.excess**2, self.expected), axis=1)
        scatter = squares - ratio(self.excess.sum(axis=1) ** 2, self.expected.sum(axis=1))
        overall = (squares.sum() - self.excess.sum() ** 2 / self.expected.sum()) / (n_cells - 1)
        df, zeros = n_cells - np.count_nonzero(n), 1 - n_sales.sum() / n_cells
        within = np.nansum(scatter) / df if df else overall
        proof = float(n_sales.sum() - np.count_nonzero(n_sales) + 1) ** 3
        luck = tuning.LUCK[0] + tuning.LUCK[1] * zeros
        noise = abs(within * proof + overall * luck) / (proof + luck)
        noise = noise * (1 + tuning.SKEW * zeros * np.maximum(self.effect, 0)) + 1e-12
        doubt = self.expected @ self.fades**2 / self.weight**2
        return noise * doubt, doubt * np.fmax(noise, ratio(scatter, n - 1))

    def _trust(self, square: Array, borrowed: Array) -> Array:
        variance, recurs = self.variance, self.n >= (tuning.PAYDAYS if self.is_payday else 2)
        signal = 0.0
        if recurs.any() and not self.is_payday:
            capped = np.minimum(square, tuning.MOST * variance)[recurs].mean()
            signal = max(capped - variance[recurs].mean() * (1 + np.sqrt(2 / recurs.sum())), 0)
        own = square - np.maximum(tuning.STANDS_OUT * self.least_variance, tuning.DOUBT * variance)
        signals = np.fmax(signal, np.where(recurs | (self.shifts >= 0), own, 0))
        flukes = tuning.FLUKES * borrowed * ratio(np.sqrt(variance) * (self.n - 1), self.n**2)
        flukes *= self.effect > 1e-9 - 1
        return np.asarray(np.nan_to_num(signals / (signals + variance * (1 + flukes))))
