"""What the engine left out, changed or doubts."""

from collections.abc import Callable, Iterator

import numpy as np

from sqlgen.verification.reference.demand.blend import Blend
from sqlgen.verification.reference.demand.driver_notes import on_drivers
from sqlgen.verification.reference.demand.keys import keys_of
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.holidays import Term as Holiday
from sqlgen.verification.reference.notes import Note


def notes_on(blend: Blend, text_of: Callable[[int], str]) -> Iterator[Note]:
    """`text_of` names the period that lies so many after the run's last."""
    life, width, regime = blend.life, blend.life.grain.width, blend.origins.regime
    subject = life.subject
    is_selling = (life.exposure > 0) & (life.steps >= life.step_of(subject.own_t or life.launch))
    is_left_out, silence = (life.weight == 0) & is_selling, subject.n - life.last_t
    is_long = silence > life.grain.pace.blip
    is_quiet = (life.y == 0) & (life.steps > -silence) & is_long
    for step in life.steps[is_left_out & ~is_quiet]:
        yield Note("outlier", text_of((int(step) - 1) * width + 1), width)
    if (
        is_long
        and ((life.y == 0) & (life.weight == 0) & (life.exposure > 0))[life.steps == 0].any()
        and not subject.has_ended
    ):
        yield Note("gone_quiet", text_of(-silence), silence)
    if subject.is_unsold and life.spec.items:
        yield Note("not_sold_yet", ", ".join(life.spec.items.item), 1)
    if regime is not None and not life.chance_of_return:
        yield Note("level_shift", text_of((regime - 1) * width + 1), (1 - regime) * width)
    yield from on_drivers(life)
    if life.grain.unit in ("hour", "day") and life.n_sales and not life.chance_of_return:
        for holiday, (_, n_seen, n_coming) in holiday_effects(life).items():
            if not holiday.shift and not n_seen:
                yield Note("unseen_holiday", str(holiday), n_coming)


def holiday_effects(life: Life) -> dict[Holiday, tuple[float, int, int]]:
    """Each one's effect, how often it has been seen, and how often it comes."""
    found: dict[Holiday, tuple[float, int, int]] = {}
    factor, weight = life.factor(), life.weight
    names = life.spec.holiday_terms if life.grain.width == 1 else []
    for term in (term for term in life.grain.terms if term.name in names):
        keys, own = keys_of(life, term), life.factors[term.name]
        effects = (own - 1) / keys.doses
        for n, place in enumerate(keys.places):
            if isinstance(place, Holiday) and (factor[n] > 0 or own[n] == 0):
                effect, n_seen, n_coming = found.get(place, (-np.inf, 0, 0))
                n_seen, n_coming = n_seen + int(weight[n] > 0), n_coming + int(life.steps[n] > 0)
                found[place] = max(effect, effects[n]), n_seen, n_coming
    return found
