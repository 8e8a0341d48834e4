"""Timing several ways to one answer, turn about, in the same run."""

import argparse
import os
import platform
import statistics
import time
from functools import partial

import duckdb
import numpy as np
from threadpoolctl import threadpool_info

import sqlgen


def compare(model, make_target, peers):
    """Time the model's script against each peer: a fit of (x, y), and how closely it must agree."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--features", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    features = [f"x{n}" for n in range(options.features)]
    connection = _database(options.rows, features, make_target)
    script = sqlgen.compile(
        {"model": model, "source": "t", "target": "y", "features": features}, "duckdb"
    )

    def in_database():
        connection.execute(script)
        found = dict(connection.execute("SELECT term, estimate FROM model_coefficients").fetchall())
        return [found[term] for term in ["(intercept)", *features]]

    def exported(fit):
        columns = connection.execute("FROM t").fetchnumpy()
        # Column-major, which is the cheapest matrix to build from columns.
        return fit(np.stack([columns[name] for name in features]).T, columns["y"])

    entrants = [in_database, *(partial(exported, fit) for fit, _ in peers.values())]
    (ours, estimates), *others = _race(entrants, options.repeats)
    print(
        f"{model}, {options.rows:,} x {options.features}, median of {options.repeats}; {_machine()}"
    )
    print(f"  {'sqlgen, with standard errors':<40} {ours:5.2f} s")
    for (name, (_, tolerance)), (seconds, expected) in zip(peers.items(), others, strict=True):
        np.testing.assert_allclose(estimates, expected, rtol=tolerance, atol=tolerance)
        print(
            f"  {'fetch + ' + name:<40} {seconds:5.2f} s  sqlgen is {seconds / ours:.1f}x as fast"
        )


def _database(rows, features, make_target):
    rng = np.random.default_rng(1)
    columns = {name: rng.normal(10, 3, rows) for name in features}
    signal = sum(rng.normal() * (values - 10) / 3 for values in columns.values())
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    connection.register("generated", columns | {"y": make_target(signal, rng)})
    connection.execute("CREATE TABLE t AS FROM generated")
    connection.unregister("generated")
    return connection


def _race(entrants, repeats):
    """The median seconds of each, and its last answer. Each first runs once, untimed."""
    seconds = {work: [] for work in entrants}
    answers = {}
    for _ in range(repeats + 1):
        for work, timings in seconds.items():
            start = time.perf_counter()
            answers[work] = work()
            timings.append(time.perf_counter() - start)
    return [(statistics.median(timings[1:]), answers[work]) for work, timings in seconds.items()]


def _machine():
    kernels = {pool["architecture"] for pool in threadpool_info() if pool.get("architecture")}
    return f"{os.cpu_count()} cores, {platform.machine()}, BLAS kernel {', '.join(sorted(kernels))}"
