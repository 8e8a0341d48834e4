import pytest

import sqlgen
from tests.engines.test_output_schema import TOTAL, into

pytestmark = pytest.mark.spark


def test_a_missing_schema_stops_the_script_before_it_reads_a_row(spark):
    schema = f"{spark.schema}_ML"
    spark.sql("CREATE VIEW t AS SELECT RAISE_ERROR('A row was read.') || id AS x FROM range(1)")
    with pytest.raises(sqlgen.RunError, match=f"^The schema `{schema}` does not exist. Create it"):
        spark.run(into(schema), TOTAL)
    spark.sql("CREATE OR REPLACE VIEW t AS SELECT id AS x FROM range(3)")
    spark.create_schema(schema.lower())
    assert spark.run(into(schema), TOTAL)["total"] == [{"total": 3}]
