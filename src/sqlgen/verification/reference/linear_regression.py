"""The outputs that a linear regression should have."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import stats

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.linear_regression import LinearRegressionSpec
from sqlgen.table import Row
from sqlgen.verification.expected import Approx, Expected
from sqlgen.verification.reference.design import Coding, Frame, Key, Term, read_frame
from sqlgen.verification.reference.linear_fit import LinearFit
from sqlgen.verification.reference.regression_variants import variants

__all__ = ["expected_outputs", "variants"]

_INFERENCE = ("std_error", "statistic", "p_value", "conf_low", "conf_high")
_MEASURES = (
    *("condition_number", "r_squared", "adj_r_squared", "r_squared_uncentered", "mse"),
    *("residual_std_error", "f_statistic", "f_p_value"),
)


def expected_outputs(
    spec: LinearRegressionSpec, database: DuckDB, rng: np.random.Generator | None
) -> dict[str, Expected]:
    keys = list(spec.group_by)
    outputs = {
        "coefficients": Expected([*keys, "term", "level"]),
        "summary": Expected(keys),
        "scoring": Expected([*keys, "part", "terms"], restate=partial(_restate_scoring, keys)),
    }
    frame = read_frame(
        database,
        spec,
        spec.training_input,
        rng,
        target=spec.target,
        weights=spec.weights,
        others=[spec.cluster_by] if spec.cluster_by else [],
    )
    models = {}
    for key, rows in frame.groups().items():
        used = [row for row in rows if _is_usable(frame, row)]
        coding = Coding(spec, [frame.levels[row] for row in used])
        fit = None
        if used and (spec.l2 or len(used) >= len(coding.terms)):
            clusters = [tuple(map(repr, frame.others[row])) for row in used]
            x = coding.matrix(frame, used)
            fit = LinearFit(spec, coding, x, frame.y[used], frame.w[used], clusters)
            models[key] = coding, fit
        named = dict(zip(keys, key, strict=True))
        outputs["coefficients"].rows += [named | row for row in _coefficients(coding, fit)]
        outputs["summary"].rows.append(named | _summary(fit, len(used), len(rows) - len(used)))
        outputs["scoring"].rows += [named | row for row in _scoring(coding, fit)] if fit else []
    if spec.predict:
        rows_scored = list(_predictions(spec, database, rng, models))
        outputs["predictions"] = Expected([*keys, *spec.kept_columns], rows_scored)
    return outputs


def _is_usable(frame: Frame, row: int) -> bool:
    has_numbers = not np.isnan(frame.y[row] + frame.w[row])
    return has_numbers and frame.is_complete(row) and None not in frame.others[row]


def _coefficients(coding: Coding, fit: LinearFit | None) -> Iterator[Row]:
    for position, term in enumerate(coding.terms):
        row: Row = {"term": term.name, "level": term.level, "estimate": None}
        row |= dict.fromkeys(_INFERENCE)
        if fit is not None and position in fit.solution.kept:
            row |= _inference(fit, position)
        yield row


def _inference(fit: LinearFit, position: int) -> Row:
    estimate = float(fit.estimates[position])
    # The standard error that the estimate would have if the model explained nothing.
    reach = float(np.linalg.norm(fit.uncentre[position] @ fit.solution.inverse_r))
    scale = 1e-3 * reach * float(np.linalg.norm(fit.centred_y))
    row = {"estimate": Approx(estimate, scale)}
    if fit.factor is None:
        return row
    error = float(np.linalg.norm(fit.uncentre[position] @ fit.factor))
    margin = fit.critical_t(fit.df_test) * error
    row["std_error"] = Approx(error)
    row["conf_low"] = Approx(estimate - margin, max(scale, margin))
    row["conf_high"] = Approx(estimate + margin, max(scale, margin))
    if error:
        row["statistic"] = Approx(estimate / error, max(1, scale / error))
        row["p_value"] = Approx(float(2 * stats.t.sf(abs(estimate / error), fit.df_test)))
    return row


def _summary(fit: LinearFit | None, used: int, skipped: int) -> Row:
    status = fit.status if fit else "too_few_rows"
    row: Row = {"status": status, "n_rows": used, "n_skipped": skipped, "iterations": 1}
    row |= dict.fromkeys(_MEASURES)
    if fit is None:
        return row
    has_df = not fit.spec.l2 and fit.df_residual > 0
    row["mse"] = Approx(fit.rss / used)
    if fit.condition_number:
        row["condition_number"] = Approx(fit.condition_number)
    if fit.y_size:
        row["r_squared_uncentered"] = Approx(1 - fit.rss / fit.y_size**2, 1)
    if fit.tss:
        row["r_squared"] = Approx(1 - fit.rss / fit.tss, 1)
    if fit.tss and has_df:
        df_total = used - fit.spec.has_constant
        row["adj_r_squared"] = Approx(1 - fit.rss / fit.tss * df_total / fit.df_residual, 1)
    if has_df:
        row["residual_std_error"] = Approx(math.sqrt(fit.rss / fit.df_residual))
    if (f := fit.f_statistic()) is not None:
        row["f_statistic"] = Approx(f, 1)
        row["f_p_value"] = Approx(float(stats.f.sf(f, fit.df_model, fit.df_test)))
    return row


def _scoring(coding: Coding, fit: LinearFit) -> Iterator[Row]:
    def row(part: str, value: Approx | None, *terms: Term) -> Row:
        return {"part": part, "terms": _label(*terms), "value": value}

    reach = np.linalg.norm(fit.solution.inverse_r, axis=1)
    for position, term in enumerate(coding.terms):
        scale = 1e-3 * float(reach[position] * np.linalg.norm(fit.centred_y))
        yield row("estimate", Approx(float(fit.centred_estimates[position]), scale), term)
        if position >= coding.dummies:
            yield row("centre", Approx(float(fit.centres[position])), term)
    for term in coding.references:
        yield row("reference", Approx(0.0), term)
    if not fit.spec.l2:
        yield row("variance", None if fit.variance is None else Approx(fit.variance))
        yield row("df", Approx(float(fit.df_residual)))
    if fit.factor is not None and fit.variance:
        covariance = fit.factor @ fit.factor.T
        for i, j in combinations_with_replacement(fit.solution.kept, 2):
            scale = float(reach[i] * reach[j]) * fit.variance
            value = Approx(float(covariance[i, j]), scale)
            yield row("covariance", value, coding.terms[i], coding.terms[j])


def _restate_scoring(keys: list[str], rows: list[Row]) -> list[Row]:
    """A covariance has many square roots, so the factor is multiplied out."""
    restated = []
    factors: dict[str, dict[Term, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    groups = {}
    for row in rows:
        named, term = {key: row[key] for key in keys}, Term(row["term"], row["level"])
        part, value = row["scoring_part"], row["scoring_value"]
        if part != "factor":
            terms = _label(term) if term.name else ""
            restated.append(named | {"part": part, "terms": terms, "value": value})
        elif value != 0:
            groups[repr(named)] = named
            factors[repr(named)][term][row["scoring_component"]] = (
                math.nan if value is None else value
            )
    for group, by_term in factors.items():
        for (a, left), (b, right) in combinations_with_replacement(by_term.items(), 2):
            value = sum((t * right.get(component, 0) for component, t in left.items()), 0.0)
            restated.append(
                groups[group] | {"part": "covariance", "terms": _label(a, b), "value": value}
            )
    return restated


def _label(*terms: Term) -> str:
    return " * ".join(sorted(t.name if t.level is None else f"{t.name}[{t.level}]" for t in terms))


def _predictions(
    spec: LinearRegressionSpec,
    database: DuckDB,
    rng: np.random.Generator | None,
    models: dict[Key, tuple[Coding, LinearFit]],
) -> Iterator[Row]:
    frame = read_frame(
        database,
        spec,
        spec.scoring_input,
        rng,
        target=spec.target if spec.scores_training_rows else None,
        weights=spec.prediction_weights,
        others=spec.kept_columns,
    )
    names = [*spec.group_by, *spec.kept_columns]
    critical = {key: fit.critical_t(fit.df_residual) for key, (_, fit) in models.items()}
    for position, key in enumerate(frame.keys):
        row: dict[str, Any] = dict(zip(names, [*key, *frame.others[position]], strict=True))
        row |= dict.fromkeys(("prediction", "lower", "upper"))
        actual = float(frame.y[position])
        if spec.scores_training_rows:
            row |= {"actual": None if math.isnan(actual) else Approx(actual), "residual": None}
        coding, fit = models.get(key, (None, None))
        if coding and fit and frame.is_complete(position) and coding.knows(frame.levels[position]):
            x = coding.matrix(frame, [position])[0] - fit.centres
            value = float(x @ fit.centred_estimates)
            scale = 1e-3 * float(np.linalg.norm(fit.centred_y)) / math.sqrt(fit.count)
            row["prediction"] = Approx(value, scale)
            if not math.isnan(actual):
                row["residual"] = Approx(actual - value, scale)
            if fit.factor is not None and fit.variance is not None and frame.w[position] > 0:
                variance = np.sum((x @ fit.factor) ** 2) + fit.variance / frame.w[position]
                margin = critical[key] * math.sqrt(variance)
                row["lower"] = Approx(value - margin, max(scale, margin))
                row["upper"] = Approx(value + margin, max(scale, margin))
        yield row
