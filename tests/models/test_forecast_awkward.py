"""Series that are short, flat, sparse or badly dated."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import sqlgen
from tests.support.specs import by, column, forecast

METHODS = ["auto", "theta", "holt_winters", "trend_seasonal", "croston", "seasonal_naive"]
WAVE = 50 + 20 * np.resize([1, 0, -1, 0], 24) + np.random.default_rng(0).normal(0, 1, 24)
SERIES = {
    "good": WAVE,
    "one": [7.0],
    "three": [3.0, 5, 4],
    "seven": WAVE[:7],
    "constant": [4.1] * 24,
    "zeros": [0.0] * 24,
    "falling": np.linspace(100, 1, 24),
    "negative": WAVE - 50,
    "with_zero": np.r_[WAVE[:10], 0, WAVE[11:]],
    "empty": [np.nan] * 3,
    "huge": WAVE * 1e30,
    "tiny": WAVE * 1e-30,
    None: WAVE,
}


def stacked(series):
    return pd.concat(
        pd.DataFrame({"k": key, "t": np.arange(len(y)), "y": y}) for key, y in series.items()
    )


@pytest.mark.parametrize("method", METHODS)
def test_every_series_gets_a_status_and_a_sane_forecast(target, method):
    target.add("t", stacked(SERIES | {f"copy{n}": WAVE for n in range(200)}))
    keys = {"seasonality": "multiplicative"} if method == "holt_winters" else {}
    # In a pool, a single value would take on the season of the copies.
    keys |= {"pool_by": "none"} if method == "auto" else {}
    found = target.run(forecast(series="k", method=method, season_length=4, horizon=9, **keys))
    summary = {row["k"]: row for row in found["summary"]}
    ahead = by(found["forecast"], "k")

    assert len(summary) == len(SERIES) + 200
    assert summary["good"]["status"] == summary[None]["status"] == "ok"
    assert (summary["one"]["status"], summary["one"]["method"]) == ("too_short", "naive")
    assert [(row["forecast"], row["lower"]) for row in ahead["one"]] == [(approx(7), None)] * 9
    assert (summary["empty"]["status"], summary["empty"]["n_skipped"]) == ("no_data", 3)
    assert set(ahead) == set(summary) - {"empty"}
    assert summary["three"]["status"] == ("ok" if method == "croston" else "too_short")
    assert column(ahead["zeros"], "upper") == [0] * 9
    constant = 4.1 * (0.95 if method == "croston" else 1)
    assert column(ahead["constant"], "forecast") == approx([constant] * 9)
    for key, scale in (("huge", 1e30), ("tiny", 1e-30), (None, 1), ("copy7", 1)):
        scaled = [row["upper"] / scale for row in ahead[key]]
        assert scaled == approx(column(ahead["good"], "upper"), rel=1e-9)
    assert min(column(ahead["falling"], "lower")) >= 0
    assert min(column(ahead["negative"], "lower")) < 0
    for key in ("good", "three", "negative", "with_zero"):
        margins = [row["upper"] - row["forecast"] for row in ahead[key]]
        # The margins of `auto` follow the season.
        step = 4 if method == "auto" else 1
        assert np.diff(margins[::step]).min() > -1e-9 and margins[-1] > margins[0] > 0
    if method == "holt_winters":
        assert (summary["seven"]["method"], summary["three"]["method"]) == ("holt", "ses")
        for key in ("negative", "with_zero"):
            assert (summary[key]["status"], summary[key]["seasonality"]) == (
                "not_positive",
                "additive",
            )
    if method == "trend_seasonal":
        assert summary["negative"]["status"] == "unstable_season"


@pytest.mark.parametrize("method", ["theta", "croston", "seasonal_naive"])
def test_microsoft_accepts_the_methods_that_no_example_uses(microsoft, method):
    script = sqlgen.compile(forecast(method=method, despike=1, holdout=1), "tsql")
    assert microsoft.faults(script, "CREATE TABLE t (t INT, y FLOAT);") == []


def test_a_season_never_observed_has_the_index_one(duck):
    duck.add("t", {"t": [1, 2, 3], "y": [10.0, 14, 12]})
    found = duck.run(forecast(method="trend_seasonal", season_length=4, smooth=0, horizon=2))
    # The line is 10 + t, and the first season's ratio 10 / 11.
    assert column(found["forecast"], "forecast") == approx([14, 15 * 10 / 11])


@pytest.mark.parametrize(
    ("frequency", "rule"),
    [("day", "D"), ("week", "W-SUN"), ("month", "M"), ("quarter", "Q"), ("year", "Y")],
)
def test_timestamps_fall_into_the_calendars_periods(target, frequency, rule):
    hours = np.random.default_rng(0).integers(0, 24 * (90 if frequency == "day" else 1500), 25)
    # Whole years, so that no period is partial.
    hours = np.r_[0, hours, [] if frequency == "day" else 24 * 1825]
    rows = pd.DataFrame({"t": pd.Timestamp("2019-01-01") + pd.to_timedelta(hours, "h"), "y": 1.5})
    target.add("t", rows)
    found = target.run(forecast(frequency=frequency, method="seasonal_naive", horizon=3))
    sums = rows.groupby(rows.t.dt.to_period(rule)).y.sum()
    periods = pd.period_range(sums.index[0], sums.index[-1] + 3)
    assert column(found["fitted"] + found["forecast"], "period") == list(periods.start_time.date)
    assert column(found["fitted"], "actual") == list(sums.reindex(periods[:-3], fill_value=0))
    assert found["summary"][0]["n_filled"] == len(periods) - 3 - len(sums)


def test_dates_as_integers_and_as_parts(target):
    stamps = [20231130, 20240229, 20230229, 20241301, 20240100, 0, 99991231, 240131, None]
    rows = pd.DataFrame({"t": pd.array(stamps, "Int64"), "y": 2.0})
    target.add("t", rows.assign(a=rows.t // 10000, b=rows.t // 100 % 100, c=rows.t % 100))
    spec = forecast(frequency="month", method="seasonal_naive")
    for keys in (
        {"source": {"table": "t", "date_format": "yyyymmdd"}},
        {"time": {"year": "a", "month": "b", "day": "c"}},
    ):
        found = target.run(spec | keys)
        assert column(found["fitted"], "actual") == [2, 0, 0, 2]
        assert found["forecast"][0]["period"] == date(2024, 3, 1)
        assert found["summary"][0]["n_skipped"] == 7


def test_each_series_goes_on_from_its_own_last_month(duck):
    months = {"k": [1, 1, 1, 2, 2], "a": [2023, 2023, 2024, 2022, 2022], "b": [7, 10, 1, 11, 12]}
    duck.add("t", months | {"y": [3.0, 9, 0, 1, 2]})
    keys = {"time": {"year": "a", "month": "b"}, "frequency": None, "gaps": "interpolate"}
    found = duck.run(forecast(series="k", horizon=1, **keys))
    assert column(found["forecast"], "period") == [date(2024, 2, 1), date(2023, 1, 1)]
    assert column(found["fitted"], "actual") == approx([3, 5, 7, 9, 6, 3, 0, 1, 2])


def test_a_gap_can_stop_the_script(target):
    target.add("t", {"k": "5% off", "t": pd.to_datetime(["2024-01-31", "2024-03-01"]), "y": 1.0})
    spec = forecast(series="k", frequency="month", gaps="error", method="seasonal_naive")
    with pytest.raises(sqlgen.RunError, match="The series 5% off has no value for 2024-02-01"):
        target.run(spec)


@pytest.mark.parametrize("method", ["auto", "holt_winters"])
def test_a_season_of_52_weeks(real_engine, method):
    pattern = np.random.default_rng(3).uniform(50, 150, 52)
    weeks = pd.date_range("2020-01-08", periods=130, freq="7D")
    real_engine.add("t", {"t": weeks, "y": np.resize(pattern, 130)})
    found = real_engine.run(forecast(frequency="week", method=method, horizon=52))
    assert column(found["forecast"], "forecast") == approx(np.roll(pattern, -26), rel=1e-6)


@pytest.mark.parametrize("method", ["theta", "holt_winters"])
def test_a_state_that_fades_for_years_does_not_underflow(postgres, method):
    postgres.add("t", {"t": [1, 2, 3, 1500], "y": [9.0, 5, 7, 0]})
    keys = {"beta": 0.5, "damped": True, "phi": 0.7} if method == "holt_winters" else {}
    found = postgres.run(forecast(method=method, alpha=0.9, horizon=1000, **keys))
    assert set(column(found["forecast"], "forecast")) == {0}


def test_a_stray_date_and_an_exploding_recursion_get_a_status(duck):
    noise = np.random.default_rng(0).normal(size=400)
    duck.add(
        "t", pd.concat([stacked({"a": noise}), pd.DataFrame({"k": "b", "t": [1, 10**9], "y": 1})])
    )
    keys = {"alpha": 1, "beta": 1, "gamma": 1, "season_length": 4}
    found = duck.run(forecast(series="k", method="holt_winters", **keys))
    assert column(found["summary"], "status") == ["diverged", "too_long"]
    assert found["forecast"] == []


def test_clumped_zeros_are_not_intermittent_demand(target):
    summer = np.resize([0.0] * 5 + [100] * 3 + [0] * 4, 60)
    series = {"ended": [100.0] * 20 + [0] * 40, "late": [0.0] * 48 + [100] * 12, "summer": summer}
    target.add("t", stacked(series))
    ahead = by(target.run(forecast(series="k", season_length=12))["forecast"], "k")
    assert column(ahead["ended"], "forecast") == approx([0] * 12, abs=1)
    assert ahead["late"][0]["forecast"] == approx(100, abs=10)
    assert column(ahead["summer"], "forecast") == approx(summer[:12], abs=5)


def test_a_placeholder_month_is_flagged(target):
    target.add("t", {"k": [*"aaabb"], "t": [190001, 202401, 202402, 201401, 202402], "y": 5.0})
    keys = {"source": {"table": "t", "date_format": "yyyymm"}, "frequency": "month"}
    found = target.run(forecast(series="k", method="seasonal_naive", horizon=1, **keys))
    assert column(found["summary"], "status") == ["long_gap", "ok"]
    assert column(found["forecast"], "period") == [date(2024, 3, 1)] * 2


def test_no_usable_row_stops_the_script(target):
    target.add("t", {"t": [1.5, 2], "y": [1.0, None]})
    with pytest.raises(sqlgen.RunError, match="No usable row in t"):
        target.run(forecast(method="seasonal_naive"))


def test_numbers_taken_for_dates_are_explained(tmp_path, postgres):
    (tmp_path / "t.csv").write_text("t,y\n20240101,1\n")
    spec = forecast(source={"file": str(tmp_path / "t.csv")}, frequency="day")
    for attempt in (
        lambda: sqlgen.run(spec),
        lambda: sqlgen.verify(spec, "duckdb"),
        lambda: sqlgen.run(spec, postgres.url, load_samples=True),
    ):
        with pytest.raises(sqlgen.RunError, match="add 'date_format: yyyymmdd'"):
            attempt()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time": {"month": "m"}}, "give one column, or"),
        ({"time": {"year": "a", "month": "m"}, "frequency": "week"}, "choose from: month"),
        ({"beta": 0.0}, "needs 'method: holt_winters'"),
        ({"method": "holt_winters", "phi": 0.9}, "needs 'damped: true'"),
        ({"series": ["y"]}, "'y' is the value"),
        ({"series": ["step"]}, "a column 'step' of their own"),
        ({"method": "holt_winter"}, "Did you mean 'holt_winters'"),
    ],
)
def test_a_bad_spec_is_refused(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.compile(forecast(**keys), "duckdb")


@pytest.mark.slow
@settings(max_examples=12)
@given(
    method=st.sampled_from(METHODS),
    keys=st.fixed_dictionaries(
        {
            "season_length": st.integers(1, 5),
            "despike": st.integers(0, 2),
            "holdout": st.integers(0, 4),
            "gaps": st.sampled_from(["zero", "interpolate"]),
        }
    ),
    seed=st.integers(0, 1000),
)
def test_any_forecast_verifies(tmp_path_factory, method, keys, seed):
    rng = np.random.default_rng(seed)
    series = {n: rng.poisson(rng.choice([0.3, 3, 50]), n) - (n % 5 == 0) for n in range(1, 22)}
    file = tmp_path_factory.mktemp("forecast") / "t.csv"
    stacked(series).sample(frac=0.9, random_state=seed).to_csv(file, index=False)
    spec = forecast(source={"file": str(file)}, series="k", method=method, **keys)
    assert sqlgen.verify(spec, "duckdb").ok
