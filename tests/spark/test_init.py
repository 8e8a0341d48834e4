"""`init --db` on a real Spark."""

import pytest
from click.testing import CliRunner

import sqlgen
from sqlgen.cli import main

pytestmark = pytest.mark.spark


def test_init_reads_a_table(spark, connect_url, tmp_path):
    spark.sql("""
        CREATE TABLE t AS
        SELECT id % 2 = 0 AS flag, CAST(id / 4 AS DECIMAL(5, 2)) AS x, ARRAY(id) AS list,
          TIMESTAMP '2024-01-01' AS at, 3 * id + id % 2 AS y
        FROM range(9)""")
    options = ["--db", connect_url, "--table", f"{spark.schema}.t", "--sample", tmp_path / "t.csv"]
    result = CliRunner().invoke(main, ["init", "linear_regression", *map(str, options)])
    (tmp_path / "m.yaml").write_text(result.stdout)
    rows = sqlgen.run(tmp_path / "m.yaml")["coefficients"]
    assert [row["estimate"] for row in rows] == pytest.approx([1, 12, -1])
