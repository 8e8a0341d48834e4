"""The engine's forecast as a level and its factors."""

import numpy as np

from sqlgen.demand.grains import MOVING
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.blend import Blend


def components_of(spec: ForecastSpec, blend: Blend, forecast: Array) -> dict[str, Array]:
    life, subject, names = blend.life, blend.life.subject, spec.components
    ahead = np.arange(subject.horizon) // life.grain.width
    at, ones, book = ahead + 1 - life.steps[0], np.ones(len(life.steps)), subject.holidays
    term = {
        name: life.factors.get(name, ones)[at] for name in (*MOVING, "broad", "sharp", "payday")
    }
    periods = map(subject.holiday_period, range(1, subject.horizon + 1))
    is_fixed = np.array([book.nearest.get(p, 0) == book.layers["sharp"].get(p) for p in periods])
    measured = {
        "day_of_month": term["payday"],
        "period_length": life.length[at],
        "holiday": np.prod(
            [np.where(is_fixed, term["sharp"], 1), *(term[name] for name in MOVING)], axis=0
        ),
    }
    measured = {name: values for name, values in measured.items() if name in names}
    if names[0] != "season":
        measured["season"] = term["broad"] * np.where(is_fixed, 1, term["sharp"])
    drivers = {}
    for driver in spec.drivers:
        is_own = [column.readings[0].driver == driver for column in spec.driver_columns]
        drivers[driver.name] = np.exp(np.clip(life.x[at] @ (life.slopes * is_own), -5, 5))
    level = blend.levels[ahead]
    explained = np.prod([level, *measured.values(), *drivers.values()], axis=0)
    rest = np.where(explained > 1e-9, blend.paths[0].mean[ahead] / np.maximum(explained, 1e-9), 1)
    known = measured | {"open": life.is_open[subject.n :], "totals": blend.pull[ahead]}
    factors = {name: known.get(name, ones[at]) for name in names} | drivers
    shortest = names[0] if life.grain.width == 1 else "season"
    factors[shortest] = factors[shortest] * rest
    product = np.prod(list(factors.values()), axis=0)
    level = level * life.size / life.grain.width * (not life.chance_of_return)
    level = np.where(product < 1e-20, level, forecast / np.maximum(product, 1e-20))
    is_whole = bool(subject.lift) | ((product < 1e-20) & (forecast != 0))
    return {"level": np.where(is_whole, forecast, level)} | {
        name: np.where(is_whole, 1, values) for name, values in factors.items()
    }
