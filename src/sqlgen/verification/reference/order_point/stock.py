"""Each item's distribution of demand over the days to cover, from the engine's forecasts."""

import math
from typing import NamedTuple

import numpy as np

from sqlgen.demand import tuning
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.blend import Blend, Path
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.quantiles import Shapes
from sqlgen.verification.reference.order_point.lead_times import lead_spreads
from sqlgen.verification.reference.order_point.plan import CHANCES, LEVELS, Plan


class Total(NamedTuple):
    """Its variance has the steps' `own` parts, and the part that they share."""

    y: float
    mean: float
    own: float
    shared: float
    lift: float

    def spread(self, borne_out: float) -> float:
        return math.sqrt(self.own + self.shared * max(borne_out, 0))

    def coming_spread(self, borne_out: float, blend: Blend, counts_units: bool) -> float:
        state, novelty = blend.state, blend.life.subject.novelty
        density = state.n_demands / state.n if state and counts_units else 1
        optimism = tuning.OPTIMISM**density * (1 + tuning.DRIVER_OPTIMISM * max(self.lift, 0))
        return optimism * math.hypot(
            self.spread(borne_out), (tuning.SURPRISE + novelty) * self.mean
        )


def set_stock(plans: list[Plan], blends: dict[Plan, Blend]) -> None:
    spreads, lead_shapes = lead_spreads(plans)
    is_alone = any(plan.spec.is_alone for plan in plans)
    for peers in [[plan] for plan in blends] if is_alone else [list(blends)]:
        totals, shapes = {plan: _totals(blends[plan], plan) for plan in peers}, Shapes()
        borne_out = _borne_out(totals)
        for plan, (_, *tests) in totals.items():
            for test in tests:
                shapes.add(test.y, test.mean, test.spread(borne_out[plan]), test.lift)
        for plan, (total, *_) in totals.items():
            if not plan.has_stock:
                continue
            life, chances = (
                blends[plan].life,
                np.append(LEVELS, np.nan_to_num(plan.target, nan=0.5)),
            )
            spread, lead_spread = (
                total.coming_spread(
                    borne_out[plan], blends[plan], plan.spec.target != "service_level"
                ),
                spreads.get(plan, 0),
            )
            first = blends[plan].paths[0].mean[0] / life.grain.width / plan.periods.days
            rate = life.size * (total.mean / plan.cover if plan.cover else first)
            demand, days = life.size * total.mean, plan.lead_time + 1
            margins = [
                life.size * shapes.quantiles(chances, total.mean, spread, total.lift) - demand
            ]
            if plan in spreads:
                margins.append(rate * (lead_shapes.quantiles(chances, days, lead_spread) - days))
            squares = np.sum(margins * np.abs(margins), axis=0)
            points = demand + np.sign(squares) * np.sqrt(np.abs(squares))
            back = 0 if _edits(life, plan) else life.chance_of_return
            points[(back or 1) < 1 - chances] = 0
            is_shut = total.mean < 1e-9 and bool(
                plan.spec.open or plan.spec.has_lives or plan.spec.drivers or plan.spec.overrides
            )
            points *= not is_shut
            is_alive = not back and not (is_shut and plan.cover)
            plan.rate, plan.demand = is_alive * rate, is_alive * demand
            plan.variance = is_alive * ((spread * life.size) ** 2 + (rate * lead_spread) ** 2)
            plan.quantile = math.nan if math.isnan(plan.target) else points[-1]
            plan.outcomes, plan.chances = np.maximum(points[:-1], 0), CHANCES
            plan.lump = life.size * spread**2 / (total.mean + 1e-30)
            units = life.size * _units(blends[plan], plan)
            starts = np.arange(len(units)) * life.grain.width * plan.periods.days
            plan.steps = list(zip(starts, [*starts[1:], plan.cover], units, strict=True))


def _shares(life: Life) -> Array:
    """Of each step of the forecast, within the days to cover."""
    subject, width, periods = life.subject, life.grain.width, np.arange(life.subject.horizon)
    needed = np.minimum(subject.cover - periods, 1)
    needed[-1] = subject.cover - periods[-1]
    needed -= (1 - life.is_open[subject.n :]) * np.minimum(needed, 1)
    return np.bincount(periods // width, needed) / width


def _edits(life: Life, plan: Plan) -> dict[int, float]:
    return {step: units for step, units in plan.overrides.items() if step <= life.subject.horizon}


def _units(blend: Blend, plan: Plan) -> Array:
    """The demand of each step within the days to cover, with the overrides."""
    life, width, edits = blend.life, blend.life.grain.width, _edits(blend.life, plan)
    shares, added = _shares(life), np.zeros(len(blend.paths[0].mean))
    for step, units in edits.items():
        part = min(life.subject.cover - step + 1, 1)
        added[(step - 1) // width] += part * units / life.size
        shares[(step - 1) // width] -= part * life.is_open[life.subject.n + step - 1] / width
    is_kept = (shares > 1e-9) & (not (edits and life.chance_of_return))
    return added + is_kept * shares * blend.paths[0].mean


def _totals(blend: Blend, plan: Plan) -> list[Total]:
    """That of the forecast, and then of each back-test that is long enough."""
    life, (coming, *tests) = blend.life, blend.paths
    total = _total(blend, coming, _shares(life))
    if plan.spec.overrides:
        units = _units(blend, plan)
        more = np.maximum(units - _shares(life) * coming.mean, 0).sum()
        total = total._replace(mean=float(units.sum()), own=total.own + blend.noise * more)
    n_steps = max(math.floor(life.subject.cover / life.grain.width + 0.500001), 1)
    past = [
        _total(blend, test, (test.guesses.ahead <= n_steps).astype(float))
        for test in tests
        if test.guesses.step + n_steps <= 0 and (test.guesses.ahead <= n_steps).any()
    ]
    return [total, *(test for test in past if test.y - test.mean < tuning.WILD * test.spread(1))]


def _total(blend: Blend, path: Path, shares: Array) -> Total:
    variance, now, then = blend.noise * path.size, blend.state, path.guesses.state
    if now and then and then.lump > 0:
        variance = variance * ((then.lump + 1e-9) / (now.lump + 1e-9)) ** (
            1 - now.n_demands / now.n
        )
    lumpy = (1 - shares) * path.mean * (blend.life.grain.width > 1)
    shared = np.sqrt(variance * (path.carry + blend.alpha / 2) + path.doubt)
    return Total(
        y=float(shares @ path.y),
        mean=float(shares @ path.mean),
        own=abs(float(shares @ np.maximum(variance, lumpy))) + 1e-30,
        shared=float(shares @ shared) ** 2,
        lift=path.lift[(shares > 0) | (path.guesses.test == 0)].max(),
    )


def _borne_out(totals: dict[Plan, list[Total]]) -> dict[Plan, float]:
    """How much of the shared variance each item's back-tests show, leaning on all the items'."""
    seen, due = dict.fromkeys(totals, 0.0), dict.fromkeys(totals, 0.0)
    for plan, (_, *tests) in totals.items():
        for test in tests:
            variance = test.own + test.shared
            seen[plan] += (
                min((test.y - test.mean) ** 2 / variance, tuning.STANDS_OUT) - test.own / variance
            )
            due[plan] += test.shared / variance
    usual = (sum(seen.values()) + 1) / (sum(due.values()) + 1)
    return {
        plan: (seen[plan] + tuning.LOYALTY * usual) / (due[plan] + tuning.LOYALTY)
        for plan in totals
    }
