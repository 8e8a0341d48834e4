"""When each run could sell, and its history in steps."""

import math

import numpy as np

from sqlgen.demand import tuning
from sqlgen.demand.grains import MOVING
from sqlgen.spec.demand import IN_STOCK, OPEN, DemandSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.driver_values import departures_of, values_of
from sqlgen.verification.reference.demand.subject import Subject, Whole, grouped


class Life:
    """A run. Its arrays go by step, from its start to its horizon, and step 0 is its last."""

    def __init__(self, subject: Subject, spec: DemandSpec, first_ahead: int) -> None:
        self.subject, self.spec, self.first_ahead = subject, spec, first_ahead
        self.grain = self.own_grain = spec.grains[subject.grain]
        self.departures = [
            departures_of(subject.facts[reading.j], reading, subject.n, self.grain.pace)
            for reading in spec.readings
        ]
        self.columns = spec.driver_columns
        self.is_open = self._share(OPEN)
        if subject.on_sale is not None:
            self.is_open = np.minimum(self.is_open, subject.on_sale)
        for j, value in subject.closings.items():
            fact = subject.facts[j]
            self.is_open = np.minimum(self.is_open, 1 - (fact.values == value) * fact.covered)
        self._exposure = subject.exposure * (self._share(IN_STOCK) * self.is_open)[: subject.n]
        lifted = subject.y + subject.lift * self._exposure
        self._sales = np.where(self._exposure > 0, np.maximum(lifted, 0), 0)
        times = np.flatnonzero(self._sales) + 1
        self.n_sales, self.gaps = len(times), np.diff(times)
        self.launch, self.last_t = (int(times[0]), int(times[-1])) if len(times) else (1, subject.n)
        self.size = float(np.exp(np.log(self._sales[times - 1]).mean())) if len(times) else 1.0
        self.grip = 0.5 / tuning.LIFT if subject.lift else 1.0

        # The periods that any run of its origin has.
        self.era_periods: set[int] = set()
        # What the rounds leave. `trust` is each step's weight as an outlier, once that is judged.
        self.trust: Array | None = None
        self.factors: dict[str, Array] = {}
        self.blinds: dict[str, Array] = {}
        self.slopes = np.zeros(len(self.columns))
        self.is_known = self.is_perverse = np.zeros(len(self.columns), bool)

    def settle(self, pool_gap: float, pool_log_gap: float) -> None:
        """Finds its grain, its start and its end, given the gaps between its pool's sales."""
        subject, pace, gap = self.subject, self.grain.pace, self._gap(pool_gap)
        log_gap = np.log(self.gaps).mean() if len(self.gaps) else pool_log_gap
        is_driven = any((np.abs(d.x) > 1e-9).any() for d in self.departures)
        slow = [g for g in self.spec.grains[subject.grain + 1 :][:1] if g.width > 1]
        if slow and log_gap > np.log(tuning.SLOW_GAP) and not is_driven:
            self.grain = slow[0]
        pause = tuning.LONGEST_PAUSES * (self.gaps.max(initial=1) - 1)
        n_before = float(self._exposure[: self.launch - 1].sum())
        silence = float(self._exposure[self.last_t :].sum())
        shortest = 0 if subject.out_of_stock and not self.spec.in_stock else pace.silence
        patience = max(shortest, pause + 1, tuning.MISSED_SALES * (gap - 0.5))
        patience = min(patience, 2 * pace.year)
        self.is_silent = is_silent = silence > patience - 1e-6
        self.starts_late = n_before > pause + 1e-6 and self.n_sales > 1 and not subject.lenders
        self.chance_of_return = 0.0
        if is_silent and silence > subject.out_of_stock and not subject.has_ended:
            self.chance_of_return = (patience / silence) ** 3 / 2
        least = tuning.SLOW_GAP if self.n_sales == 1 and self.own_grain.unit == "day" else 1
        room = gap if is_silent else (n_before + subject.n_unseen) * (self.n_sales > 0)
        wait = max(
            min(self._wait_since_launch(max(gap, least) - 1), room),
            subject.n_stocked - subject.n + self.launch - 1,
        )
        self.first_t = self.launch - int(wait + 0.5001)
        self._count_steps(self.last_t if is_silent else subject.n)

    def step_of(self, t: Whole | int) -> Whole:
        """Periods count from 1."""
        return np.asarray(-((self.subject.n - t) // self.grain.width))

    @property
    def weight(self) -> Array:
        is_slow = self.grain.width > 1
        weight: Array = np.sign(self.exposure) if is_slow else self.exposure**tuning.PART_POWER
        return weight if self.trust is None else weight * self.trust

    @property
    def sold(self) -> Array:
        if self.trust is not None:
            return self.y
        large = tuning.LARGE_SALE
        return np.where(
            self.y > large, large + large * np.log(np.maximum(self.y / large, 1)), self.y
        )

    @property
    def driven(self) -> Array:
        return np.asarray(np.exp(np.clip(self.x @ self.slopes, -5, 5)))

    def factor(self, without: str = "") -> Array:
        others = [factor for name, factor in self.factors.items() if name != without]
        return np.asarray(np.prod([*others, self.driven, self.length], axis=0))

    @property
    def blind(self) -> Array:
        return np.asarray(np.prod([*self.blinds.values(), self.driven, self.length], axis=0))

    def yearly(self, is_blind: bool = False) -> Array:
        """What moves a profile. One of weeks is of the year itself."""
        grain, factors = self.grain, self.blinds if is_blind else self.factors
        names = [term.name for term in grain.terms if not term.length]
        if grain.unit == "week" and not any(term.length for term in grain.terms):
            names = [name for name in names if name in MOVING]
        return np.asarray(np.prod([np.ones(len(self.steps)), *(factors[n] for n in names)], axis=0))

    def _share(self, j: int) -> Array:
        if j not in self.subject.facts:
            return np.ones(self.subject.n + self.subject.horizon)
        return np.nan_to_num(self.subject.facts[j].values, nan=1)

    def _wait_since_launch(self, otherwise: float) -> float:
        subject, product = self.subject, self.subject.product
        if not product or product.launch is None or subject.lenders or subject.site:
            return otherwise
        wait = self.launch - math.floor(product.opens - subject.last_period + subject.n)
        return wait if wait >= 0 else otherwise

    def _gap(self, pool_gap: float) -> float:
        own = float(self.gaps.mean()) if len(self.gaps) else pool_gap
        if own >= pool_gap:
            return own
        evidence = len(self.gaps) * (np.log(pool_gap / own) - 1 + own / pool_gap)
        return float(own * (pool_gap / own) ** (1 / (1 + (evidence / 2) ** 4)))

    def _from_the_start(self, values: Array, earlier: float) -> Array:
        """The periods before its first count as `earlier`."""
        return np.append(
            np.full(max(1 - self.first_t, 0), earlier), values[max(self.first_t - 1, 0) :]
        )

    def _count_steps(self, end_t: int) -> None:
        n, width = self.subject.n, self.grain.width
        first, last = int(self.step_of(self.first_t)), int(self.step_of(n + self.subject.horizon))
        self.steps = np.arange(first, last + 1)
        places = self.step_of(np.arange(self.first_t, n + 1)) - first
        y, exposure = (
            np.bincount(places, self._from_the_start(values, earlier), len(self.steps))
            for values, earlier in ((self._sales, 0), (self._exposure, 1))
        )
        is_exposed = (self.steps <= self.step_of(end_t)) & (exposure > 1e-9)
        self.y: Array = y / self.size
        self.exposure: Array = np.where(is_exposed, exposure / width, 0)
        self.calm = np.ones(len(self.steps))
        self.length = self._from_the_start(self.subject.lengths, 1) if width == 1 else 1 * self.calm
        self.x = np.zeros((len(self.steps), len(self.columns)))
        for j, column in enumerate(self.columns if width == 1 else ()):
            self.x[:, j] = self._from_the_start(values_of(column, self.departures), 0)


def lives_of(subjects: list[Subject], spec: DemandSpec) -> list[Life]:
    first_ahead = max((subject.last_period for subject in subjects), default=0) + 1
    lives = [Life(subject, spec, first_ahead) for subject in subjects]
    for pool in grouped(lives, lambda life: life.subject.pool):
        gaps = [life.gaps for life in pool if len(life.gaps)] or [np.ones(1, np.int64)]
        pool_gap = np.exp(np.mean([np.log(own.mean()) for own in gaps]))
        pool_log_gap = np.mean([np.log(own).mean() for own in gaps])
        for life in pool:
            life.settle(float(pool_gap), float(pool_log_gap))
    if spec.holidays:
        periods = {int(life.subject.last_period + step) for life in lives for step in life.steps}
        for life in lives:
            life.era_periods = periods
    return lives
