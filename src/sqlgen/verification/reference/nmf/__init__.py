"""The reference for NMF."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.nmf import NmfSpec
from sqlgen.table import Row
from sqlgen.verification.expected import Approx, Expected, approx_or_null
from sqlgen.verification.reference.data import Array, Rows
from sqlgen.verification.reference.metrics import SPLITS, Metrics, error_measures, metric_rows
from sqlgen.verification.reference.nmf.cells import Cells
from sqlgen.verification.reference.nmf.factorisation import Factorisation
from sqlgen.verification.reference.notes import Notes


def expected_outputs(
    spec: NmfSpec, database: DuckDB, rng: np.random.Generator | None
) -> dict[str, Expected]:
    cells = Cells(spec, database, rng)
    model = Factorisation(spec, cells)
    # Beside offsets, all the weights may have died away.
    least = math.sqrt(model.mean) if spec.offsets else 0.0
    outputs = {
        "row_factors": _factors(spec.row, model.rows, model.w, least),
        "column_factors": _factors(spec.column, model.columns, model.h, least),
        "summary": Expected([], [model.summary()]),
        "history": Expected(["iteration"], model.history()),
    }
    if spec.offsets:
        outputs["offsets"] = Expected([spec.row, spec.column], list(_offsets(model)))
    advice = model.recommendations(spec.top_n) if spec.top_n else []
    if spec.top_n:
        outputs["recommendations"] = Expected([spec.row, "rank"], advice)
    if spec.test:
        metrics = Metrics(["split", "metric"], list(_metrics(model, cells, advice)))
        is_scored = [not math.isnan(model.predict(*pair)) for pair in cells.test]
        metrics.scored_shares[()] = sum(is_scored) / max(len(is_scored), 1)
        outputs["metrics"] = metrics
    outputs["notes"] = _notes(model, cells)
    return outputs | (_predictions(model, database) if spec.predict else {})


def _factors(name: str, ids: dict[Any, int], weights: Array, least: float) -> Expected:
    size = max(float(weights.max()), least)
    rows = [
        {name: key, "factor": factor, "weight": Approx(float(weight), size)}
        for key, position in ids.items()
        for factor, weight in enumerate(weights[position], 1)
    ]
    return Expected([name, "factor"], rows)


def _offsets(model: Factorisation) -> Iterator[Row]:
    parts = [(key, None, model.a[n]) for key, n in model.rows.items()]
    parts += [(None, key, model.b[n]) for key, n in model.columns.items()]
    for row, column, amount in [*parts, (None, None, model.overall)]:
        keys = {model.spec.row: row, model.spec.column: column}
        yield keys | {"offset": Approx(float(amount), model.overall)}


def _metrics(model: Factorisation, cells: Cells, advice: list[Row]) -> Iterator[Row]:
    for split, side in zip(SPLITS, (cells.train, cells.test), strict=True):
        fits = np.array([model.predict(*pair) for pair in side])
        y, fits = np.array(list(side.values()))[~np.isnan(fits)], fits[~np.isnan(fits)]
        measures = error_measures(y, fits, np.ones(len(y)), model.overall) if len(y) else {}
        names = tuple(name for name in model.spec.metric_names if not name.endswith("at_n"))
        yield from metric_rows(split, names, len(y), measures, model.overall)
    if top_n := model.spec.top_n:
        hits = np.array(list(_hits(model, cells, advice, top_n))).reshape(-1, 3)
        shares = {"precision_at_n": hits[:, :2] / top_n, "recall_at_n": hits[:, :2] / hits[:, 2:]}
        means = {name: tuple(share.mean(axis=0)) for name, share in shares.items() if len(hits)}
        yield from metric_rows("test", tuple(shares), 0, means)


def _hits(
    model: Factorisation, cells: Cells, advice: list[Row], top_n: int
) -> Iterator[tuple[int, int, int]]:
    """For each row: its held-out columns that were recommended, that are popular, and in all."""
    seen, held, advised = (defaultdict[Any, set[Any]](set) for _ in range(3))
    for side, found in ((cells.train, seen), (cells.test, held)):
        for (row, column), value in side.items():
            if row in model.rows and column in model.columns and (model.ignores or value > 0):
                found[row].add(column)
    for line in advice:
        advised[line[model.spec.row]].add(line[model.spec.column])
    counts = Counter(column for columns in seen.values() for column in columns)
    popular = sorted(counts, key=lambda column: (-counts[column], model.columns[column]))
    for row, columns in held.items():
        if wanted := columns - seen[row]:
            plain = [column for column in popular if column not in seen[row]][:top_n]
            yield len(wanted & advised[row]), len(wanted.intersection(plain)), len(wanted)


def _notes(model: Factorisation, cells: Cells) -> Notes:
    spec, notes, count = model.spec, Notes(model.spec), len(model.v)
    for name, n in cells.lacking.items():
        notes.add((), "skipped_rows", name, n)
    if spec.offsets:
        return notes
    for pair in cells.test:
        _note_unseen(notes, "unscored_test_rows", model, pair)
    height, width = len(model.rows), len(model.columns)
    if model.ignores and count < 2 * spec.rank * (height + width) and 2 * count < height * width:
        notes.add((), "too_sparse", spec.value_name, count)
    is_heavy = (model.v > 20 * model.overall) & (model.v**2 > 0.05 * model.squares)
    notes.add((), "outlier", spec.value_name, int(is_heavy.sum()))
    return notes


def _note_unseen(notes: Notes, code: str, model: Factorisation, pair: tuple[Any, ...]) -> None:
    for name, key, known in zip(
        model.spec.key_names, pair, (model.rows, model.columns), strict=True
    ):
        notes.add((), code, name, key not in known)


def _predictions(model: Factorisation, database: DuckDB) -> dict[str, Expected]:
    spec, notes = model.spec, Notes(model.spec)
    names = [spec.row, spec.column, *spec.kept_columns]
    numbers = [spec.value_expression or spec.value_name] if spec.scores_training_rows else []
    rows = Rows(database, spec.scoring_input, plain=names, text=[], numbers=numbers)
    scale = model.overall if spec.offsets else model.mean
    found = []
    for keys, actual in zip(rows.plain, rows.numbers, strict=True):
        score = model.predict(keys[0], keys[1])
        _note_unseen(notes, "unseen_key" if spec.offsets else "unscored_rows", model, (*keys[:2],))
        values = {"prediction": score}
        values |= {"actual": actual[0], "residual": actual[0] - score} if numbers else {}
        named = dict(zip(names, keys, strict=True))
        found.append(named | {name: approx_or_null(v, scale) for name, v in values.items()})
    return {"predictions": Expected(names, found), "score_notes": notes}
