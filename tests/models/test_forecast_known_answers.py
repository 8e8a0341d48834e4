"""Forecasts against published figures, statsmodels and pandas."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.tsa.holtwinters import ExponentialSmoothing, SimpleExpSmoothing

import sqlgen
from tests.support.specs import by, column, forecast


def seasonal_values(n=48, seed=0):
    t = np.arange(n)
    noise = np.random.default_rng(seed).normal(0, 4, n)
    return (100 + 2 * t) * (1 + 0.3 * np.sin(t * np.pi / 3)) + noise


def indexed(values):
    return {"t": np.arange(1, len(values) + 1), "y": values}


def statsmodels_from(fitted, y, seasonality, damped):
    """statsmodels' model, started from the state that the script reports."""
    return ExponentialSmoothing(
        y,
        trend="add",
        damped_trend=damped,
        seasonal=seasonality,
        seasonal_periods=6,
        initialization_method="known",
        initial_level=fitted[0]["level"],
        initial_trend=fitted[0]["trend"],
        initial_seasonal=column(fitted[:6], "seasonal"),
    )


def test_trend_seasonal_on_airpassengers(target, public_data):
    target.add("t", pd.read_csv(public_data / "airpassengers.csv", parse_dates=["month"]))
    keys = {"time": "month", "value": "passengers", "frequency": "month"}
    found = target.run(forecast(method="trend_seasonal", horizon=3, **keys))
    [summary] = found["summary"]
    assert summary["intercept"] == approx(87.44256, abs=5e-6)
    assert summary["slope"] == approx(2.664213, abs=5e-7)
    assert column(found["forecast"], "forecast") == approx([440.466, 433.842, 494.599], abs=5e-4)
    assert column(found["forecast"], "period") == [datetime.date(1961, m, 1) for m in (1, 2, 3)]


@pytest.mark.parametrize(("seasonality", "phi"), [("additive", None), ("multiplicative", 0.9)])
def test_holt_winters_with_fixed_parameters_matches_statsmodels(target, seasonality, phi):
    y = seasonal_values()
    target.add("t", indexed(y))
    keys = {"alpha": 0.4, "beta": 0.2, "gamma": 0.3, "phi": phi, "damped": bool(phi)}
    found = target.run(
        forecast(method="holt_winters", season_length=6, seasonality=seasonality, **keys)
    )
    fit = statsmodels_from(found["fitted"], y, seasonality, bool(phi)).fit(
        0.4, 0.2, 0.3, phi, optimized=False
    )
    assert column(found["fitted"], "fitted") == approx(fit.fittedvalues, rel=1e-10)
    # At whole seasons ahead, statsmodels' forecast() leaves out the last update of the season.
    # Its own components give the textbook value there.
    reach = np.cumsum((phi or 1) ** np.arange(1, 13))
    combine = np.add if seasonality == "additive" else np.multiply
    textbook = combine(fit.level[-1] + reach * fit.trend[-1], np.tile(fit.season[-6:], 2))
    assert column(found["forecast"], "forecast") == approx(textbook, rel=1e-10)
    assert column(found["forecast"], "forecast")[:5] == approx(fit.forecast(5), rel=1e-10)


@pytest.mark.parametrize("seasonality", ["additive", "multiplicative"])
def test_fitted_parameters_are_about_as_good_as_statsmodels(duck, seasonality):
    series = {seed: seasonal_values(60, seed) for seed in range(4)}
    duck.add("t", pd.concat(pd.DataFrame(indexed(y) | {"k": k}) for k, y in series.items()))
    found = duck.run(
        forecast(method="holt_winters", series="k", season_length=6, seasonality=seasonality)
    )
    for key, rows in by(found["fitted"], "k").items():
        best = statsmodels_from(rows, series[key], seasonality, damped=False).fit().sse
        assert np.sum((series[key] - column(rows, "fitted")) ** 2) < 1.02 * best


def test_theta_is_simple_smoothing_plus_half_the_slope(duck):
    """The closed form of Hyndman and Billah (2003). The start has worn off after 80 periods."""
    y = 50 + np.cumsum(np.random.default_rng(1).normal(0.5, 1, 80))
    duck.add("t", indexed(y))
    found = duck.run(forecast(method="theta", alpha=0.5, horizon=3))
    smoothing = SimpleExpSmoothing(y, initialization_method="heuristic")
    level = smoothing.fit(0.5, optimized=False).forecast(1)[0]
    slope = np.polyfit(np.arange(80), y, 1)[0]
    expected = [level + slope / 2 * (h - 1 + 1 / 0.5) for h in (1, 2, 3)]
    assert column(found["forecast"], "forecast") == approx(expected, rel=1e-10)


def test_croston_and_seasonal_naive_by_hand(target):
    target.add("t", indexed([4.0, 0, 0, 8, 0, 0, 0, 6]))
    # Sizes 6 -> 5.8 -> 6.02 -> 6.018. Waits 8/3 -> 2.7 -> 2.83.
    found = target.run(forecast(method="croston", horizon=2))
    assert column(found["forecast"], "forecast") == approx([0.95 * 6.018 / 2.83] * 2)
    found = target.run(forecast(method="seasonal_naive", season_length=5, horizon=7))
    assert column(found["forecast"], "forecast") == [8, 0, 0, 0, 6, 8, 0]


def test_the_baseline_is_the_centred_moving_median(target):
    y = pd.Series(np.random.default_rng(2).integers(10, 20, 30).astype(float))
    y[[0, 12, 29]] = 500
    target.add("t", indexed(y))
    found = target.run(forecast(method="seasonal_naive", despike=2))
    assert column(found["fitted"], "actual") == list(y)
    assert column(found["fitted"], "baseline") == list(y.rolling(5, 1, center=True).median())


@pytest.mark.parametrize("gaps", ["zero", "interpolate"])
def test_a_back_test_is_a_forecast_from_the_earlier_rows_alone(duck, gaps):
    rows = pd.DataFrame(indexed(seasonal_values(40))).drop([7, 35])
    rows.loc[rows.t > 34, "y"] *= 5
    spec = forecast(season_length=6, despike=2, gaps=gaps, horizon=6)
    duck.add("t", rows[rows.t <= 34])
    blind = duck.run(spec)
    duck.add("t", rows)
    tested = duck.run(spec | {"holdout": 6})

    for name in ("forecast", "lower", "upper"):
        assert column(tested["backtest"], name) == approx(column(blind["forecast"], name))
    actual = rows.set_index("t").y.reindex(range(35, 41))
    actual = actual.fillna(0) if gaps == "zero" else actual
    guess = np.array(column(blind["forecast"], "forecast"))
    past = np.array(column(blind["fitted"], "actual"))
    [summary] = tested["summary"]
    assert summary["smape"] == approx((200 * abs(actual - guess) / (actual + guess)).mean())
    assert summary["mase"] == approx(abs(actual - guess).mean() / abs(past[6:] - past[:-6]).mean())


def test_a_gap_before_the_held_out_periods_is_not_drawn_towards_them(duck):
    duck.add("t", {"t": [1, 2, 3, 6], "y": [5.0, 5, 5, 500]})
    found = duck.run(forecast(method="seasonal_naive", gaps="interpolate", holdout=1))
    assert column(found["backtest"], "forecast") == [5]


@pytest.mark.parametrize(
    ("file", "keys"),
    [
        ("carparts.csv.gz", ("series", "month", "value", "month")),
        ("online_retail_subset.csv", ("StockCode", "InvoiceDate", "Quantity", "week")),
    ],
)
@pytest.mark.exhaustive
def test_real_sales_agree_on_duckdb_and_postgres(duck, postgres, public_data, file, keys):
    key, time, value, frequency = keys
    rows = pd.read_csv(public_data / file, dtype={key: str}, parse_dates=[time])[[key, time, value]]
    spec = forecast(series=key, time=time, value=value, frequency=frequency)
    for engine in (duck, postgres):
        engine.add("t", rows)
        engine.execute(sqlgen.compile(spec, engine.dialect))
    for query in (
        f'SELECT "{key}", status, method, alpha FROM model_summary',
        f'SELECT "{key}", step, period, forecast, lower, upper FROM model_forecast',
    ):
        ours, theirs = (pd.DataFrame(sorted(engine.rows(query))) for engine in (duck, postgres))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, atol=1e-9)
    assert duck.rows("SELECT COUNT(status) FROM model_summary") == [(rows[key].nunique(),)]
    assert duck.rows(
        f'SELECT COUNT(*) FROM model_forecast JOIN (SELECT "{key}", MAX(ABS(actual)) AS peak'
        f' FROM model_fitted GROUP BY ALL) USING ("{key}") WHERE NOT ABS(forecast) <= 2 * peak'
    ) == [(0,)]
