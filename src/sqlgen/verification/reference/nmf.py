"""The reference for NMF, on SciPy's sparse matrices."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from sqlgen.spec.nmf import NmfSpec
from sqlgen.table import Row
from sqlgen.verification.expected import Approx, Expected, approx_or_null
from sqlgen.verification.reference.data import Array, Rows, shake
from sqlgen.verification.reference.random import RANGE, draw


def expected_outputs(
    spec: NmfSpec, database: DuckDB, rng: np.random.Generator | None
) -> dict[str, Expected]:
    model = _Factorisation(spec, database, rng)
    outputs = {
        "row_factors": _factors(spec.row, model.rows, model.w),
        "column_factors": _factors(spec.column, model.columns, model.h),
        "summary": Expected([], [model.summary()]),
        "history": Expected(["iteration"], model.history()),
    }
    if spec.top_n:
        outputs["recommendations"] = Expected([spec.row, "rank"], model.recommendations(spec.top_n))
    if spec.predict:
        keys = [spec.row, spec.column, *spec.kept_columns]
        outputs["predictions"] = Expected(keys, model.predictions(database))
    return outputs


class _Factorisation:
    def __init__(self, spec: NmfSpec, database: DuckDB, rng: np.random.Generator | None) -> None:
        self.spec, self.ignores = spec, spec.missing == "ignore"
        self._read(database, rng)
        self.n_fitted = len(self.v) if self.ignores else len(self.rows) * len(self.columns)
        self.mean, self.squares = float(self.v.sum()) / self.n_fitted, float(self.v @ self.v)
        self.l2 = spec.l2 or 0.0
        if self.ignores and spec.l2 is None and len(self.v) > 1:
            absent = 1 - len(self.v) / (len(self.rows) * len(self.columns))
            self.l2 = 0.15 * float(self.v.std(ddof=1)) * absent
        self.w, self.h = self._start(len(self.rows), 1), self._start(len(self.columns), 2)
        self.losses: list[float] = []
        self.is_settled = False
        values = sparse.csr_array((self.v, (self.r, self.c)))
        stored = sparse.csr_array((np.ones(len(self.v)), (self.r, self.c)))
        while len(self.losses) < spec.iteration_limit and not self.is_settled:
            self._improve(self.h, self.w, values.T, stored.T)
            self._improve(self.w, self.h, values, stored)
            self._measure()

    def summary(self) -> Row:
        is_ok = self.is_settled or not self.spec.stopping_tolerance
        return {
            "status": "ok" if is_ok else "not_converged",
            "iterations": len(self.losses),
            "sse": Approx(self.sse, 1e-5 * self.squares),
            # The root of an error near 0 magnifies its rounding.
            "rmse": Approx(
                math.sqrt(self.sse / self.n_fitted),
                1e-5 * self.squares / math.sqrt(self.n_fitted * max(self.sse, 1e-13 * self.squares))
                if self.squares
                else 0.0,
            ),
            "n_rows": len(self.rows),
            "n_columns": len(self.columns),
            "n_cells": len(self.v),
            "n_skipped": self.n_skipped,
            "l2": Approx(self.l2, 1e-6 * self.mean),
        }

    def history(self) -> list[Row]:
        return [
            {"iteration": iteration, "loss": Approx(loss, 1e-5 * self.squares)}
            for iteration, loss in enumerate(self.losses, 1)
        ]

    def recommendations(self, top_n: int) -> list[Row]:
        """Scores every pair. A score of 0 counts only for one of the longest columns."""
        spec, counts = self.spec, np.bincount(self.c)
        needed = spec.min_count or (min(counts.max() / 5, 10) if self.ignores else 1)
        allowed = np.flatnonzero(counts >= needed)
        by_length = allowed[np.argsort(-np.linalg.norm(self.h[allowed], axis=1), kind="stable")]
        longest, names, found = set(by_length[: 50 + top_n]), list(self.columns), []
        for key, row in self.rows.items():
            seen = set(self.c[(self.r == row) & (self.ignores | (self.v > 0))])
            scores = self.h @ self.w[row]
            unseen = [c for c in allowed if c not in seen and (scores[c] > 0 or c in longest)]
            rounded = np.floor(1e9 * scores[unseen] / (self.mean or 1) + 0.37)
            for rank, place in enumerate(np.argsort(-rounded, kind="stable")[:top_n], 1):
                column = unseen[place]
                found.append(
                    {spec.row: key, spec.column: names[column], "rank": rank}
                    | {"score": Approx(float(scores[column]), self.mean)}
                )
        return found

    def predictions(self, database: DuckDB) -> list[Row]:
        spec = self.spec
        names = [spec.row, spec.column, *spec.kept_columns]
        numbers = [spec.value] if spec.scores_training_rows else []
        rows = Rows(database, spec.scoring_input, plain=names, text=[], numbers=numbers)
        found = []
        for keys, actual in zip(rows.plain, rows.numbers, strict=True):
            score = math.nan
            if keys[0] in self.rows and keys[1] in self.columns:
                score = float(self.w[self.rows[keys[0]]] @ self.h[self.columns[keys[1]]])
                score = float(np.clip(score, spec.clip[0], spec.clip[1])) if spec.clip else score
            values = {"prediction": score}
            values |= {"actual": actual[0], "residual": actual[0] - score} if numbers else {}
            found.append(
                dict(zip(names, keys, strict=True))
                | {n: approx_or_null(v, self.mean) for n, v in values.items()}
            )
        return found

    def _read(self, database: DuckDB, rng: np.random.Generator | None) -> None:
        spec, keys = self.spec, [self.spec.row, self.spec.column]
        rows = Rows(database, spec.training_input, plain=keys, text=keys, numbers=[spec.value])
        cells: dict[tuple[Any, ...], list[float]] = defaultdict(list)
        texts: tuple[dict[Any, Any], ...] = ({}, {})
        self.n_skipped = 0
        for pair, spelt, [value] in zip(
            rows.plain, rows.text, shake(rows.numbers, rng), strict=True
        ):
            if None in pair or math.isnan(value):
                self.n_skipped += 1
                continue
            if value < 0:
                raise RunError(f"NMF takes no negative value, but there is one at {tuple(pair)}.")
            cells[tuple(pair)].append(value)
            texts[0][pair[0]], texts[1][pair[1]] = spelt
        if not cells:
            raise RunError(f"No usable row in {spec.training_input.label}.")
        self.rows, self.columns = (
            {key: n for n, key in enumerate(sorted(side, key=side.__getitem__))} for side in texts
        )
        self.r, self.c = np.array([(self.rows[r], self.columns[c]) for r, c in cells]).T
        self.v = np.array([np.mean(v) if self.ignores else np.sum(v) for v in cells.values()])

    def _start(self, count: int, stream: int) -> Array:
        ids, factors = np.ogrid[1 : count + 1, 1 : self.spec.rank + 1]
        uniform = (draw(self.spec.seed, ids, factors, stream) + 1) / RANGE
        return np.asarray(2 * math.sqrt(self.mean / self.spec.rank) * uniform)

    def _improve(self, free: Array, fixed: Array, values: Any, stored: Any) -> None:
        k = self.spec.rank
        targets, ridge = values @ fixed, self.l2 * np.eye(k)
        if self.ignores:
            outer = np.einsum("ij,il->ijl", fixed, fixed) + ridge
            grams = (stored @ outer.reshape(-1, k * k)).reshape(-1, k, k)
        else:
            grams = np.broadcast_to(fixed.T @ fixed + ridge, (len(free), k, k))
        if self.spec.method == "multiplicative":
            fits = np.einsum("ijl,il->ij", grams, free)
            free *= np.divide(targets, fits, out=np.zeros_like(fits), where=fits > 0)
            free[free < 1e-76] = 0
            return
        for j in list(range(k)) * self.spec.sweeps:
            slope = targets[:, j] - np.einsum("il,il->i", grams[:, j], free)
            curvature = np.where(grams[:, j, j] > 1e-20 * self.mean, grams[:, j, j], np.inf)
            free[:, j] = np.maximum(free[:, j] + 1.5 * slope / curvature, 0)

    def _measure(self) -> None:
        w, h = self.w[self.r], self.h[self.c]
        fits = np.einsum("ij,ij->i", w, h)
        self.sse = float(np.sum((self.v - fits) ** 2))
        if not self.ignores:
            w, h = self.w, self.h
            self.sse += max(float(np.trace(w.T @ w @ h.T @ h) - fits @ fits), 0)
        loss = self.sse + self.l2 * float(np.sum(w**2) + np.sum(h**2))
        tolerance, gain = self.spec.stopping_tolerance, (self.losses or [math.inf])[-1] - loss
        enough = tolerance * min(loss, self.squares - loss) + 1e-13 * self.squares
        self.is_settled = bool(tolerance) and (loss <= 1e-10 * self.squares or gain <= enough)
        self.losses.append(loss)


def _factors(name: str, ids: dict[Any, int], weights: Array) -> Expected:
    size = float(weights.max())
    rows = [
        {name: key, "factor": factor, "weight": Approx(float(weight), size)}
        for key, position in ids.items()
        for factor, weight in enumerate(weights[position], 1)
    ]
    return Expected([name, "factor"], rows)
