"""The runs of a total as one run, and how far its forecast pulls theirs."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from sqlgen.demand import tuning
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.blend import Blend
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.subject import grouped


class Cohort(Life):
    """Its factors are the mean of its members', by their levels."""

    def __init__(self, members: list[Blend]) -> None:
        self.members, lives = members, [member.life for member in members]
        self.levels = np.array([_level(member) for member in members])
        self.steps = max((life.steps for life in lives), key=len)
        self.grain, self.grip, self.size = lives[0].grain, lives[0].grip, float(self.levels.sum())
        oldest = max(lives, key=lambda life: life.subject.n - life.launch)
        self.subject, self.launch = oldest.subject, oldest.launch
        self.calm = self._mean(lambda life: life.calm)
        self.length = self._mean(lambda life: life.length)
        self._factor, self._blind = self._mean(Life.factor), self._mean(lambda life: life.blind)
        self._driven = self._mean(lambda life: life.driven)
        self.y = self._rows(lambda life: life.size * life.weight * life.y).sum(axis=0) / self.size
        seen = self._rows(lambda life: life.weight * life.exposure * life.factor())
        due = self.levels @ seen / self.size
        self.exposure = np.where(due > 1e-9, due / np.maximum(self._factor, 1e-300), 0)
        self.blend = Blend(self)

    @property
    def weight(self) -> Array:
        return self.exposure

    @property
    def driven(self) -> Array:
        return self._driven

    @property
    def blind(self) -> Array:
        return self._blind

    def factor(self, without: str = "") -> Array:
        return self._factor

    def yearly(self, is_blind: bool = False) -> Array:
        return self._mean(lambda life: life.yearly(is_blind))

    @property
    def say(self) -> float:
        """The weight of its own forecast, where that of each member has 1."""
        errors: dict[tuple[int, int], float] = defaultdict(float)
        for member in self.members:
            for path in member.paths[1:]:
                counts = np.sign(member.weights(path.guesses)) * member.life.size / self.size
                for ahead, error in zip(
                    path.guesses.ahead, counts * (path.y - path.mean), strict=True
                ):
                    errors[path.guesses.test, ahead] += error
        theirs, own = 0.0, 1e-12
        for path in self.blend.paths[1:]:
            for ahead, weight, error in zip(
                path.guesses.ahead,
                self.blend.weights(path.guesses),
                path.y - path.mean,
                strict=True,
            ):
                if (summed := errors.get((path.guesses.test, ahead))) is not None:
                    theirs, own = theirs + weight * summed**2, own + weight * error**2
        diversity = 1 - self.levels @ self.levels / self.size**2
        return float((diversity * min(theirs / own, tuning.TOTAL_LEAD)) ** 2)

    @property
    def ratio(self) -> Array:
        """Of its forecast to the sum of its members'."""
        summed = sum(member.life.size * member.paths[0].mean for member in self.members)
        ratio = (self.blend.paths[0].mean + 1e-6) / (summed / self.size + 1e-6)
        return np.clip(ratio, 1 / tuning.TOTAL_PULL, tuning.TOTAL_PULL)

    @property
    def deviations(self) -> Array:
        """The standard deviation of each coming period."""
        path, width = self.blend.paths[0], self.grain.width
        variance = self.blend.noise * path.size * (1 + path.carry) * width + path.doubt
        by_step: Array = self.size * np.sqrt(variance) / width
        return by_step[np.arange(self.subject.horizon) // width]

    def _rows(self, values: Callable[[Life], Array]) -> Array:
        own = (values(member.life) for member in self.members)
        return np.array([np.pad(row, (len(self.steps) - len(row), 0)) for row in own])

    def _mean(self, values: Callable[[Life], Array]) -> Array:
        present = self._rows(lambda life: np.ones(len(life.steps)))
        return np.asarray(self.levels @ self._rows(values) / (self.levels @ present))


def cohorts_of(parts: list[Blend]) -> list[Cohort]:
    """Among the runs of one total."""
    selling = [
        part
        for part in parts
        if part.life.n_sales and not part.life.chance_of_return and part.state
    ]
    alike = grouped(selling, lambda part: (part.life.grain, part.life.grip))
    return [Cohort(members) for members in alike if members[1:]]


def pull_members(cohorts: list[Cohort]) -> None:
    votes = defaultdict(list)
    for cohort in cohorts:
        vote = cohort.say, cohort.ratio
        for member in cohort.members:
            votes[member].append(vote)
    for member, own in votes.items():
        pulled = np.sum([say * ratio for say, ratio in own], axis=0)
        member.pull = (1 + pulled) / (1 + sum(say for say, _ in own))


def _level(member: Blend) -> float:
    life = member.life
    weight = life.weight * (member.origins.ticks < life.grain.pace.memory)
    return life.size * float(
        weight @ life.y / (weight @ (life.exposure * life.factor()) + 1e-9) + 1e-9
    )
