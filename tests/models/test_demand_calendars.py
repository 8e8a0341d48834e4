"""Holidays, paydays and fiscal periods. Expected: what the data was made from."""

from datetime import date

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from pytest import approx

import sqlgen
from tests.support.demand_cases import codes, paths, run
from tests.support.specs import by, column, forecast, noted
from tests.support.warehouse import SPEC

WEEK = np.array([0.9, 0.9, 0.95, 1, 1.15, 1.3, 0.8])
CALENDAR = {"table": "fiscal", "date": "day", "period": "start"}
FISCAL = forecast(frequency=None, calendar=CALENDAR, series="k", horizon=13)
DAILY = forecast(frequency="day", horizon=7)


def ahead(found, name=None):
    rows = by(found["forecast"], "s")[name] if name else found["forecast"]
    return np.array(column(rows, "forecast")), pd.DatetimeIndex(column(rows, "period"))


def wape(path, truth):
    return abs(path - truth).sum() / truth.sum()


def test_cyber_monday(target):
    path, days = ahead(run(target, "fc_cyber_monday"))
    assert path[days >= "2024-11-29"][:5] == approx([575, 325, 160, 360, 135], rel=0.2)


def test_lunar_new_year(target):
    path, days = ahead(run(target, "fc_lunar_new_year"))
    since = (days - pd.Timestamp("2025-01-29")).days
    truth = np.select([since < -14, since < -1, since < 7, since < 15], [100, 160, 10, 60], 100)
    assert wape(path, truth) < 0.08


def test_ramadan(target):
    found = run(target, "fc_ramadan")
    for name, level, factor in (("dates", 100, 1.8), ("lunch", 200, 0.4)):
        path, days = ahead(found, name)
        fasting = np.where((days >= "2025-02-28") & (days <= "2025-03-29"), factor, 1)
        assert wape(path, level * WEEK[days.day_of_week] * fasting) < 0.06
    assert codes(found) == set()


def test_easter_moves_between_months(target):
    assert paths(run(target, "fc_easter_months"))["eggs"][2:4] == approx([3100, 5800], rel=0.1)


def test_naming_the_holidays_keeps_a_december_peak(target):
    path, days = ahead(run(target, "fc_holiday_in_peak"))
    climb = np.where((days.month == 12) & (days.day < 24), 1.2 + 1.8 * (days.day - 1) / 22, 1)
    truth = 100 * WEEK[days.day_of_week] * climb
    assert wape(path, truth) < 0.05 and path == approx(truth, rel=0.18)


def test_an_observed_day_is_not_the_holiday(target):
    assert ahead(run(target, "fc_observed_christmas_eve"))[0][2:5] == approx([100, 200, 0], rel=0.1)


@pytest.mark.parametrize("observed", [False, True])
def test_shops_that_open_on_the_observed_day(target, observed):
    found = run(target, "fc_observed_holiday", holidays={"country": "US", "observed": observed})
    assert column(by(found["forecast"], "period")[date(2024, 12, 25)], "forecast") == [0, 0]
    assert column(by(found["effects"], "term")["Christmas Day"], "estimate") == [-100, -100]
    assert ("Christmas Day (observed)" in column(found["effects"], "term")) == observed


def test_paydays_and_month_ends(target):
    found = run(target, "fc_month_end")
    days = ahead(found, "first")[1]
    usual, is_close = 100 * WEEK[days.day_of_week], days.isin(days[days.is_month_end])
    for name, level, factor, is_peak in [
        ("first", usual, 2.5, days.day == 1),
        ("payday", usual, 1.6, days.day.isin([25, 26, 27])),
        ("close", 100 * (days.day_of_week < 5), 3, is_close),
    ]:
        path, truth = ahead(found, name)[0], level * np.where(is_peak, factor, 1)
        assert path.sum() == approx(truth.sum(), rel=0.05), name
        assert path[is_peak] == approx(truth[is_peak], rel=0.15), name


def test_the_selling_days_of_a_month(target):
    found, days = run(target, "fc_trading_days"), pd.date_range("2024-01-01", "2024-12-31")
    is_off = days.isin(pd.to_datetime(list(holidays.DE(years=2024))))
    selling = {"trade": (days.day_of_week < 5) & ~is_off, "market": days.day_of_week == 5}
    for name, is_selling in selling.items():
        truth = 100 * np.bincount(days.month - 1, is_selling)
        assert wape(ahead(found, name)[0], truth) < 0.03


@pytest.mark.parametrize("name", ["fc_four_week_periods", "fc_fiscal_53rd_week"])
def test_fiscal_periods_that_pass_for_months_are_noted(target, name):
    [note] = by(run(target, name)["notes"], "code")["date_spacing"]
    assert "'calendar'" in note["message"]


def fiscal_days(weeks):
    starts = pd.Timestamp("2021-01-03") + pd.to_timedelta(7 * np.cumsum([0, *weeks]), "D")
    days = pd.date_range(starts[0], starts[-1], inclusive="left")
    return pd.DataFrame({"day": days, "start": starts[starts.searchsorted(days, "right") - 1]})


def test_a_53rd_week_is_no_season(target):
    days = fiscal_days([4, 4, 5] * 7 + [4, 4, 6] + [4, 4, 5] * 7 + [4, 4, 6])
    totals = (days.groupby("start").size() * 100 / 7).rename("y").rename_axis("t").reset_index()
    target.add("fiscal", days)
    target.add("t", totals[:35].assign(k="a"))
    found = target.run(FISCAL)
    assert column(found["forecast"], "forecast") == approx(
        [500, *[400, 400, 500] * 3, 400, 400, 600]
    )
    assert column(found["forecast"], "period") == list(totals.t[35:].dt.date)
    assert found["notes"] == []

    target.add("orders", totals[:35].rename(columns={"t": "day", "y": "quantity"}).assign(item=1))
    spec = SPEC | {"lead_time_days": 14}
    assert "date_spacing" in codes(target.run(spec | {"name": "unaware"}))
    [policy] = target.run(spec | {"name": "stock", "calendar": CALENDAR})["policy"]
    assert (policy["lead_time_demand"], policy["order_point"]) == approx((200, 200), rel=0.03)


@pytest.mark.parametrize("by_day", [False, True])
def test_thirteen_periods_make_a_year(target, by_day):
    days = fiscal_days([4] * 52)
    days["y"] = np.where(np.arange(len(days)) // 28 % 13 == 12, 30, 10)
    past = days[: 39 * 28]
    target.add("fiscal", days)
    target.add("t", past.assign(t=past.day if by_day else past.start, k="a"))
    assert column(target.run(FISCAL)["forecast"], "forecast") == approx(
        [280] * 12 + [840], rel=0.03
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda days: days[:400], "The calendar ends too early"),
        (lambda days: days.drop(100), "wrong in the period from 2021-03-28"),
        (lambda days: days.assign(start=days.start + pd.Timedelta(days=27)), "first day of that"),
    ],
)
def test_a_faulty_calendar_stops_the_script(target, change, message):
    days = fiscal_days([4] * 40)
    target.add("fiscal", change(days))
    target.add("t", days[:364].assign(t=days.day, k="a", y=1))
    with pytest.raises(Exception, match=message):
        target.run(FISCAL)


def test_weekly_rows_do_not_fit_days(duck):
    duck.add("t", {"t": pd.date_range("2024-01-01", periods=20, freq="7D"), "y": 5})
    assert ("date_spacing", "t", 7) in noted(duck.run(DAILY)["notes"])


@pytest.mark.parametrize("frequency", ["day", "week"])
@pytest.mark.parametrize(
    "keys",
    [
        {"country": "US", "categories": ["public", "unofficial"]},
        {"table": "feasts", "date": "day", "before": 14, "after": 0},
    ],
    ids=["category", "table"],
)
def test_the_run_up_to_easter(duck, keys, frequency):
    days = pd.date_range("2020-01-06", "2025-05-04")
    feasts = pd.to_datetime([easter(year) for year in range(2020, 2026)])
    until = np.array([(feasts[day.year - 2020] - day).days for day in days])
    mean = 100 * np.where((until > 0) & (until <= 14), 2, 1)
    duck.add("t", pd.DataFrame({"t": days, "y": np.random.default_rng(0).poisson(mean)})[:-56])
    duck.add("feasts", {"day": feasts})
    width = 7 if frequency == "week" else 1
    found = duck.run(forecast(frequency=frequency, horizon=56 // width, holidays=keys))
    assert wape(ahead(found)[0], mean[-56:].reshape(-1, width).sum(axis=1)) < 0.07


def test_years_that_the_library_lacks_are_noted(duck):
    duck.add("t", {"t": pd.date_range("2024-01-01", periods=60), "y": 5})
    [note] = duck.run(DAILY | {"holidays": "UA"})["notes"]
    assert note["code"] == "holidays_unlisted" and "to 2022" in note["message"]


@pytest.mark.parametrize("country", ["US", "DE", "SE", "SA"])
def test_a_year_of_holidays_takes_one_line(country):
    short, long = (
        sqlgen.compile(DAILY | {"holidays": {"country": country, "years": [first, 2040]}}, "tsql")
        for first in (2031, 2001)
    )
    assert long.count("\n") - short.count("\n") < 40


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"holidays": {"country": "US", "categories": "optional"}}, "Choose from: .*unofficial"),
        ({"holidays": {"table": "h", "date": "d", "observed": True}}, "needs 'country'"),
        ({"calendar": CALENDAR, "frequency": "month"}, "not both"),
        ({"calendar": CALENDAR, "frequency": None, "method": "theta"}, "needs 'method: auto'"),
        ({"calendar": CALENDAR, "frequency": None, "time": {"year": "y"}}, "names a day"),
    ],
)
def test_keys_that_do_not_fit(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(DAILY | keys)
