"""What the engine doubts about the drivers' values and effects."""

from collections.abc import Iterator

import numpy as np

from sqlgen.demand import tuning
from sqlgen.spec.demand import DemandSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.subject import Subject
from sqlgen.verification.reference.notes import Note

_NEAR = 4


def on_drivers(life: Life) -> Iterator[Note]:
    subject, n = life.subject, life.subject.n
    is_on_sale = True if subject.on_sale is None else subject.on_sale > 0
    for j, driver, level in life.spec.readings:
        fact, closes, x = subject.facts[j], j in subject.closings, life.x[:, j - 1]
        is_coming = (life.departures[j - 1].x[n:] > 0).any()
        is_idle = not (closes or life.is_known[j - 1]) and (is_coming or not level)
        name = subject.level_names.get(j, driver.name)
        yield from (
            Note("closing_driver", name, closes),
            Note("dependent_term", name, int(is_idle)),
        )
        if level > 1:
            continue
        is_empty, is_guessed = np.isnan(fact.values), driver.default is None
        counts = {
            "imputed_values": (is_empty & fact.is_listed)[:n].sum() * is_guessed,
            "missing_driver": ((is_empty | (fact.covered < 1)) & is_on_sale)[n:].sum() * is_guessed,
            "unusual_driver": life.departures[j - 1].n_far,
            "implausible_elasticity": life.is_perverse[j - 1],
            "lasting_driver": not (level or driver.after) and _explains(life, np.append(0, x[:-1])),
            "curved_driver": driver.kind == "number" and _explains(life, x**2),
            "implausible_effect": not level and _is_unheard_of(life, x * life.slopes[j - 1]),
        }
        yield from (Note(code, driver.name, int(count)) for code, count in counts.items())


def is_plan_empty(subjects: list[Subject], spec: DemandSpec) -> bool:
    """That is noted only where no driver can be missing."""
    is_coming = (f.is_listed[s.n :].any() for s in subjects for f in s.drivers.values())
    has_defaults = all(driver.default is not None for driver in spec.drivers)
    return bool(spec.future and spec.drivers) and has_defaults and not any(is_coming)


def _explains(life: Life, x: Array) -> bool:
    """Whether the errors follow `x` among neighbouring periods, clearly and by enough."""
    y, due = life.weight * life.y, life.weight * life.exposure * life.factor()
    groups = np.abs(life.steps) // _NEAR
    sold, product, total, first, second = (
        1.0 * np.bincount(groups, values) for values in (y, y * x, due, due * x, due * x * x)
    )
    total = total + 1e-9
    scores = product - sold * first / total
    spread = np.sum(sold * (second - first**2 / total) / total)
    notable = (tuning.NOTABLE * life.grip) ** 2 * spread * y.sum()
    return bool(scores.sum() ** 2 > max(tuning.STANDS_OUT * scores @ scores, notable) + 1e-9)


def _is_unheard_of(life: Life, effects: Array) -> bool:
    past = effects[life.steps <= 0]
    return bool(np.ptp(past) > 1e-9 and effects.max() - past.max() > np.log(tuning.UNHEARD_OF))
