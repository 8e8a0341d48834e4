"""The outputs for a planner, as a first run writes them: it has no archive to look back on."""

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.table import Row
from sqlgen.verification.expected import Expected
from sqlgen.verification.reference.exceptions import Holder, exceptions_of
from sqlgen.verification.reference.forecast.history import Series
from sqlgen.verification.reference.forecast.periods import period_value
from sqlgen.verification.reference.forecast.run import Run
from sqlgen.verification.reference.forecast.totals import total_rows
from sqlgen.verification.reference.forecast.troubles import costs_of, troubles_of


def planning_outputs(
    database: DuckDB, every: list[Series], runs: list[list[Run]], kept: list[Row]
) -> dict[str, Expected]:
    """The three lists have an entry for each series."""
    spec: ForecastSpec = every[0].spec
    keys, outputs = list(spec.series), dict[str, Expected]()
    labels = [dict(zip(keys, series.key, strict=True)) for series in every]
    fitted = [(own[0], a, b) for own, a, b in zip(runs, labels, kept, strict=True) if own]
    if spec.totals:
        rows = list(total_rows(spec, [run for run, _, _ in fitted]))
        outputs["totals"] = Expected(["total_by", *spec.summed.names, "step"], rows)
    if spec.explain:
        rows = [named | row for run, named, _ in fitted for row in run.component_rows()]
        outputs["components"] = Expected([*keys, "period", "component"], rows)
    if spec.archive:
        rows = [
            named | {"origin": run.period(run.n - 1)} | copied | row
            for run, named, copied in fitted
            for row in run.forecasts()
        ]
        outputs["archive"] = Expected([*keys, "step"], rows)
        outputs["archive_subject"] = Expected([], [{"subject": spec.subject}])
        outputs["live_accuracy"] = Expected(["step"])
    if spec.exceptions:
        now = max(run.series.first + run.n - 1 for run, _, _ in fitted)
        outage = now - max(series.observed[-1] for series in every if series.observed)
        costs = costs_of(spec, database, every)
        order = sorted(range(len(every)), key=lambda n: every[n].place)
        holders = [
            Holder(labels[n] | kept[n], costs[n], list(troubles_of(every[n], runs[n], now, outage)))
            for n in order
        ]
        outputs |= exceptions_of(spec, holders, now, lambda p: period_value(p, spec))
    return outputs
