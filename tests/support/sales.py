"""Made-up sales histories whose truth is known, each with one kind of trouble."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Grain(NamedTuple):
    rule: str
    cycle: int
    year: int
    lengths: tuple[int, int]
    horizon: int


GRAINS = {
    "hour": Grain("h", 24, 8766, (500, 900), 48),
    "day": Grain("D", 7, 365, (120, 1000), 28),
    "week": Grain("7D", 1, 52, (40, 220), 13),
    "month": Grain("MS", 12, 12, (30, 72), 12),
    "quarter": Grain("QS", 4, 4, (16, 32), 4),
}
# A Monday on which a quarter starts.
FIRST_FORECAST = pd.Timestamp("2024-07-01")


def step(rng, mean, n, grain):
    at = n - rng.integers(max(grain.horizon // 2, 4), n // 2)
    mean[:at] *= rng.choice([0.2, 0.5, 2, 10])


def spike(rng, mean, n, grain):
    mean[rng.integers(n)] *= rng.uniform(5, 30)


def launch_order(rng, mean, n, grain):
    mean[0] *= rng.uniform(5, 12)


def late_launch(rng, mean, n, grain):
    mean[: n - rng.integers(max(n // 3, 2 * grain.cycle), n - 2)] = 0


def one_zero(rng, mean, n, grain):
    mean[rng.integers(n)] = 0


def closure(rng, mean, n, grain):
    length = {24: 24, 7: rng.integers(2, 9), 1: 2}.get(grain.cycle, 1)
    end = n - rng.integers(0, 4)
    mean[end - length : end] = 0


def discontinued(rng, mean, n, grain):
    mean[
        n
        - rng.integers(
            max(n // 4, 340 * (grain.cycle == 24)), max(n // 2, 350 * (grain.cycle == 24))
        ) :
    ] = 0


def fixed_periods(rng, mean, n, grain):
    """Sales on a few days of the week, or in a short season of the year."""
    t = np.arange(len(mean)) - n
    if grain.cycle > 1:
        width = rng.integers(1, max(grain.cycle // 3, 2) + 1)
        mean *= (t - rng.integers(grain.cycle // 2)) % grain.cycle < width
    else:
        days = 7 * t[:, None] + np.arange(7) - rng.integers(42)
        mean *= np.mean(days % 365.25 < rng.integers(42, 98), axis=1)


def nothing(rng, mean, n, grain):
    pass


TROUBLES = [
    *(nothing, step, spike, launch_order, late_launch, one_zero),
    *(closure, discontinued, fixed_periods),
]


def troubled_sales(frequency, copies, seed, noise=0.05):
    """The history (k, t, y), and the truth of the periods that follow (k, period, mean, y)."""
    grain, rng, frames = GRAINS[frequency], np.random.default_rng(seed), []
    for trouble in TROUBLES:
        for copy in range(copies):
            n = rng.integers(*grain.lengths)
            n = max(n, 120) if trouble is fixed_periods and frequency == "week" else n
            pattern = rng.uniform(0.6, 1.4, grain.cycle) if copy % 2 else np.ones(1)
            mean = 10 ** rng.uniform(1, 5) * np.resize(pattern, n + grain.horizon)
            trouble(rng, mean, n, grain)
            times = pd.date_range(end=FIRST_FORECAST, periods=n + 1, freq=grain.rule)
            times = pd.date_range(times[0], periods=len(mean), freq=grain.rule)
            y = mean * rng.normal(1, noise, len(mean))
            frames.append(
                pd.DataFrame({"k": f"{trouble.__name__} {copy}", "t": times, "mean": mean, "y": y})
            )
    rows = pd.concat(frames)
    is_past = rows.t < FIRST_FORECAST
    return rows[is_past][["k", "t", "y"]], rows[~is_past].rename(columns={"t": "period"})


def beside(truth, forecast):
    found = pd.DataFrame(forecast)
    both = truth.merge(found.assign(period=pd.to_datetime(found.period)))
    assert len(both) == len(truth) == len(found)
    return both


def shares_off(both):
    """Each series' absolute error as a share of its true total, or as it is if that is 0."""
    errors = abs(both.forecast - both["mean"]).groupby(both.k).sum()
    return errors / both.groupby("k")["mean"].sum().replace(0, 1)
