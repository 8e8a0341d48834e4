"""Where a run's present level began, and what each candidate forecasts from each origin."""

from typing import NamedTuple

import numpy as np

from sqlgen.demand import tuning
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.subject import Flags, Whole, ratio, windows


class State(NamedTuple):
    """What the periods up to an origin show. The last of the levels forgets nothing."""

    levels: Array
    ages: Array
    evenness: float
    drift: float
    easing: float
    growth: float
    n: int
    n_demands: int
    lump: float


class Guesses(NamedTuple):
    """From the origin at `step`, of the steps that `is_target` marks: a row for each candidate."""

    test: int
    step: int
    is_target: Flags
    ahead: Whole
    factor: Array
    values: Array
    state: State | None


class Origins:
    def __init__(self, life: Life) -> None:
        self.life, self.factor, self.weight = life, life.factor(), life.weight
        shows = (self.weight > 0) & (self.factor > tuning.NO_WEIGHT)
        self.ticks = np.where(shows, np.cumsum(shows[::-1])[::-1] - 1, np.nan)
        self.regime = self._last_sharp_step()
        self.is_present = life.steps >= (life.steps[0] if self.regime is None else self.regime)
        self.yearly = life.yearly()
        self.state = self._state(0, 0)

    def guesses(self) -> list[Guesses]:
        life, pace = self.life, self.life.grain.pace
        found = [self._guesses(0, 0, self.state, life.steps > 0)]
        length = max(pace.test, life.subject.cover / life.grain.width + 0.500001)
        may_start = self.is_present & (life.steps >= life.step_of(life.launch))
        for test, age in enumerate(tuning.TEST_AGES, 1):
            for step in life.steps[(self.ticks == age * pace.stride) & may_start]:
                is_target = (
                    (life.steps > step) & (life.steps - step <= length) & (life.exposure > 0)
                )
                if state := self._state(step, age * pace.stride):
                    found.append(self._guesses(test, step, state, is_target))
        return found

    def _last_sharp_step(self) -> int | None:
        life, pace = self.life, self.life.grain.pace
        due = life.exposure * self.factor
        rows = self.ticks < pace.memory + tuning.TEST_AGES[-1] * pace.stride
        rows &= self.weight * due > tuning.CLOSED + 1e-9
        if rows.sum() < 2 * pace.blip + 2:
            return None
        roots, side = np.sqrt(life.y[rows] / due[rows]), 72 if life.grain.unit == "hour" else 7
        near = windows(roots, side, side - 1)[pace.blip + 1 : -pace.blip]
        sides, density = (near[:, :side], near[:, side:]), np.mean(roots > 0)
        before, after = (np.nanmean(values, axis=1) for values in sides)
        scatter = sum(np.nanvar(v, axis=1) * (~np.isnan(v)).sum(axis=1) for v in sides)
        noise = density * (1 - density) + scatter / ((~np.isnan(near)).sum(axis=1) - 2)
        size = np.abs(after - before)
        is_sharp = size > tuning.SMALL_CHANGE * life.grip * (before + after) / 2
        is_sharp &= (size / tuning.SHARPNESS) ** 2 > noise
        steps = life.steps[rows][pace.blip + 1 : -pace.blip][is_sharp]
        return int(steps[-1]) if len(steps) else None

    def _state(self, step: int, tick: int) -> State | None:
        life, since = self.life, self.ticks - tick
        rows = (since >= 0) & (since < life.grain.pace.memory) & self.is_present
        needed = tuning.TREND_PERIODS / (2 if tick else 1)
        if rows.sum() < (needed if tick else 1):
            return None
        step = min(step, life.steps[rows][-1] + life.grain.pace.blip)
        weight, ages = (self.weight * life.calm)[rows], step - life.steps[rows].astype(float)
        y, due = life.y[rows], (life.exposure * self.factor)[rows]
        fades = [fade ** since[rows] + 1e-12 for fade in tuning.LEVEL_FADES]
        weights, z = np.array([*fades, np.ones(len(y))]) * weight * due, y / due
        mean, square = np.average([z, z**2], axis=1, weights=weights[-1])
        drift = fit = growth = 0.0
        if np.count_nonzero(y) >= needed:
            drift, fit = _line(ages, z, weights[-1])
            slope, log_fit = _line(ages[y > 0], np.log(z[y > 0]), fades[2][y > 0])
            growth = float(np.clip(slope * log_fit**2, -0.5, 0.5))
        return State(
            levels=weights @ z / weights.sum(axis=1),
            ages=weights @ ages / weights.sum(axis=1),
            evenness=1 / (1 + (square / mean**2 - 1) * (1 - fit)) + 0.001 if mean else 1,
            drift=drift,
            easing=1 - fit**4,
            growth=growth,
            n=len(y),
            n_demands=int(np.count_nonzero(y)),
            lump=float(np.nan_to_num(ratio(np.sum((weight * y) ** 2), weight @ y))),
        )

    def _guesses(self, test: int, step: int, state: State | None, is_target: Flags) -> Guesses:
        life = self.life
        ahead = life.steps[is_target] - step
        factor = (life.blind * life.exposure if test else self.factor)[is_target]
        values = list(_levels(state, ahead) * factor)
        moved = life.driven * (life.yearly(True) * life.exposure if test else self.yearly)
        moved = moved * life.length
        for length in life.grain.profiles:
            for fade, plain in zip(tuning.PROFILE_FADES, (values[2], values[4]), strict=True):
                same = self._profile(step, length, fade)[-ahead % length] * moved[is_target]
                values.append(np.where(np.isnan(same), plain, same))
        floored = np.where(np.array(values) > 1e-30, values, 0)
        return Guesses(test, step, is_target, ahead, factor, floored, state)

    def _profile(self, step: int, length: int, fade: float) -> Array:
        """By how many periods before the origin's each season lies."""
        life, ages = self.life, step - self.life.steps
        rows = (ages >= 0) & (ages < tuning.PROFILE_CYCLES * length) & self.is_present
        rows &= self.yearly > tuning.QUIET
        weights = fade ** (ages[rows] // length) * (self.weight * life.calm)[rows]
        sold, due = (
            np.bincount(ages[rows] % length, weights * values[rows], length)
            for values in (life.y, life.exposure * self.yearly * life.driven * life.length)
        )
        return ratio(sold, due)


def _line(ages: Array, values: Array, weights: Array) -> tuple[float, float]:
    """The slope forwards in time, and the share of the variance that it explains."""
    shares = weights / weights.sum()
    x, y = shares @ ages - ages, values - shares @ values
    if (spread := shares @ x**2) <= 0.01:
        return 0, 0
    slope = shares @ (x * y) / spread
    return slope, slope**2 * spread / (shares @ y**2 + 1e-9 * shares @ values**2 + 1e-20)


def _levels(state: State | None, ahead: Whole) -> Array:
    if state is None:
        return np.zeros((2 * len(tuning.LEVEL_FADES) + 1, len(ahead)))
    paths, mean = [], state.levels[-1]
    for level, age in zip(state.levels[:-1], state.ages[:-1], strict=True):
        slowed = (level / mean + 1e-20) ** state.easing if state.drift < 0 and level < mean else 1
        paths += [np.full(len(ahead), level), level + (age + ahead) * state.drift * slowed]
    damped = tuning.DAMPING / (1 - tuning.DAMPING) * (1 - tuning.DAMPING**ahead)
    growth = np.exp(state.growth * (min(state.ages[1], 20) + damped))
    return np.array([*paths, state.levels[1] * growth])
