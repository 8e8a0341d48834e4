"""`auto` on real series against statsforecast's AutoETS, and on many made-up daily ones."""

import os
import sys

import accuracy
import duckdb
from harness import Line, race

import sqlgen

SPEC = {
    "model": "forecast",
    "source": "train",
    "series": ["series"],
    "value": "value",
} | accuracy.M3
DAILY = SPEC | {"frequency": "day", "season_length": None, "horizon": 28, "holidays": "US"}


def m3(size):
    return _against_auto_ets(size, "m3_monthly", "M3", season=12, step=1, target=40)


def nn5(size):
    return _against_auto_ets(size, "nn5", "NN5", season=7, step="D", target=10)


def daily(size):
    """Three years of each series. The peer is ten runs on a tenth of them."""
    script, timings = sqlgen.compile(DAILY, "duckdb"), []
    for count in (size.of(1000), size.of(10_000)):
        duck = _daily_sales(count)
        timings += race([lambda duck=duck: duck.execute(script) and None], 1)
    tenths = timings[0]._replace(seconds=10 * timings[0].seconds)
    work = f"Forecast, {count:,} daily series of three years, with holidays"
    yield Line(work, timings[1], "10 x a tenth", tenths, 10 / 12)


def _daily_sales(count):
    duck = duckdb.connect()
    duck.execute("SET enable_progress_bar = false; SET memory_limit = '6GB'; SELECT setseed(0.1)")
    duck.execute(f"""
        CREATE TABLE train AS
        SELECT s AS series, DATE '2022-01-01' + CAST(d AS INTEGER) AS t,
          round((20 + s % 80) * (1 + 0.3 * sin(s + d % 7)) * (1 + 0.2 * sin(s + d / 58.13))
            * (0.8 + 0.4 * random()) * CASE WHEN d % 365 = 358 THEN 0.1 ELSE 1 END) AS value
        FROM range({count}) AS a (s), range(1095) AS b (d)
    """)
    return duck


def _against_auto_ets(size, name, title, season, step, target):
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    folder = os.environ.get("SQLGEN_PUBLIC_DATA")
    if not folder:
        print(f"{title}: skipped, as SQLGEN_PUBLIC_DATA does not name its folder.", file=sys.stderr)
        return
    duck, spec = accuracy.load(folder, accuracy.SETS[name])
    names = duck.sql("SELECT DISTINCT series FROM train ORDER BY series").df().series
    count, time = size.of(len(names)), spec["time"]
    for table in ("train", "test"):
        duck.execute(f"DELETE FROM {table} WHERE series > ?", [names.tolist()[count - 1]])
    script = sqlgen.compile(spec, "duckdb")

    def in_database():
        duck.execute(script)
        return duck.sql("SELECT series, period, forecast, lower, upper FROM model_forecast").df()

    def auto_ets():
        history = duck.sql(
            f'SELECT series AS unique_id, "{time}" AS ds, value AS y FROM train'
        ).df()
        if step == "D":
            by_series = history.set_index("ds").groupby("unique_id").y
            history = by_series.apply(lambda y: y.resample(step).mean().interpolate()).reset_index()
        models = StatsForecast([AutoETS(season_length=season)], freq=step, n_jobs=os.cpu_count())
        return models.forecast(h=spec["horizon"], df=history, level=[95])

    def scores(found):
        truth = duck.sql("FROM test").df()
        both = truth.merge(found.set_axis(["series", time, "guess", "low", "high"], axis=1))
        assert len(both) == len(truth)
        covered = both.value.between(both.low, both.high).mean()
        smape = accuracy.error("sMAPE", both.value, both.guess)
        return f"sMAPE {smape:.2f}, {covered:.1%} inside the intervals"

    [ours], [theirs] = race([in_database], size.repeats), race([auto_ets], 1)
    work = f"Forecast, {count:,} {title} series ({scores(ours.answer)})"
    yield Line(work, ours, f"fetch + AutoETS ({scores(theirs.answer)})", theirs, target)
