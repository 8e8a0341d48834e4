"""NMF in DuckDB: the time to reach the error of scikit-learn's multiplicative solver."""

import numpy as np
from harness import Line, database, race

import sqlgen

RANK = 10
SPEC = {
    "model": "nmf",
    "source": "t",
    "row": "r",
    "column": "c",
    "value": "v",
    "rank": RANK,
    "missing": "zero",
}


def purchases(n_rows, n_columns, n_cells):
    """Counts from 20 overlapping themes, in about n_cells distinct cells."""
    rng = np.random.default_rng(1)
    themes = rng.integers(0, 20, 2 * n_cells)

    def members(count):
        drawn = np.empty(len(themes), dtype=np.int64)
        for theme in range(20):
            shares = rng.gamma(0.3, size=count)
            drawn[themes == theme] = rng.choice(
                count, (themes == theme).sum(), p=shares / shares.sum()
            )
        return drawn

    cells, counts = np.unique(members(n_rows) * n_columns + members(n_columns), return_counts=True)
    chosen = rng.permutation(len(cells))[:n_cells]
    rows, columns = np.divmod(cells[chosen], n_columns)
    return {"r": rows, "c": columns, "v": counts[chosen] * (1.0 + rng.poisson(1, len(chosen)))}


def in_database(connection, **keys):
    script = sqlgen.compile(SPEC | keys, "duckdb")

    def work():
        connection.execute(script)
        return connection.sql("SELECT loss FROM model_history ORDER BY iteration").fetchnumpy()[
            "loss"
        ]

    return work


def scikit_learn(connection):
    from scipy import sparse
    from sklearn.decomposition import NMF

    cells = connection.sql("FROM t").fetchnumpy()
    model = NMF(RANK, solver="mu", init="random", max_iter=200, tol=0, random_state=0)
    model.fit(sparse.csr_array((cells["v"], (cells["r"], cells["c"]))))
    return model.reconstruction_err_**2


def equal_error(size):
    count, side = size.of(1_000_000), round(2000 * size.share**0.5)
    duck = database(t=purchases(5 * side, side, count))
    [search], goal = race([in_database(duck, tolerance=1e-6)], 1), scikit_learn(duck)
    # Either may settle in a slightly better minimum than the other can reach.
    closest = max(goal, search.answer[-1])
    assert closest <= 1.002 * goal
    rounds = int(np.argmax(search.answer <= closest)) + 1
    entrants = [in_database(duck, max_iterations=rounds, tolerance=0), lambda: scikit_learn(duck)]
    ours, theirs = race(entrants, size.repeats)
    work = f"NMF, {count:,} cells, {rounds} rounds to {closest / goal:.4f} of the peer's error"
    ours = ours._replace(gigabytes=search.gigabytes)
    yield Line(work, ours, "fetch + 200 multiplicative rounds", theirs, 1 / 3)


def large(size):
    """The rounds update their tables in place, so more of them take no more memory."""
    side, count = size.of(100_000), size.of(1_000_000)
    duck = database(t=purchases(side, side, count))
    [ours] = race([in_database(duck, max_iterations=20, tolerance=0)], 1)
    yield Line(f"NMF, {side:,} x {side:,} with {count:,} cells, 20 rounds", ours)
