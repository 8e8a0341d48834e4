"""`auto` on made-up series whose truth is known, and on the real ones that it was tuned on."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import accuracy
from tests.support.sales import GRAINS, beside, shares_off, troubled_sales
from tests.support.specs import by, column, forecast, missed, noted

SLOW = pytest.mark.slow
FREQUENCIES = [f if f in ("day", "month") else pytest.param(f, marks=SLOW) for f in GRAINS]


def to_the_end(frequency):
    horizon = GRAINS[frequency].horizon
    return forecast(series="k", frequency=frequency, horizon=horizon, as_of="latest")


def dated(series, rule, end="2024-06-01"):
    return pd.concat(
        pd.DataFrame({"k": key, "t": pd.date_range(end=end, periods=len(y), freq=rule), "y": y})
        for key, y in series.items()
    )


def paths(found):
    return {
        key: np.array(column(rows, "forecast")) for key, rows in by(found["forecast"], "k").items()
    }


def test_a_few_demands_that_share_a_month_by_chance_are_no_season(duck):
    rng = np.random.default_rng(0)
    duck.add("t", dated({k: rng.poisson(0.2, rng.integers(20, 50)) for k in range(400)}, "MS"))
    found = duck.run(to_the_end("month"))
    assert np.mean([row["seasonality"] == "multiplicative" for row in found["summary"]]) < 0.05


def test_two_years_show_a_season_that_turns_where_they_begin_and_end(duck):
    years = np.arange(112) / 52.18
    truth = {k: 20 + 400 * np.cos(2 * np.pi * (years - k / 12)).clip(0) for k in range(240)}
    noise = np.random.default_rng(0).gamma(16, 1 / 16, (240, 104))
    duck.add("t", dated({k: y[:104] * noise[k] for k, y in truth.items()}, "W-MON"))
    ahead = paths(duck.run(forecast(series="k", frequency="week", horizon=8, pool_by="none")))
    shares = [ahead[k].sum() / y[104:].sum() for k, y in truth.items()]
    worst = abs(np.reshape(shares, (-1, 12)).mean(axis=0) - 1).max()
    assert worst < 0.2
    missed(worst < 0.15, "A season that climbs at the history's ends is overstated.")


@pytest.mark.parametrize("frequency", FREQUENCIES)
def test_no_kind_of_trouble_moves_the_forecast_far(duck, frequency):
    history, truth = troubled_sales(frequency, copies=8, seed=2)
    duck.add("t", history)
    found = duck.run(to_the_end(frequency))
    both = beside(truth, found["forecast"])
    # The noise is 5%.
    assert shares_off(both).max() < 0.15
    assert shares_off(both).mean() < 0.03
    assert 0.9 < both.y.between(both.lower, both.upper)[both["mean"] > 0].mean() < 0.99
    codes = {(key.split()[0], code) for key, code, *_ in noted(found["notes"])}
    assert {code for kind, code in codes if kind == "nothing"} == set()
    assert codes >= {("step", "level_shift"), ("spike", "outlier"), ("closure", "outlier")}
    assert codes >= {("late_launch", "late_launch"), ("discontinued", "discontinued")}


@pytest.mark.parametrize("frequency", FREQUENCIES)
@pytest.mark.parametrize("size", [0, 12])
def test_an_outlier_is_found_at_every_position(duck, frequency, size):
    grain, rng = GRAINS[frequency], np.random.default_rng(3)
    n = grain.lengths[0]
    places = sorted({*range(1, 16), *range(n - 16, n)} - {0})
    series = {
        at: 100 * rng.normal(1, 0.03, n) * np.where(np.arange(n) == at, size, 1) for at in places
    }
    history = dated(series, grain.rule, end="2024-07-01")
    duck.add("t", history)
    found = duck.run(to_the_end(frequency))
    assert np.concatenate(list(paths(found).values())) == approx(100, rel=0.1)
    for at, rows in by(found["fitted"], "k").items():
        assert [t for t, row in enumerate(rows) if row["baseline"] != row["actual"]] == [at]
        assert rows[at]["baseline"] == approx(100, rel=0.25)


def test_growth_is_no_outlier_and_goes_on(duck):
    t = np.arange(36.0)
    duck.add(
        "t", dated({"line": 100 + 10 * t, "steep": 10 * 1.4 ** t[:10], "fall": 500 - 10 * t}, "MS")
    )
    found = duck.run(to_the_end("month"))
    ahead = paths(found)
    assert ahead["line"] == approx(460 + 10 * t[:12], rel=0.01)
    assert ahead["fall"] == approx(140 - 10 * t[:12], abs=5)
    assert (np.diff(ahead["steep"]) > 0).all()
    assert found["notes"] == []


def test_intermittent_demand_keeps_its_mean_and_dies_away(duck):
    rng = np.random.default_rng(4)
    items = [np.r_[5, 5.0 * (rng.random(59) < 0.3)] for _ in range(100)]
    series = {f"live {n}": y for n, y in enumerate(items)}
    silences = (1, 6, 12, 24)
    series |= {
        f"quiet {months} {n}": np.r_[np.trim_zeros(y), np.zeros(months)]
        for months in silences
        for n, y in enumerate(items)
    }
    duck.add("t", dated(series, "MS"))
    means = {key: path.mean() for key, path in paths(duck.run(to_the_end("month"))).items()}
    live = np.array([means[f"live {n}"] for n in range(100)])
    assert live.mean() == approx(1.5, rel=0.08)
    # The last value alone would be off by 2.3.
    assert np.sqrt(np.mean((live - 1.5) ** 2)) < 0.6
    quiet = np.array([[means[f"quiet {months} {n}"] for n in range(100)] for months in silences])
    # A fall that a planner would see, and that rounding cannot supply.
    assert (quiet[1:] <= 0.95 * quiet[:-1]).all()
    assert (quiet[1] > 0).all()
    assert (quiet[-1] == 0).all()


def test_a_few_demands_in_a_row_are_no_new_level(duck):
    rng = np.random.default_rng(8)
    run_of_luck = np.r_[np.zeros(6), 5, 5, 5]
    series = {f"lucky {n}": np.r_[5.0 * (rng.random(51) < 0.3), run_of_luck] for n in range(50)}
    series |= {f"plain {n}": rng.poisson(0.5, 60) for n in range(400)}
    duck.add("t", dated(series, "MS"))
    found = duck.run(to_the_end("month"))
    # The truth is 1.5, and a new level would be 5.
    assert max(path.mean() for key, path in paths(found).items() if "lucky" in key) < 3.5
    assert len([row for row in found["notes"] if row["code"] == "level_shift"]) < 0.01 * len(series)


def test_a_true_step_is_found_among_zeros(duck):
    rng = np.random.default_rng(9)
    slow, steady = rng.poisson(0.5, 40), rng.normal(100, 5, 40)
    series = {
        "takes off": np.r_[slow, steady[:4]],
        "back in stock": np.r_[steady[:24], np.zeros(8), steady[24:28]],
    }
    duck.add("t", dated(series, "MS"))
    found = duck.run(to_the_end("month"))
    assert np.concatenate(list(paths(found).values())) == approx(100, rel=0.1)
    shifts = {row["k"]: row["subject"] for row in found["notes"] if row["code"] == "level_shift"}
    assert shifts == {"takes off": "2024-03-01"}
    assert [code for key, code, *_ in noted(found["notes"]) if "stock" in key] == ["outlier"] * 8


def test_a_standing_order_survives_one_miss_and_ends_after_two_years(duck):
    orders = np.resize([0, 0, 0, 5.0], 40)
    duck.add("t", dated({months: np.r_[orders, np.zeros(months)] for months in (1, 6, 24)}, "MS"))
    ahead = paths(duck.run(to_the_end("month")))
    assert ahead[1] == approx(np.resize([0, 0, 5, 0], 12), abs=1e-6)
    assert ahead[6] == approx(np.resize([0, 5, 0, 0], 12), abs=1e-6)
    assert (ahead[24] == 0).all()


def test_an_item_that_sells_for_two_months_a_year(duck):
    days, rng = pd.date_range("2021-01-01", "2024-11-17"), np.random.default_rng(5)
    rows = pd.DataFrame({"t": days, "y": np.where(days.month > 10, rng.poisson(50, len(days)), 0)})
    ends = {"before": "2024-10-20", "inside": "2024-11-17"}
    duck.add("t", pd.concat(rows[rows.t <= end].assign(k=key) for key, end in ends.items()))
    found = duck.run(to_the_end("day") | {"as_of": None})["forecast"]
    ahead, truth = column(found, "forecast"), [50 * (row["period"].month > 10) for row in found]
    assert (ahead, sum(ahead)) == (approx(truth, abs=15), approx(sum(truth), rel=0.1))


def test_hours_that_end_within_a_day_show_no_year(duck):
    hours = pd.date_range("2024-05-01", "2024-06-10 11:00", freq="h")
    duck.add("t", {"t": hours, "y": np.where(hours >= "2024-06-05", 115.0, 100)})
    found = duck.run(forecast(frequency="hour", horizon=240))
    assert column(found["fitted"], "seasonal") == approx([1] * len(hours), abs=0.01)


@SLOW
def test_hours_have_a_day_a_week_and_a_year(duck):
    hours = pd.date_range("2022-06-01", "2024-12-07", freq="h", inclusive="left")
    mean = (
        100 * (1.2 + np.sin(hours.hour / 24 * 2 * np.pi)) * np.where(hours.day_of_week < 5, 1, 0.5)
    )
    rows = pd.DataFrame({"t": hours, "mean": mean * np.where(hours.month == 12, 2, 1)})
    rows["y"] = rows["mean"] * np.random.default_rng(6).normal(1, 0.05, len(rows))
    duck.add("t", rows[:-240])
    found = duck.run(forecast(frequency="hour", horizon=240, max_periods=30_000))
    assert column(found["forecast"], "period") == list(hours[-240:])
    off = abs(column(found["forecast"], "forecast") / rows["mean"][-240:] - 1)
    assert off.mean() < 0.05 and off.max() < 0.25
    missed(off.max() < 0.15, "A day near December takes some of its rise.")


def test_it_seldom_loses_to_repeating_the_last_season(duck):
    rng, series = np.random.default_rng(7), {}
    for key in range(200):
        n = rng.integers(24, 72) + 12
        season = np.resize(rng.lognormal(0, rng.choice([0, 0.2, 1]), 12), n)
        walk = np.cumsum(rng.normal(rng.normal(0, 0.005), rng.choice([0, 0.02]), n))
        series[key] = 100 * season * np.exp(walk + rng.normal(0, rng.choice([0.02, 0.2]), n))
    duck.add("t", dated({key: y[:-12] for key, y in series.items()}, "MS"))
    ahead = paths(duck.run(to_the_end("month")))
    ratios = [
        abs(ahead[key] - y[-12:]).sum() / abs(y[-24:-12] - y[-12:]).sum()
        for key, y in series.items()
    ]
    assert np.median(ratios) < 0.85
    assert np.mean(np.array(ratios) > 1.25) < 0.08


@SLOW
def test_yearly_intervals_cover_what_they_claim(duck):
    rng, series = np.random.default_rng(8), {}
    for key in range(400):
        n = rng.integers(14, 40) + 6
        growth = rng.normal(0.03, 0.03) + rng.standard_t(4, n) * rng.uniform(0.01, 0.08)
        series[key] = 1000 * np.exp(np.cumsum(growth) + rng.normal(0, rng.uniform(0, 0.06), n))
    duck.add("t", dated({key: y[:-6] for key, y in series.items()}, "YS"))
    found = duck.run(forecast(series="k", frequency="year", horizon=6))["forecast"]
    inside = [row["lower"] <= series[row["k"]][row["step"] - 7] <= row["upper"] for row in found]
    assert 0.9 <= np.mean(inside) <= 0.98


# Each set that misses its target, and the error that it must not pass.
MISSES = {"walmart": 4.32}
LONG = ("pasta", "pasta_quantiles", "vn2", "fresh")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.exhaustive] * (n in LONG)) for n in accuracy.SETS]
)
def test_it_stays_as_good_on_the_sets_that_chose_its_settings(public_data, name):
    data = accuracy.SETS[name]
    found = accuracy.judge(public_data, data)
    assert found.error <= min(MISSES.get(name, data.target), found.naive)
    assert found.inside_80 > 0.7
    assert 0.88 <= found.coverage <= 0.99
    if name in MISSES:
        missed(found.error <= data.target, f"{found.error:.4g} against {data.target}")
