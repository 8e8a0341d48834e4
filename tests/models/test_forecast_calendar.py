"""Which rows make the history: partial periods, stray dates, `as_of` and unknown values."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sqlgen
from tests.support.specs import by, column, forecast, noted

RULES = {"week": "W-SUN", "month": "M", "quarter": "Q", "year": "Y"}


def naive(frequency, **keys):
    return forecast(series="k", frequency=frequency, method="seasonal_naive", horizon=2, **keys)


def add(target, days, **columns):
    target.add("t", pd.DataFrame({"k": "a", "t": days, "y": 1.0} | columns))


@pytest.mark.parametrize("frequency", RULES)
def test_only_whole_periods_are_fitted(target, frequency):
    rng = np.random.default_rng(0)
    periods = pd.period_range("2019-01-01", periods=7, freq=RULES[frequency])
    length = len(pd.date_range(periods[0].start_time, periods[0].end_time))
    for _ in range(4):
        late, early = rng.integers(length // 5 + 1, length - 1, 2) * rng.integers(2, size=2)
        days = pd.date_range(periods[0].start_time, periods[-1].end_time)
        add(target, days[late : len(days) - early])
        found = target.run(naive(frequency))
        whole = periods[int(late > 0) : 7 - (early > 0)]
        assert column(found["fitted"], "period") == list(whole.start_time.date)
        assert found["forecast"][0]["period"] == (whole[-1] + 1).start_time.date()
        assert column(found["notes"], "code") == ["partial_period"] * (7 - len(whole))


@pytest.mark.parametrize(
    "days",
    [
        pd.bdate_range("2024-01-01", "2024-06-30"),
        pd.date_range("2024-01-01", periods=6, freq="MS"),
        pd.date_range("2024-01-15", periods=6, freq="30D"),
        pd.date_range("2024-01-01", "2024-06-30", freq="ME"),
        pd.date_range("2024-01-03", "2024-06-30", freq="7D"),
    ],
)
def test_weekends_and_totals_make_no_partial_month(duck, days):
    add(duck, days)
    found = duck.run(naive("month"))
    # Weekly totals are whole too, but a month holds four of them or five.
    doubts = ["date_spacing"] * (days.day_of_week.nunique() == 1)
    assert (len(found["fitted"]), column(found["notes"], "code")) == (6, doubts)


def test_a_launch_in_the_middle_of_a_month(duck):
    days = pd.date_range("2024-01-01", "2024-06-30")
    add(duck, [*days, *days[50:], *days[:130]], k=["a"] * 182 + ["new"] * 132 + ["old"] * 130)
    assert noted(duck.run(naive("month"))["notes"]) == [
        ("new", "partial_period", "2024-02-01", 1),
        ("old", "ended_early", "2024-04-01", 2),
        ("old", "partial_period", "2024-05-01", 1),
    ]


def test_an_export_in_the_morning_leaves_out_its_day(target):
    hours = pd.date_range("2024-03-01", "2024-03-20 23:00", freq="h")
    for missing, notes in ((0, []), (13, [("a", "partial_period", "2024-03-20", 1)])):
        add(target, hours[: len(hours) - missing])
        found = target.run(naive("day"))
        assert (set(column(found["fitted"], "actual")), noted(found["notes"])) == ({24}, notes)


@pytest.mark.parametrize(("frequency", "rule"), [("hour", "6h"), ("day", "D"), ("month", "MS")])
@pytest.mark.parametrize("strays", [["2042-03-05"], ["2002-03-05", "2204-01-01"]])
def test_mistyped_years_are_set_aside(target, frequency, rule, strays):
    days = pd.date_range("2022-01-01", periods=60, freq=rule)
    add(target, days)
    clean = target.run(naive(frequency))
    add(target, [*days, *pd.to_datetime(strays)])
    found = target.run(naive(frequency))
    assert found["forecast"] == clean["forecast"]
    assert [r["subject"] for r in found["notes"] if r["code"] == "stray_date"] == strays


@pytest.mark.parametrize("unknown", [slice(2, 12), slice(28, 38)], ids=["early", "late"])
def test_values_beyond_unknown_ones_are_no_strays(target, unknown):
    days, values = pd.date_range("2021-01-01", periods=40, freq="MS"), np.arange(40.0)
    values[unknown] = np.nan
    add(target, days, y=values)
    found = target.run(naive("month"))
    assert column(found["fitted"], "baseline") == approx(range(40))
    assert "stray_date" not in column(found["notes"], "code")


def test_unknown_values_beside_a_stray_date_do_not_hide_it(target):
    days = pd.date_range("2022-01-01", periods=30, freq="MS")
    strays = pd.to_datetime(["2002-03-05", "2042-03-04", "2042-03-05"])
    add(target, [*days, *strays], y=[None, *[1.0] * 26, None, None, None, 1.0, None, 1.0])
    found = target.run(naive("month"))
    assert column(found["fitted"], "period") == list(days[1:27].date)
    assert column(found["notes"], "code").count("stray_date") == 2


def test_the_first_sale_of_a_new_season_is_no_stray(duck):
    days = pd.date_range("2021-11-01", "2024-11-01")
    add(duck, days[days.month > 10])
    assert "stray_date" not in column(duck.run(naive("day"))["notes"], "code")


@pytest.mark.parametrize(
    ("as_of", "first", "codes"),
    [
        ("2024-03-31", date(2024, 4, 1), []),
        ("2024-04-10", date(2024, 4, 1), ["partial_period"]),
        ("2024-08-31", date(2024, 9, 1), ["filled_periods", "stale_source"]),
    ],
)
def test_as_of_a_date(target, as_of, first, codes):
    add(target, pd.date_range("2024-01-01", "2024-06-30"))
    found = target.run(naive("month", as_of=as_of))
    assert found["forecast"][0]["period"] == first
    assert sorted(column(found["notes"], "code")) == codes


def test_today_is_not_over(real_engine):
    today = date.today()
    add(real_engine, pd.date_range(end=today + timedelta(3), periods=20, unit="us"))
    found = real_engine.run(naive("day", as_of="today"))
    assert (found["forecast"][0]["period"], found["notes"]) == (today, [])


def test_nothing_before_as_of_stops_the_script(duck):
    add(duck, pd.date_range("2025-01-01", periods=9))
    with pytest.raises(sqlgen.RunError, match="later than 'as_of'"):
        duck.run(naive("month", as_of="2024-03-31"))


def test_a_row_without_a_value_is_unknown_and_a_missing_row_is_zero(target):
    days = pd.to_datetime(["2024-01-01", "2024-02-01", "2024-03-01", "2024-04-01", "2024-06-01"])
    add(target, days, y=[10, None, None, 40, 5])
    found = target.run(naive("month"))
    assert column(found["fitted"], "actual") == [10, None, None, 40, 0, 5]
    assert column(found["fitted"], "baseline") == approx([10, 20, 30, 40, 0, 5])
    assert ("a", "unknown_periods", "2024-02-01", 2) in noted(found["notes"])


def test_hours_from_timestamps_and_from_excel(target):
    hours = pd.date_range("2024-02-28 22:00", periods=30, freq="h")
    serials = np.round((hours - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1), 5)
    add(target, hours + pd.Timedelta(minutes=59), s=serials)
    excel = {"time": "s", "source": {"table": "t", "date_format": "excel"}}
    for keys in ({}, excel):
        found = target.run(naive("hour") | keys)
        assert column(found["fitted"], "period") == list(hours)
        assert found["forecast"][0]["period"] == datetime(2024, 3, 1, 4)


def test_a_year_has_a_week_53_only_if_iso_says_so(target):
    target.add("t", {"k": "a", "t": [202052, 202053, 202101, 202153, 202100], "y": 1.0})
    found = target.run(naive("week", source={"table": "t", "date_format": "yyyyww"}))
    weeks = [(2020, 52), (2020, 53), (2021, 1)]
    assert column(found["fitted"], "period") == [date.fromisocalendar(*w, 1) for w in weeks]
    assert noted(found["notes"]) == [("a", "skipped_rows", "t", 2)]


def test_rolling_back_tests(target):
    y = np.random.default_rng(1).uniform(50, 150, 30)
    rows = pd.DataFrame({"k": "a", "t": range(30), "y": y})
    spec = forecast(series="k", season_length=4, horizon=3, method="trend_seasonal")
    target.add("t", rows)
    found = target.run(spec | {"holdout": {"periods": 3, "origins": 4}})
    tests = by(found["backtest"], "origin")
    assert list(tests) == [17, 20, 23, 26]
    for origin, held_out in tests.items():
        target.add("t", rows[rows.t <= origin])
        blind = target.run(spec)["forecast"]
        assert column(held_out, "upper") == approx(column(blind, "upper"))
    both = pd.DataFrame(found["backtest"])
    assert list(both.actual) == list(y[18:])
    assert found["accuracy"] == [
        {
            "k": "a",
            "wape": approx(100 * abs(both.forecast - y[18:]).sum() / y[18:].sum()),
            "bias": approx(100 * (both.forecast.sum() / y[18:].sum() - 1)),
            "coverage": approx(both.actual.between(both.lower, both.upper).mean()),
            "naive_wape": approx(100 * abs(y[14:-4] - y[18:]).sum() / y[18:].sum()),
        }
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"as_of": "yesterday"}, "expected latest, today or a date"),
        ({"as_of": "today", "frequency": "index"}, "an index has no dates"),
        ({"week_start": "sunday"}, "needs 'frequency: week'"),
        ({"frequency": "week", "week_start": "sun"}, "Did you mean 'sunday'"),
        ({"frequency": None, "time": {"year": "a", "week": "b"}, "week_start": "sunday"}, "ISO"),
        ({"season_length": [7, 365], "method": "theta"}, "several need 'method: auto'"),
        ({"season_length": [7, 400]}, "at most 366"),
        ({"season_length": [7, "x"]}, "expected a whole number"),
        ({"holdout": {"periods": 3, "origin": 2}}, "Did you mean 'origins'"),
        ({"holdout": -1}, "at least 0"),
        ({"holidays": "Narnia"}, "unknown country 'Narnia'"),
        ({"holidays": "US-XX"}, "US has no region 'XX'"),
        ({"holidays": {"table": "h"}}, "'date' is required"),
        ({"holidays": "US", "frequency": "year"}, "a frequency below a year"),
        ({"future": "plan"}, "coming values of 'drivers'"),
        ({"drivers": ["y"]}, "'y' is the value"),
    ],
)
def test_a_bad_key_is_refused(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(forecast(frequency="day") | keys)
