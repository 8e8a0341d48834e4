"""What the Postgres script does to get parallel scans and hash joins, on a real server."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.specs import column, linear

KEYS = {
    "text": ["", "NULL", 'a"b', "(c,d)", "e\\", " f", "{g}", None],
    'varchar(5) COLLATE "C"': ["a", "A", "é"],
    "char(3)": ["a", "b c"],
    "float8": ["0.1", "0.30000000000000004", "NaN"],
    "numeric(20, 2)": ["1.10", "123456789012345678.91", "123456789012345678.92"],
    "timestamptz": ["2024-03-31 01:30:00.000001+02", "2024-03-31 01:30:00+02"],
    "bytea": ["\\x00ff", "\\x5c"],
}


@pytest.mark.parametrize("kind", KEYS)
def test_a_key_of_any_type_survives_its_way_to_the_workers(postgres, kind):
    rows = [(key, x, x * slope) for slope, key in enumerate(KEYS[kind], 1) for x in (1, 2, 4)]
    postgres.add("t", pd.DataFrame(rows, columns=["g", "x", "y"]))
    postgres.sql(f"ALTER TABLE t ALTER g TYPE {kind} USING CAST(g AS {kind.split(' COLLATE')[0]})")
    postgres.sql("SET extra_float_digits = -3")

    found = postgres.run(linear(group_by=["g"]))["coefficients"]

    slopes = sorted(row["estimate"] for row in found if row["term"] == "x")
    assert slopes == approx(range(1, len(KEYS[kind]) + 1))


@pytest.mark.slow
def test_too_many_groups_for_a_setting_are_read_from_their_table(postgres):
    g, x = np.divmod(np.arange(3 * 10_001), 3)
    postgres.add("t", {"g": g, "x": x, "y": g * x})
    found = postgres.run(linear(group_by=["g"]))["coefficients"]
    slopes = sorted((row for row in found if row["term"] == "x"), key=lambda row: row["g"])
    assert column(slopes, "estimate") == approx(range(10_001))


def test_the_cross_products_are_summed_in_parallel(postgres):
    postgres.add("t", {"x": np.arange(1000), "y": np.arange(1000) % 7})
    postgres.sql("SET min_parallel_table_scan_size = 0; SET parallel_setup_cost = 0")
    script = postgres.compile(linear()).text
    before, _, after = script.partition("CREATE TEMP TABLE sqlgen_cross_products AS\n")
    postgres.sql(before)
    plan = str(postgres.rows(f"EXPLAIN {after.partition(';')[0]}"))
    assert "Partial" in plan and "Parallel Seq Scan on t" in plan
