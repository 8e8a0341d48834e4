"""The outputs that a regression should have, given a model for each group."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.regression import RegressionSpec, spellings
from sqlgen.table import Row
from sqlgen.verification.expected import Expected
from sqlgen.verification.reference.metrics import Metrics
from sqlgen.verification.reference.notes import Notes
from sqlgen.verification.reference.regression.design import Frame, Key, read_frame
from sqlgen.verification.reference.regression.group import Group
from sqlgen.verification.reference.regression.group_model import GroupModel
from sqlgen.verification.reference.regression.judging import Judged
from sqlgen.verification.reference.regression.noting import (
    lacking_columns,
    lacking_terms,
    note_fit,
    note_row,
)
from sqlgen.verification.reference.regression.scoring import expected_scoring
from sqlgen.verification.reference.regression.split import held_out


def expected_regression(
    spec: RegressionSpec,
    database: DuckDB,
    rng: np.random.Generator | None,
    fit: Callable[[Group], GroupModel],
) -> dict[str, Expected]:
    keys = list(spec.group_by)
    by_class = ["class"] if spec.target_kind == "class" else []
    outputs = {
        "coefficients": Expected([*keys, *by_class, "term", "level"]),
        "summary": Expected(keys),
        "history": Expected([*keys, "iteration"]),
        "scoring": expected_scoring(keys),
    }
    if spec.absorbed_column:
        outputs["effects"] = Expected([*keys, spec.absorbed_column])
    frame = read_frame(
        database,
        spec,
        spec.training_input,
        rng,
        with_target=True,
        condition=spec.test_condition,
        test_keys=spec.test_keys,
        weights=spec.weights,
        others=[spec.cluster_column] if spec.cluster_column else [],
    )
    lacking = [lacking_columns(spec, frame, row) for row in range(len(frame.keys))]
    usable = [row for row, names in enumerate(lacking) if not names]
    is_chosen = held_out(spec, frame, usable)
    tested = {row for row in usable if is_chosen[row]}
    positive = _positive_label(spec, {str(frame.labels[row]) for row in set(usable) - tested})
    notes = Notes(spec)
    models = {}
    for key, rows in frame.groups().items():
        seen = [row for row in rows if row not in tested]
        if not seen:
            continue
        used = [row for row in seen if not lacking[row]]
        model = models[key] = fit(Group(spec, frame, used, positive))
        named = dict(zip(keys, key, strict=True))
        counts = {"status": model.status, "n_rows": len(used), "n_skipped": len(seen) - len(used)}
        outputs["summary"].rows.append(named | counts | model.summary())
        outputs["coefficients"].rows += [named | row for row in model.coefficients()]
        outputs["history"].rows += [named | row for row in model.history()]
        outputs["scoring"].rows += [named | row for row in model.scoring()]
        for effect in model.effects():
            outputs["effects"].rows.append(named | effect)
        for name in (name for row in seen for name in lacking[row]):
            notes.add(key, "skipped_rows", name)
        note_fit(notes, key, model)
    for row in tested:
        note_row(notes, "unscored_test_rows", spec, models.get(frame.keys[row]), frame, row)
    if spec.test:
        # A row that `test.where` chooses counts even if it lacks a feature.
        due = Counter(
            frame.keys[row]
            for row, names in enumerate(lacking)
            if row in tested
            or (frame.is_chosen[row] and {*names} <= {*lacking_terms(spec, frame, row)})
        )
        outputs |= _judged(spec, frame, models, tested, due)
    outputs["notes"] = notes
    # Rounding decides in which round a separated fit gives up.
    outputs["history"].unsure = [
        dict(zip(keys, key, strict=True)) for key, m in models.items() if m.status == "separated"
    ]
    if spec.method == "least_squares":
        del outputs["history"]
    if spec.predict:
        score_notes = Notes(spec)
        scored = list(_predictions(spec, database, rng, models, score_notes))
        outputs["predictions"] = Expected([*keys, *spec.kept_columns, *by_class], scored)
        outputs["score_notes"] = score_notes
    return outputs


def _judged(
    spec: RegressionSpec,
    frame: Frame,
    models: dict[Key, GroupModel],
    tested: set[int],
    due: Counter[Key],
) -> dict[str, Expected]:
    """`due` counts each group's rows that should have got a prediction."""
    metrics = Metrics([*spec.group_by, "split", "metric"])
    deciles = Expected([*spec.group_by, "decile"])
    groups = frame.groups()
    in_known_groups = sum(due[key] for key in models) / max(due.total(), 1)
    for key, model in models.items():
        named = dict(zip(spec.group_by, key, strict=True))
        train = Judged(model, model.group.rows)
        test = Judged(model, [row for row in groups[key] if row in tested])
        metrics.rows += [named | row for row in (*train.metrics("train"), *test.metrics("test"))]
        if due[key]:
            metrics.scored_shares[key] = len(test.rows) / due[key] * in_known_groups
        deciles.rows += (
            [named | row for row in test.deciles()] if "auc" in spec.metric_names else []
        )
    return {"metrics": metrics} | ({"deciles": deciles} if "auc" in spec.metric_names else {})


def _positive_label(spec: RegressionSpec, labels: set[str]) -> str | None:
    if (named := getattr(spec, "positive", None)) is not None:
        return max(labels & set(spellings(named)), default=None)
    return max(labels if len(labels) > 1 else labels - set(spellings("0")), default=None)


def _predictions(
    spec: RegressionSpec,
    database: DuckDB,
    rng: np.random.Generator | None,
    models: dict[Key, GroupModel],
    notes: Notes,
) -> Iterator[Row]:
    frame = read_frame(
        database,
        spec,
        spec.scoring_input,
        rng,
        with_target=spec.scores_training_rows,
        weights=spec.prediction_weights,
        others=spec.kept_columns,
    )
    names = [*spec.group_by, *spec.kept_columns]
    fitted = {key: model for key, model in models.items() if model.beta is not None}
    any_model = next(iter((fitted or models).values()), None)
    for position, key in enumerate(frame.keys if any_model else ()):
        kept = dict(zip(names, [*key, *frame.others[position]], strict=True))
        model = fitted.get(key)
        x = model.encode(frame, position) if model else None
        note_row(notes, "unscored_rows", spec, model, frame, position)
        scorer = model or any_model
        assert scorer is not None
        for row in scorer.predictions(x, frame, position):
            if not spec.scores_training_rows:
                del row["actual"], row["residual"]
            yield kept | row
