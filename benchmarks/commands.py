"""Whole commands from a cold start: a CSV against its Parquet, and `verify` against `run`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
from harness import Line, race


def command(folder, words, spec, *options):
    file = Path(folder, f"{len(list(Path(folder).iterdir()))}.yaml")
    file.write_text(json.dumps({"name": "m", "model": "linear_regression", "target": "y"} | spec))
    line = [sys.executable, "-m", "sqlgen", words, file, *options]
    return lambda: subprocess.run(line, check=True, capture_output=True).stdout


def csv_sample(size):
    count = size.of(1_000_000)
    rows = f"""
        SELECT round(random() * 100, 2) AS y, round(random() * 10, 3) AS a,
          CAST(random() * 1000 AS INT) AS b, 'r' || i % 8 AS c,
          DATE '2020-01-01' + CAST(i % 1500 AS INT) AS d
        FROM range({count}) AS t (i)"""
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as duck:
        duck.execute(f"CREATE TABLE t AS {rows}")
        entrants = []
        for name in ("t.csv", "t.parquet"):
            duck.execute(f"COPY t TO '{Path(folder, name)}'")
            spec = {"source": {"file": name}, "features": ["a", "b"], "categorical": ["c"]}
            entrants.append(command(folder, "run", spec, "--format", "json"))
        ours, theirs = race(entrants, 2 * size.repeats)
    found, wanted = (
        [row["estimate"] for row in json.loads(timing.answer)["coefficients"]]
        for timing in (ours, theirs)
    )
    np.testing.assert_allclose(found, wanted, rtol=1e-6)
    work = f"`sqlgen run`, a CSV of {count:,} rows"
    yield Line(work, ours._replace(gigabytes=None), "its Parquet", theirs, 1 / 1.5)


def verifying(size):
    """Once with the terms as features, and once as the levels of a categorical."""
    terms, rng = max(size.of(200), 10), np.random.default_rng(0)
    names = [f"x{n}" for n in range(terms)]
    values = np.column_stack([rng.normal(size=(5 * terms, terms + 1)), np.arange(5 * terms) // 5])
    shapes = {"features": {"features": names}, "levels": {"features": ["x0"], "categorical": ["c"]}}
    with tempfile.TemporaryDirectory() as folder:
        header = ",".join([*names, "y", "c"])
        np.savetxt(Path(folder, "t.csv"), values, "%.6g", ",", header=header, comments="")
        for shape, keys in shapes.items():
            spec = {"source": {"file": "t.csv"}} | keys
            ours, theirs = race([command(folder, words, spec) for words in ("verify", "run")], 1)
            work = f"`sqlgen verify`, three dialects, {terms} {shape}"
            yield Line(work, ours._replace(gigabytes=None), "`sqlgen run`", theirs, 1 / 10)
