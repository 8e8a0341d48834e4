"""`auto` on the M3 competition's monthly series in DuckDB, against statsforecast's AutoETS."""

import os
from pathlib import Path

import pandas as pd
from harness import database, race, report
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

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


def main(folder):
    rows = pd.read_csv(folder / "m3_monthly.csv.gz")
    connection = database(train=rows[rows.split == "train"])
    script = sqlgen.compile(SPEC, "duckdb")

    def in_database():
        connection.execute(script)
        return connection.sql(
            "SELECT series, period, forecast, lower, upper FROM model_forecast"
        ).df()

    def auto_ets():
        history = connection.sql("SELECT series AS unique_id, t AS ds, value AS y FROM train").df()
        models = StatsForecast([AutoETS(season_length=12)], freq=1, n_jobs=os.cpu_count())
        return models.forecast(h=18, df=history, level=[95])

    # The peer goes first, because it forks, and once, because it is slow.
    [(theirs, their_forecasts)] = race([auto_ets], 1, warm_up=False)
    [(ours, our_forecasts)] = race([in_database], 5)
    report("forecast, M3 monthly: 1,428 series, 18 steps", ours, {"fetch + AutoETS": theirs})
    for name, found in (("sqlgen", our_forecasts), ("AutoETS", their_forecasts)):
        both = rows.merge(found.set_axis(["series", "t", "guess", "low", "high"], axis=1))
        assert len(both) == 1428 * 18
        smape = (200 * abs(both.value - both.guess) / (abs(both.value) + abs(both.guess))).mean()
        covered = both.value.between(both.low, both.high).mean()
        print(f"  {name:<8} sMAPE {smape:.2f}; 95% intervals cover {covered:.1%}")


if __name__ == "__main__":
    if folder := os.environ.get("SQLGEN_PUBLIC_DATA"):
        main(Path(folder))
    else:
        print("forecast: skipped, because SQLGEN_PUBLIC_DATA does not name the folder with M3.")
