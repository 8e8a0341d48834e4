"""A regression in DuckDB, against peers that fetch the rows first."""

from functools import partial

import numpy as np
from harness import database, options, race, report

import sqlgen


def compare(model, make_target, peers):
    """Each peer is a fit of (x, y), and how closely it must agree."""
    size = options(rows=5_000_000, features=10, repeats=5)
    features = [f"x{n}" for n in range(size.features)]
    connection = database(t=generated_rows(size.rows, features, make_target))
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
    (ours, estimates), *others = race(entrants, size.repeats)
    for (_, tolerance), (_, expected) in zip(peers.values(), others, strict=True):
        np.testing.assert_allclose(estimates, expected, rtol=tolerance, atol=tolerance)
    title = f"{model} with standard errors, {size.rows:,} x {size.features}"
    report(
        title,
        ours,
        {f"fetch + {name}": seconds for name, (seconds, _) in zip(peers, others, strict=True)},
    )


def generated_rows(count, features, make_target):
    rng = np.random.default_rng(1)
    columns = {name: rng.normal(10, 3, count) for name in features}
    signal = sum(rng.normal() * (values - 10) / 3 for values in columns.values())
    return columns | {"y": make_target(signal, rng)}
