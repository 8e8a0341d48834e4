"""A run's candidates, weighed by their back-tests."""

from typing import NamedTuple

import numpy as np

from sqlgen.demand import tuning
from sqlgen.demand.candidates import candidates_for
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.candidates import Guesses, Origins
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.subject import ratio


class Path(NamedTuple):
    """The forecast from one origin. A step's variance is noise * size * (1 + carry) + doubt."""

    guesses: Guesses
    y: Array
    mean: Array
    size: Array
    carry: Array
    doubt: Array
    lift: Array


class Blend:
    """`paths` begins with the forecast itself."""

    def __init__(self, life: Life) -> None:
        self.life, self.origins = life, Origins(life)
        self.state, guesses = self.origins.state, self.origins.guesses()
        self._candidates = candidates_for(len(life.grain.profiles))
        self._shares = self._weigh(guesses)
        self.alpha = float(self._shares @ [candidate.carried for candidate in self._candidates])
        self.paths = [self._path(own) for own in guesses]
        self.noise = self._noise()
        # What its totals make of each step of the forecast.
        self.pull: Array = np.ones(len(self.paths[0].mean))

    @property
    def levels(self) -> Array:
        """Of each step of the forecast. A profile counts with its flat candidate's."""
        names, guesses = [c.name for c in self._candidates], self.paths[0].guesses
        values = guesses.values[[names.index(c.flat or c.name) for c in self._candidates]]
        levels = ratio(self._shares @ values, guesses.factor)
        return np.nan_to_num(levels, nan=self.state.levels[1] if self.state else 0)

    def weights(self, guesses: Guesses) -> Array:
        weights = (self.life.weight * np.sqrt(self.life.calm))[guesses.is_target]
        counts = guesses.ahead <= self.life.grain.pace.test
        return np.asarray(weights * counts * tuning.TEST_FADE**guesses.test)

    def _weigh(self, tests: list[Guesses]) -> Array:
        life, pace = self.life, self.life.grain.pace
        losses, apart, together = np.full(len(self._candidates), 1e-20), 1e-12, 1e-12
        for test in tests:
            weights = self.weights(test) / np.maximum(test.factor, tuning.QUIET)
            errors = test.values - life.y[test.is_target]
            losses += (np.abs(errors) + 1e-7) ** tuning.LOSS_POWER @ weights
            slowest = weights * errors[2 * len(tuning.LEVEL_FADES) - 2]
            apart, together = apart + slowest @ slowest, together + slowest.sum() ** 2
        power = pace.power + pace.steady * min(apart / together, 1) ** 2
        merits = (losses.min() / losses + 1e-4) ** power
        for n, candidate in enumerate(self._candidates):
            penalty = candidate.penalty
            if candidate.profile is not None:
                age, length = life.subject.n - life.launch, life.grain.profiles[candidate.profile]
                merits[n] *= tuning.PROFILE_PRIOR * (age > length)
                if age > length and candidate.haste < 0.5:
                    cycles = min(age / (length + 1e-9), tuning.PROFILE_CYCLES)
                    penalty /= 1 - (1 - candidate.haste) ** cycles
            merits[n] *= (self.state.evenness if self.state else 1) ** penalty
        return np.asarray(merits / merits.sum())

    def _path(self, guesses: Guesses) -> Path:
        state, driven = self.state, self.life.driven[guesses.is_target]
        mean = self._shares @ guesses.values
        quiet = tuning.QUIET * (state.levels[-1] + state.n**-2 if state else 1)
        disagreement = tuning.DISAGREEMENT * self._shares @ (guesses.values - mean) ** 2
        return Path(
            guesses,
            y=self.life.y[guesses.is_target],
            mean=mean,
            size=mean * np.maximum(driven, 1) + quiet,
            carry=tuning.CARRY * (guesses.ahead - 1) * self.alpha**2,
            doubt=disagreement + ((state.drift if state else 0) * guesses.ahead) ** 2,
            lift=np.log(driven),
        )

    def _noise(self) -> float:
        if not (state := self.state):
            return 0.0
        n, level = state.n, state.levels[-1]
        empty = (n - state.n_demands + (self.life.grip / n) ** 2) / n
        implied = empty * state.lump * (level + 1 / n) / ((1 + tuning.QUIET) * (level + n**-2))
        squares = sum(self.weights(p.guesses) @ (p.y - p.mean) ** 2 for p in self.paths)
        sizes = sum(self.weights(p.guesses) @ (p.size * (1 + p.carry)) for p in self.paths)
        tested = squares / sizes if sizes else 0
        return float(implied + state.n_demands / n * max(tested - implied, 0))
