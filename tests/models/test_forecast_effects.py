"""Holidays and drivers, on made-up sales whose effects are known."""

import sys
from datetime import date

import holidays
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import sqlgen
from tests.support.specs import by, column, forecast, noted

DAYS = pd.date_range("2021-03-01", "2024-04-14")
WEEK = np.array([1, 0.9, 0.9, 1, 1.3, 1.5, 0.6])
DAILY = forecast(series="k", frequency="day", horizon=28)
ALONE = {"pool_by": "none"}
PROMOTED = forecast(series="k", drivers=["price", "promo"], future="plan", horizon=8)


def estimates(found, key):
    return {row["term"]: row["estimate"] for row in by(found["effects"], "k")[key]}


def promoted(key, seed, n=108, lift=1.5, noise=0.05):
    rng = np.random.default_rng(seed)
    promo = 1.0 * (rng.random(n) < 0.2)
    price = 3 - 0.5 * promo + rng.choice([0, 0, 0.3, -0.3], n)
    mean = 200 * (lift**promo * np.exp(-0.4 * (price - 3)) if lift > 1 else np.ones(n))
    y = mean * rng.lognormal(0, noise, n)
    return pd.DataFrame(
        {"k": key, "t": range(n), "price": price, "promo": promo, "mean": mean, "y": y}
    )


def run_promoted(target, rows, spec=PROMOTED):
    target.add("t", rows[rows.t < 100])
    target.add("plan", rows[rows.t >= 100])
    return target.run(spec)


def test_a_moving_holiday_and_the_day_before(target):
    fridays = [
        d for d, name in holidays.GB(years=range(2021, 2025)).items() if name == "Good Friday"
    ]
    is_closed = DAYS.isin(pd.to_datetime(fridays))
    mean = 100 * WEEK[DAYS.day_of_week] * ~is_closed * np.where(np.roll(is_closed, -1), 1.8, 1)
    rows = pd.DataFrame(
        {"t": DAYS, "y": mean * np.random.default_rng(0).normal(1, 0.04, len(DAYS))}
    )
    target.add("t", pd.concat([rows[:-28].assign(k="old"), rows[-100:-28].assign(k="new")]))
    found = target.run(DAILY | {"holidays": {"country": "GB-ENG", "years": [2021, 2024]}})
    for ahead in by(found["forecast"], "k").values():
        assert column(ahead, "forecast") == approx(list(mean[-28:]), rel=0.08)
    effects = estimates(found, "old")
    assert (effects.pop("Good Friday"), effects.pop("Good Friday -1")) == (-100, approx(80, abs=8))
    assert np.mean(np.abs(list(effects.values()))) < 1
    assert set(noted(found["notes"])) == {
        ("new", "unseen_holiday", name, 1) for name in ("Good Friday", "Easter Monday")
    }
    marked = [row["period"] for row in found["fitted"] if row["holiday"] == "Good Friday"]
    assert marked == sorted(fridays)[:3]


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ["hour", "day", "week"])
def test_a_table_of_closures_whose_names_stay_text(target, frequency):
    name, closed = "O'Neil's --day/* 100%", DAYS[[1000, 1040, 1080, 1120]]
    hours = pd.date_range(DAYS[966], DAYS[1112], freq="h", inclusive="left")
    target.add(
        "t", pd.DataFrame({"k": "a", "t": hours, "y": 1.0 * ~hours.normalize().isin(closed)})
    )
    target.add("closures", {"day": [*closed, None], "reason": name})
    keys = {"holidays": {"table": "closures", "date": "day", "name": "reason"}, "horizon": 300}
    found = target.run(DAILY | keys | {"frequency": frequency, "method": "seasonal_naive"})
    assert estimates(found, "a")[name] == approx(-100 / 7 if frequency == "week" else -100)
    lowest = min(found["forecast"], key=lambda row: row["forecast"])
    assert closed[-1] - pd.Timestamp(lowest["period"]) in pd.to_timedelta([0], "D")
    assert (None, "skipped_rows", "day", 1) in noted(found["notes"])


def test_price_and_promotion(target):
    rows = promoted("a", 1)
    found = run_promoted(target, rows)
    past = rows[:100]
    fit = sm.OLS(np.log(past.y), sm.add_constant(past[["price", "promo"]])).fit()
    assert estimates(found, "a") == approx(dict(100 * np.expm1(fit.params[1:])), abs=1.5)
    assert column(found["forecast"], "forecast") == approx(list(rows["mean"][100:]), rel=0.05)
    assert (column(found["effects"], "unit"), found["notes"]) == (["percent"] * 2, [])


def test_a_series_that_goes_negative_has_effects_in_units(duck):
    rows = promoted("a", 2)
    found = run_promoted(duck, rows.assign(y=30 * rows.promo - 8 * rows.price + 20))
    # `auto` takes them as shares of a level far above the series, which is nearly the same.
    assert estimates(found, "a") == approx({"price": -8, "promo": 30}, rel=0.005)
    named = duck.run(PROMOTED | {"method": "theta"})
    assert estimates(named, "a") == approx({"price": -8, "promo": 30})
    assert column(found["effects"], "unit") == ["units"] * 2


def test_drivers_that_do_nothing_do_no_harm(duck):
    rows = pd.concat(promoted(key, key, lift=1, noise=0.3) for key in range(100))
    errors = [
        np.mean([abs(row["forecast"] - 200) for row in run_promoted(duck, rows, spec)["forecast"]])
        for spec in (PROMOTED, PROMOTED | {"drivers": [], "future": None})
    ]
    # A new value is off by 48 on average, so this is under a fiftieth of a forecast's error.
    assert errors[0] - errors[1] < 2.5


def test_a_driver_that_is_missing_constant_or_absurd(target):
    rows = pd.concat(
        [promoted("a", 3), promoted("fixed", 4).assign(price=0.1), promoted("typo", 5)]
    )
    rows.loc[(rows.k == "typo") & (rows.t == 100), "price"] = 0.0003
    rows.loc[(rows.k == "typo") & (rows.t == 5), "price"] = None
    found = run_promoted(target, rows[(rows.k != "a") | (rows.t < 103)], PROMOTED | ALONE)
    assert noted(found["notes"]) == [
        ("a", "missing_driver", "price", 5),
        ("a", "missing_driver", "promo", 5),
        ("fixed", "dependent_term", "price", 1),
        ("typo", "imputed_values", "price", 1),
        ("typo", "unusual_driver", "price", 1),
    ]
    usual = 200 * np.exp(-0.4 * (rows.price.to_numpy()[95:100] - 3))
    unplanned = column(by(found["forecast"], "k")["a"], "forecast")[3:]
    assert unplanned == approx([np.median(usual)] * 5, rel=0.05)
    assert estimates(found, "fixed")["price"] is None


def test_a_driver_is_averaged_over_the_rows_of_a_period(duck):
    rows = promoted("a", 6)
    halves = pd.concat(rows.assign(y=rows.y / 2, price=rows.price + d) for d in (-0.25, 0.25))
    whole, split = (run_promoted(duck, each)["forecast"] for each in (rows, halves))
    assert column(split, "forecast") == approx(column(whole, "forecast"))


def test_a_script_does_not_depend_on_the_locale_or_the_day(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "de")
    calendar = sqlgen.load(DAILY | {"holidays": "de-by"}).holidays.calendar
    assert calendar.years[2040][calendar.names.index("Epiphany")] == date(2040, 1, 6)


def test_a_country_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "holidays", None)
    with pytest.raises(sqlgen.SpecError, match="pip install holidays"):
        sqlgen.load(DAILY | {"holidays": "FR"})
