"""The engine's forecast of each coming period, and its quantiles."""

import numpy as np

from sqlgen.demand import tuning
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.blend import Blend
from sqlgen.verification.reference.demand.quantiles import Shapes
from sqlgen.verification.reference.demand.subject import ratio


def add_errors(blend: Blend, shapes: Shapes) -> None:
    for path in blend.paths[1:]:
        spreads = np.sqrt(blend.noise * path.size * (1 + path.carry) + path.doubt)
        for row in zip(path.y, path.mean, spreads, path.lift, strict=True):
            shapes.add(*row)


def outcomes_of(
    blend: Blend, shapes: Shapes, chances: Array, is_whole: bool
) -> tuple[Array, Array]:
    """The means, and a row of values for each chance."""
    life, path, width = blend.life, blend.paths[0], blend.life.grain.width
    is_open, at = life.is_open[life.subject.n :], np.arange(life.subject.horizon) // width
    variance = np.maximum(
        blend.noise * path.size * (1 + path.carry) * width, path.mean * (width - 1)
    )
    spread = tuning.OPTIMISM * np.sqrt(
        variance + path.doubt + (life.subject.novelty * path.mean) ** 2
    )
    other = _level_set_aside(blend) * path.guesses.factor
    pulled = path.mean * blend.pull
    mean, spread, other = (steps[at] * is_open / width for steps in (pulled, spread, other))
    rows = zip(mean, spread, path.lift[at], strict=True)
    values, chance = np.array([shapes.quantiles(chances, *row) for row in rows]).T, chances[:, None]
    is_lower = (chance < tuning.OTHER_READING) & (other < mean)
    is_higher = (chance > 1 - tuning.OTHER_READING) & (other > mean)
    read = np.where(is_lower | is_higher, other * np.nan_to_num(ratio(values, mean), nan=1), values)
    if back := life.chance_of_return:
        read = (chance > 0.5) * np.where(back < 1 - chance, values * back / (1 - chance), read)
    lift = life.subject.lift * is_open
    read = read * life.size - lift
    read = np.floor(read + (0.9999 if back else 0.5001)) if is_whole else read
    return (0 * mean if back else mean * life.size - lift), np.maximum.accumulate(read)


def _level_set_aside(blend: Blend) -> float:
    """That of the outliers since the last period that counts, or NaN without two of them."""
    life = blend.life
    latest = life.steps[blend.origins.ticks == 0]
    rows = (life.weight == 0) & (life.exposure > 0) & (life.steps > min(latest, default=0))
    if rows.sum() < 2:
        return np.nan
    return float(ratio(life.y[rows].sum(), (life.exposure * life.factor())[rows].sum()))
