"""NMF in DuckDB: the time to reach the error of scikit-learn's multiplicative solver."""

import numpy as np
from harness import database, options, race, report, report_memory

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


def factorise_large(n_cells):
    """The rounds update their tables in place, so more of them take no more memory."""
    connection = database(t=purchases(100_000, 100_000, n_cells))
    return race([in_database(connection, max_iterations=30, tolerance=0)], 1, warm_up=False)[0][0]


def main():
    size = options(rows=10_000, columns=2_000, cells=1_000_000, repeats=3)
    connection = database(t=purchases(size.rows, size.columns, size.cells))
    goal, losses = scikit_learn(connection), in_database(connection, tolerance=1e-7)()
    assert losses[-1] <= goal, f"The error stays at {losses[-1] / goal:.5f} of scikit-learn's."
    rounds = int(np.argmax(losses <= goal)) + 1
    entrants = [in_database(connection, max_iterations=rounds), lambda: scikit_learn(connection)]
    (ours, _), (theirs, _) = race(entrants, size.repeats)
    title = f"nmf, {size.rows:,} x {size.columns:,}, {size.cells:,} cells"
    report(
        f"{title}, {rounds} rounds to equal error",
        ours,
        {"fetch + scikit-learn, 200 multiplicative": theirs},
    )
    title = f"nmf, 100,000 x 100,000, {size.cells:,} cells, 30 rounds"
    report_memory(title, factorise_large, size.cells)


if __name__ == "__main__":
    main()
