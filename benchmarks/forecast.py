"""`auto` on the M3 competition's monthly series, against statsforecast's AutoETS."""

import os
import sys
from pathlib import Path

import pandas as pd
from harness import Line, database, race

import sqlgen

SPEC = {
    "model": "forecast",
    "source": "train",
    "series": ["series"],
    "time": "t",
    "value": "value",
    "frequency": "index",
    "season_length": 12,
    "horizon": 18,
}


def m3(size):
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    folder = os.environ.get("SQLGEN_PUBLIC_DATA")
    if not folder:
        print(
            "Forecast: skipped, as SQLGEN_PUBLIC_DATA does not name M3's folder.", file=sys.stderr
        )
        return
    rows = pd.read_csv(Path(folder, "m3_monthly.csv.gz"))
    rows = rows[rows.series.isin(rows.series.unique()[: size.of(1428)])]
    duck = database(train=rows[rows.split == "train"])
    script = sqlgen.compile(SPEC, "duckdb")

    def in_database():
        duck.execute(script)
        return duck.sql("SELECT series, period, forecast, lower, upper FROM model_forecast").df()

    def auto_ets():
        history = duck.sql("SELECT series AS unique_id, t AS ds, value AS y FROM train").df()
        models = StatsForecast([AutoETS(season_length=12)], freq=1, n_jobs=os.cpu_count())
        return models.forecast(h=18, df=history, level=[95])

    def scores(found):
        both = rows.merge(found.set_axis(["series", "t", "guess", "low", "high"], axis=1))
        assert len(both) == (rows.split == "test").sum()
        smape = (200 * abs(both.value - both.guess) / (abs(both.value) + abs(both.guess))).mean()
        covered = both.value.between(both.low, both.high).mean()
        return f"sMAPE {smape:.2f}, {covered:.1%} inside the intervals"

    [ours], [theirs] = race([in_database], size.repeats), race([auto_ets], 1)
    work = f"Forecast, {size.of(1428):,} M3 series ({scores(ours.answer)})"
    yield Line(work, ours, f"fetch + AutoETS ({scores(theirs.answer)})", theirs, 20)
