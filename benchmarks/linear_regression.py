"""Linear regression in DuckDB, against fetching the rows and fitting them with scikit-learn."""

import argparse

import duckdb
import numpy as np
from harness import describe_machine, race
from sklearn.linear_model import LinearRegression

import sqlgen


def make_table(connection, rows, features):
    rng = np.random.default_rng(1)
    columns = {name: rng.normal(10, 3, rows) for name in features}
    signal = sum(rng.normal() * values for values in columns.values())
    connection.register("generated", columns | {"y": 5 + signal + rng.normal(0, 2, rows)})
    connection.execute("CREATE TABLE t AS FROM generated")
    connection.unregister("generated")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--features", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()

    features = [f"x{n}" for n in range(options.features)]
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    make_table(connection, options.rows, features)
    spec = {"model": "linear_regression", "source": "t", "target": "y", "features": features}
    script = sqlgen.compile(spec, "duckdb")

    def in_database():
        connection.execute(script)
        found = dict(connection.execute("SELECT term, estimate FROM model_coefficients").fetchall())
        return [found[term] for term in ["(intercept)", *features]]

    def exported():
        columns = connection.execute("FROM t").fetchnumpy()
        # Column-major, as LAPACK wants it, and not copied again.
        x = np.stack([columns[name] for name in features]).T
        model = LinearRegression(copy_X=False).fit(x, columns["y"])
        return [model.intercept_, *model.coef_]

    (ours, estimates), (theirs, expected) = race(in_database, exported, options.repeats)
    np.testing.assert_allclose(estimates, expected, rtol=1e-8)
    print(f"{options.rows:,} rows x {options.features} features; {describe_machine()}")
    print(f"sqlgen script, with standard errors  {ours:.2f} s")
    print(f"fetch + scikit-learn                 {theirs:.2f} s")
    print(f"sqlgen is {theirs / ours:.1f}x as fast (median of {options.repeats})")


if __name__ == "__main__":
    main()
