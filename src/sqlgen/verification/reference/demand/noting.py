"""What the engine left out, changed or doubts."""

from collections.abc import Callable, Iterator

import numpy as np

from sqlgen.verification.reference.demand.blend import Blend
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.notes import Note


def notes_on(blend: Blend, text_of: Callable[[int], str]) -> Iterator[Note]:
    """`text_of` names the period that lies so many after the run's last."""
    life, width, regime = blend.life, blend.life.grain.width, blend.origins.regime
    is_selling = (life.exposure > 0) & (life.steps >= life.step_of(life.launch))
    for step in life.steps[(life.weight == 0) & is_selling]:
        yield Note("outlier", text_of((int(step) - 1) * width + 1), width)
    if regime is not None and not life.chance_of_return:
        yield Note("level_shift", text_of((regime - 1) * width + 1), (1 - regime) * width)
    yield from _on_drivers(life)
    if life.grain.unit in ("hour", "day") and life.n_sales and not life.chance_of_return:
        is_unsure = (life.steps > 0) & ((life.factor() > 0) | (life.factors.get("sharp") == 0))
        for holiday, counts in zip(life.holidays, is_unsure, strict=True):
            if counts and holiday and not holiday.shift and holiday not in life.holiday_factors:
                yield Note("unseen_holiday", str(holiday), 1)


def _on_drivers(life: Life) -> Iterator[Note]:
    subject = life.subject
    for j, driver in enumerate(life.spec.drivers, 1):
        fact, closes = subject.facts[j], j in subject.closings
        is_empty = np.isnan(fact.values)
        counts = {
            "imputed_values": (is_empty & fact.is_listed)[: subject.n].sum(),
            "missing_driver": is_empty[subject.n :].sum(),
            "unusual_driver": life.departures[j - 1].n_far,
            "closing_driver": closes,
            "dependent_term": not (closes or life.is_known[j - 1]),
        }
        yield from (Note(code, driver.name, int(n)) for code, n in counts.items())
