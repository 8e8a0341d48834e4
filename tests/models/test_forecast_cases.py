"""Small sales exports that a plain method gets absurdly wrong. Expected: the generating means."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.specs import by, column, forecast, missed, noted

CASES = Path(__file__).parent / "forecast_cases"
MONTHLY = forecast(series="sku", time="day", value="qty", frequency="month")
DAILY = MONTHLY | {"frequency": "day", "horizon": 60}
WEEKLY = MONTHLY | {"frequency": "week", "horizon": 10}


def run(target, name, spec):
    rows = pd.read_csv(CASES / f"{name}.csv")
    rows = rows.assign(day=pd.to_datetime(rows.day)) if "day" in rows else rows
    target.add("t", rows if "sku" in rows else rows.assign(sku="x"))
    found = target.run(spec)
    ahead = {key: column(same, "forecast") for key, same in by(found["forecast"], "sku").items()}
    return ahead, noted(found["notes"]), found


def test_a_discontinued_product(target):
    _, notes, _ = run(target, "discontinued", MONTHLY)
    assert ("disc", "ended_early", "2023-06-01", 18) in notes
    assert ("slow_dead", "ended_early", "2022-10-01", 26) in notes
    ahead, notes, found = run(target, "discontinued", MONTHLY | {"as_of": "latest"})
    assert {row["period"] for row in found["forecast"] if row["step"] == 1} == {date(2025, 1, 1)}
    assert ahead["disc"] == ahead["slow_dead"] == [0] * 12
    assert ahead["steady"] == approx([100] * 12, rel=0.03)
    assert ("disc", "discontinued", "2023-06-01", 18) in notes


def test_fixed_weekdays(target):
    *_, found = run(target, "fixed_weekdays", DAILY)
    means = {
        "mwf": [90, 0, 60, 0, 120, 0, 0],
        "fss": [0, 0, 0, 0, 100, 200, 150],
        "sat_only": [0, 0, 0, 0, 0, 200, 0],
        "tuefri": [0, 100, 0, 0, 200, 0, 0],
    }
    wanted = [means[row["sku"]][row["period"].weekday()] for row in found["forecast"]]
    assert column(found["forecast"], "forecast") == approx(wanted, rel=0.06)
    assert {row["upper"] for row in found["forecast"] if not row["forecast"]} == {0}


@pytest.mark.parametrize("keys", [{}, pytest.param({"holidays": "US"}, marks=pytest.mark.slow)])
def test_closed_days_in_the_last_week(target, keys):
    _, notes, found = run(target, "holiday_at_end", DAILY | keys)
    fortnight = [row for row in found["forecast"] if row["step"] <= 14]
    wanted = [[100, 110, 105, 100, 80, 0, 0][row["period"].weekday()] for row in fortnight]
    assert column(fortnight, "forecast") == approx(wanted, rel=0.08)
    closed = [subject for _, code, subject, _ in notes if code == "outlier"]
    assert closed == ([] if keys else ["2024-12-24", "2024-12-25", "2024-12-26"])


BY_DAYS = [100 * days for days in (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)]


@pytest.mark.parametrize(
    ("name", "wanted", "note"),
    [
        ("launch_fill", {"pipefill": 100, "pipefill4": 100}, ("outlier", "2024-05-01", 1)),
        ("level_shift", {"stepdown": 200, "stepdown24": 100}, ("level_shift", "2023-01-01", 24)),
        ("one_off_spike", {"spike_mid": 100}, ("outlier", "2024-03-01", 1)),
        (
            "partial_last",
            dict.fromkeys(["last", "last8m"], BY_DAYS),
            ("partial_period", "2025-01-01", 1),
        ),
        ("stray_future_date", {"x": 100}, ("stray_date", "2025-12-15", 1)),
    ],
)
def test_a_flat_series_stays_flat(target, name, wanted, note):
    ahead, notes, found = run(target, name, MONTHLY)
    for key, level in wanted.items():
        assert ahead[key] == approx(list(np.broadcast_to(level, 12)), rel=0.08)
    assert note in [row[1:] for row in notes]
    assert found["forecast"][0]["period"] == date(2025, 1, 1)


def test_a_spike_leaves_the_seasons_alone(target):
    ahead, *_ = run(target, "one_off_spike", MONTHLY)
    means = [70, 70, 80, 90, 100, 110, 110, 100, 100, 110, 130, 190]
    assert ahead["panic"] == approx(means, rel=0.1)


def test_one_month_of_returns_keeps_the_floor(target):
    _, notes, found = run(target, "negative_after_return", MONTHLY)
    assert min(column(found["forecast"], "lower")) == 0
    assert ("return", "negative_periods", "qty", 1) in notes
    keys = {"method": "seasonal_naive", "floor": 60}
    ahead, notes, found = run(target, "negative_after_return", MONTHLY | keys)
    assert min(ahead["return"]) == min(column(found["forecast"], "lower")) == 60
    assert notes == []


def test_weeks_that_start_on_sunday(target):
    assert run(target, "sunday_weeks", WEEKLY)[1] == [(None, "week_start", "sunday", 40)]
    ahead, notes, found = run(target, "sunday_weeks", WEEKLY | {"week_start": "sunday"})
    assert column(found["forecast"], "period")[:3] == [date(2024, 10, d) for d in (13, 20, 27)]
    assert (ahead["x"], notes) == (approx([700] * 10, rel=0.03), [])


@pytest.mark.parametrize("seasons", [None, pytest.param([7, 365], marks=pytest.mark.slow)])
def test_a_week_and_a_year(target, seasons):
    *_, found = run(target, "two_seasons", DAILY | {"season_length": seasons})
    december = [row["forecast"] for row in found["forecast"] if row["period"].month == 12]
    assert sum(december) == approx(7600, rel=0.03)


def test_a_year_does_not_drift(target):
    ahead, *_ = run(target, "week_drift", WEEKLY)
    peak, truth = ahead["x"][5:9], [700, 2200, 900, 540]
    assert (max(peak), sum(peak)) == (peak[1], approx(sum(truth), rel=0.03))
    assert peak[1] == approx(2200, rel=0.2)
    missed(peak == approx(truth, rel=0.1), "A sharp peak spreads into the weeks beside it.")


@pytest.mark.parametrize(
    "keys",
    [
        {"time": "yw", "source": {"table": "t", "date_format": "yyyyww"}},
        pytest.param({"time": {"year": "yr", "week": "wk"}}, marks=pytest.mark.slow),
    ],
)
def test_years_and_weeks(target, keys):
    ahead, notes, found = run(target, "year_week", MONTHLY | {"frequency": None} | keys)
    mondays = pd.date_range("2021-01-04", periods=160, freq="7D")
    assert column(found["fitted"], "period") == list(mondays.date)
    assert (ahead["x"], notes) == (approx([500] * 12, rel=0.04), [])
    missed(ahead["x"] == approx([500] * 12, rel=0.03), "Last year's noise keeps some weight.")
