"""A season that is counted in periods."""

from typing import NamedTuple

import numpy as np

from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.forecast.fit import Flags


class Season(NamedTuple):
    """`cycle` starts with the run's next period. `blind` gives each past period the factor that
    the other cycles would."""

    cycle: Array
    blind: Array


def season_of(x: Array, known: Flags, shorter: Array, m: int) -> Season | None:
    n, start = len(x), max(len(x) - 30 * m, 0)
    if n < max(round(1.4 * m, 1), m + 3):
        return None
    usual = _level(x[start:], m) * shorter[start:]
    used = np.flatnonzero(known[start:] & (usual > 1e-9 * x[start:].max()))
    deviations, ages = x[start:][used] / usual[used] - 1, n - 1 - start - used
    slots, weights = m - 1 - ages % m, (0.93 if m == 7 else 0.8) ** (ages // m)
    groups = {int(slot): slots == slot for slot in np.unique(slots)}
    if not 1 < len(groups) < len(used):
        return None
    df = len(groups) - 1, len(used) - len(groups)
    within = sum(same.sum() * deviations[same].var() for same in groups.values())
    between = sum(
        s.sum() * (deviations[s].mean() - deviations.mean()) ** 2 for s in groups.values()
    )
    between, within = between / df[0], within / df[1]
    means = {k: np.average(deviations[same], weights=weights[same]) for k, same in groups.items()}
    centre = np.mean(list(means.values()))
    critical = 1 + 1.5 * np.sqrt(2 / df[0] + 2 / df[1])
    critical += 3 * m * (1 / max(np.sum(deviations != -1), 1) - 1 / len(used))
    if between <= max(critical * within, 1e-20) or centre <= -0.999:
        return None
    trust = 1 - within / between
    cycle = np.ones(m)
    for slot, same in groups.items():
        is_shut = deviations[same].max() == -1 and trust > 0.7
        cycle[slot] = 0 if is_shut else 1 + trust * (means[slot] - centre) / (1 + centre)
    blind = cycle[(np.arange(n) - n) % m]
    for i, (t, slot) in enumerate(zip(start + used, map(int, slots), strict=True)):
        others = weights * groups[slot] * (np.arange(len(used)) != i)
        if cycle[slot] and others.any():
            mean = others @ deviations / others.sum()
            blind[t] = max(1 + trust * (mean - centre) / (1 + centre), 0)
        elif cycle[slot]:
            blind[t] = 1
    return Season(cycle, blind)


def _level(x: Array, m: int) -> Array:
    """The centred moving average, or beside a step the one that does not cross it."""
    window = np.ones(m) if m % 2 else np.convolve(np.ones(m), [0.5, 0.5])
    means, squares = (np.convolve(values, window, "valid") / m for values in (x, x * x))
    unevenness = squares / np.where(means > 1e-9 * x.max(), means, np.nan) ** 2 - 1
    before, centre, after = (
        np.clip(np.arange(len(x)) - shift * (m // 2), 0, len(means) - 1) for shift in (2, 1, 0)
    )
    is_smoother = [2.1 * unevenness[side] + 1e-12 < unevenness[centre] for side in (before, after)]
    return np.asarray(means[np.select(is_smoother, [before, after], centre)])
