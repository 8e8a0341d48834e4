"""Regressions on Parquet in a local Spark, against MLlib in the same session."""

import tempfile
from contextlib import closing

import linear_regression
import logistic_regression
import numpy as np
from harness import database, options, race, report
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import VectorAssembler
from pyspark.ml.regression import LinearRegression
from regression import generated_rows

import sqlgen
from sqlgen.engines import connect
from sqlgen.engines.spark import LOCAL

FEATURES = [f"x{n}" for n in range(10)]


def compare(spark, model, make_target, peer, size):
    spec = {"name": model, "model": model, "source": model, "target": "y", "features": FEATURES}
    script = sqlgen.compile(spec, "spark")

    def in_sql():
        spark.sql(script).collect()
        found = dict(spark.sql(f"SELECT term, estimate FROM {model}_coefficients").collect())
        return [found[term] for term in ["(intercept)", *FEATURES]]

    def in_mllib():
        rows = VectorAssembler(inputCols=FEATURES, outputCol="features").transform(
            spark.table(model)
        )
        fit = peer.fit(rows)
        return [fit.intercept, *fit.coefficients]

    with tempfile.TemporaryDirectory() as folder:
        rows = database(t=generated_rows(size.rows, FEATURES, make_target))
        rows.execute(f"COPY t TO '{folder}/t.parquet'")
        spark.sql(f"CREATE TABLE {model} USING PARQUET LOCATION '{folder}'")
        (ours, found), (theirs, expected) = race([in_sql, in_mllib], size.repeats)
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-3)
    report(f"{model} on Spark, {size.rows:,} x 10", ours, {"MLlib": theirs})


def main():
    size = options(rows=5_000_000, repeats=1)
    with closing(connect(LOCAL)) as engine:
        spark = engine.connection
        peer = LinearRegression(labelCol="y", solver="normal")
        compare(spark, "linear_regression", linear_regression.make_target, peer, size)
        peer = LogisticRegression(labelCol="y")
        compare(spark, "logistic_regression", logistic_regression.make_target, peer, size)


if __name__ == "__main__":
    main()
