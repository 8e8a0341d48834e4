"""Regressions on Parquet in a local Spark, against MLlib in the same session."""

import tempfile
from contextlib import closing
from functools import partial

from harness import database
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import VectorAssembler
from pyspark.ml.regression import LinearRegression
from regression import compare, features, generated_rows

import sqlgen
from sqlgen.engines import connect
from sqlgen.engines.spark import LOCAL

FEATURES = features(10)


def in_sql(spark, model):
    spec = {"name": model, "model": model, "source": model, "target": "y", "features": FEATURES}
    spark.sql(sqlgen.compile(spec, "spark")).collect()
    found = dict(spark.sql(f"SELECT term, estimate FROM {model}_coefficients").collect())
    return [found[term] for term in ["(intercept)", *FEATURES]]


def in_mllib(spark, model, estimator):
    assembler = VectorAssembler(inputCols=FEATURES, outputCol="features")
    fit = estimator.fit(assembler.transform(spark.table(model)))
    return [fit.intercept, *fit.coefficients]


def against_mllib(size):
    count = size.of(5_000_000)
    with closing(connect(LOCAL)) as engine:
        spark = engine.connection
        for name, estimator, target in (
            ("linear", LinearRegression(labelCol="y", solver="normal"), 0.8),
            ("logistic", LogisticRegression(labelCol="y"), 0.6),
        ):
            model = f"{name}_regression"
            with tempfile.TemporaryDirectory() as folder:
                database(t=generated_rows(model, count)).execute(f"COPY t TO '{folder}/t.parquet'")
                spark.sql(f"CREATE TABLE {model} USING PARQUET LOCATION '{folder}'")
                peers = [("MLlib", partial(in_mllib, spark, model, estimator), target, 1e-3)]
                work = f"{name.title()}, {count:,} x 10, Spark"
                for line in compare(
                    work, partial(in_sql, spark, model), peers, min(size.repeats, 2)
                ):
                    yield line._replace(ours=line.ours._replace(gigabytes=None))
