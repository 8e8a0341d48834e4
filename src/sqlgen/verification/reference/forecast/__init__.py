"""The reference for a forecast: period by period."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import TypeVar

import numpy as np

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.table import Row
from sqlgen.verification.expected import Approx, Expected, approx_or_null
from sqlgen.verification.reference.demand.products import read_listings
from sqlgen.verification.reference.forecast import auto, named
from sqlgen.verification.reference.forecast.fit import PARAMETERS
from sqlgen.verification.reference.forecast.history import Series, read_series
from sqlgen.verification.reference.forecast.items import kept, with_products
from sqlgen.verification.reference.forecast.overrides import apply_overrides
from sqlgen.verification.reference.forecast.periods import (
    first_day,
    fiscal_of,
    period_of,
    period_text,
    with_periods,
)
from sqlgen.verification.reference.forecast.planning import planning_outputs
from sqlgen.verification.reference.forecast.run import Run
from sqlgen.verification.reference.forecast.totals import assign_totals
from sqlgen.verification.reference.holidays import HolidayBook, unlisted
from sqlgen.verification.reference.notes import Notes

R = TypeVar("R", bound=Run)
_ACCURACY = ("wape", "bias", "coverage", "naive_wape")


def expected_outputs(
    spec: ForecastSpec, database: DuckDB, rng: np.random.Generator | None
) -> dict[str, Expected]:
    spec, keys = with_periods(spec, database), list(spec.series)
    outputs = {
        "forecast": Expected([*keys, "step"]),
        "fitted": Expected([*keys, "period"]),
        "summary": Expected(keys),
    }
    outputs |= {"quantiles": Expected([*keys, "step", "quantile"])} if spec.quantiles else {}
    outputs |= {"backtest": Expected([*keys, "period"])} if spec.holdout else {}
    outputs |= {"accuracy": Expected(keys)} if spec.origins else {}
    outputs |= {"effects": Expected([*keys, "term"])} if spec.has_effects else {}
    outputs["notes"] = notes = Notes(spec)
    unit: str
    unit, hours = ("day", 24) if spec.unit == "hour" else (spec.unit, 1)
    unit = fiscal.unit if (fiscal := fiscal_of(spec)) else unit
    holidays = HolidayBook(spec, database, notes, unit, lambda day: period_of(day, spec) // hours)
    every, edges = read_series(spec, database, rng, notes)
    listings = read_listings(spec, database)
    if spec.has_lives:
        every = with_products(every, listings, edges.last_period, notes)
    assign_totals(spec, database, every)
    if spec.uses_engine:
        book = auto.read_facts(spec, database, every, edges)
        firsts = (series.first for series in every if 0 < series.length <= spec.max_periods)
        finish = partial(
            auto.finish_together, book=book, earliest=min(firsts, default=0), notes=notes
        )
        runs = _fitted(auto.AutoRun, finish, every, holidays)
    else:
        runs = _fitted(named.NamedRun, named.finish_together, every, holidays)
    if spec.overrides:
        apply_overrides(spec, database, every, [own[0] for own in runs if own], notes)
    for series, own in zip(every, runs, strict=True):
        labels = dict(zip(keys, series.key, strict=True))
        _note_unlisted_years(series, notes)
        for name, rows in _outputs_of(series, own, notes).items():
            if name in outputs:
                copied = kept(series, listings) if name == "forecast" else {}
                outputs[name].rows += [labels | copied | row for row in rows]
    return outputs | planning_outputs(database, every, runs, [kept(s, listings) for s in every])


def _fitted(
    kind: type[R], finish: Callable[[list[R]], None], every: list[Series], holidays: HolidayBook
) -> list[list[Run]]:
    """Of each series, the whole and then its back-tests."""
    spec, runs = every[0].spec, [list[Run]() for _ in every]
    for origin in range(spec.n_back_tests + 1):
        held_out, horizon = origin * spec.held_out, spec.held_out if origin else spec.horizon
        together = []
        for series, own in zip(every, runs, strict=True):
            if held_out < series.length <= spec.max_periods:
                together.append(kind(series, series.length - held_out, horizon, holidays))
                own.append(together[-1])
        finish(together)
    return runs


def _outputs_of(series: Series, runs: list[Run], notes: Notes) -> dict[str, list[Row]]:
    spec, n = series.spec, series.length
    summary: Row = {"status": "too_long" if n else "no_data", "method": None, "n_periods": n}
    summary |= {"n_filled": 0, "n_skipped": series.n_skipped}
    summary |= dict.fromkeys(["seasonality", *PARAMETERS, "smape", "mase"])
    outputs = {"summary": [summary], "accuracy": [dict.fromkeys(_ACCURACY)]}
    if not runs:
        return outputs
    run, *tests = runs
    summary |= run.summary | {"n_filled": n - len(series.observed)}
    present = series.observed if spec.gaps == "interpolate" else sorted(series.values)
    ends = [*(period for period in present if period >= series.first), series.first + n]
    if np.diff(ends).max() - 1 > (spec.longest_gap or np.inf) and summary["status"] != "diverged":
        summary["status"] = "long_gap"
    for name, value in run.parameters.items():
        summary[name] = Approx(float(value), run.size if name in ("intercept", "slope") else 1)
    for note in run.notes:
        notes.add(series.key, *note)
    _note_gaps(run, notes)
    outputs |= {"forecast": run.forecasts(), "fitted": run.history(), "effects": run.effects}
    outputs["quantiles"] = run.quantile_rows()
    if tests and spec.holdout:
        outputs["backtest"], scores = _back_test(run, tests)
        summary |= {name: scores.get(name) for name in ("smape", "mase")}
        outputs["accuracy"] = [{name: scores.get(name) for name in _ACCURACY}]
    return outputs


def _note_gaps(run: Run, notes: Notes) -> None:
    series, spec = run.series, run.spec
    if spec.gaps == "zero":
        absent = sum(series.first + t not in series.values for t in range(run.n))
        notes.add(series.key, "filled_periods", spec.value, absent)
    code = "unknown_periods" if spec.gaps == "zero" else "filled_periods"
    for is_known, stretch in groupby(range(run.n), lambda t: run.known[t]):
        if not is_known:
            first, *rest = stretch
            notes.add(series.key, code, period_text(series.first + first, spec), 1 + len(rest))


def _note_unlisted_years(series: Series, notes: Notes) -> None:
    spec = series.spec
    if spec.holidays and series.length:
        last = series.first + series.length + spec.horizon - 1
        if unlisted(spec, first_day(series.first, spec), first_day(last, spec)):
            notes.add(series.key, "holidays_unlisted", str(spec.holidays.country))


def _back_test(whole: Run, tests: list[Run]) -> tuple[list[Row], Row]:
    spec, rows, scored = whole.spec, [], []
    for run in tests:
        repeated = run.actual[-spec.season if run.n >= spec.season else -1 :]
        for h, row in enumerate(run.forecasts()):
            actual = whole.actual[run.n + h] if whole.known[run.n + h] else np.nan
            origin = {"origin": run.period(run.n - 1)} if spec.origins else {}
            first = {"period": None, "step": None, "actual": approx_or_null(actual, whole.size)}
            rows.append(origin | first | row)
            numbers = [row[name].value if row[name] else np.nan for name in list(row)[2:]]
            scored += [] if np.isnan(actual) else [[actual, *numbers, repeated[h % len(repeated)]]]
    if not scored:
        return rows, {}
    actual, forecast, lower, upper, naive = np.array(scored).T
    last = tests[0]
    lag = spec.season if last.n > spec.season else 1
    scale = np.mean(np.abs(last.actual[lag:] - last.actual[:-lag])) if last.n > 1 else 0
    errors, percent = np.abs(forecast - actual), (np.abs(actual).sum() or np.nan) / 100
    is_covered = np.abs(np.clip(actual, lower, upper) - actual) <= 1e-9 * np.abs(actual)
    has_bounds = ~np.isnan(lower)
    scores = {
        "smape": np.mean(200 * errors / np.maximum(np.abs(actual) + np.abs(forecast), 1e-300)),
        "mase": errors.mean() / scale if scale > 1e-12 * last.size else np.nan,
        "wape": errors.sum() / percent,
        "bias": np.sum(forecast - actual) / percent,
        "coverage": is_covered.sum() / (has_bounds.sum() or np.nan),
        "naive_wape": np.abs(naive - actual).sum() / percent,
    }
    return rows, {name: approx_or_null(float(score), 1) for name, score in scores.items()}
