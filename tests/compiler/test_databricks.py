"""What sqlgen does for Databricks, where nothing here runs."""

import json
import warnings

import pytest
from click.testing import CliRunner

import sqlgen
from sqlgen.cli import main
from sqlgen.compiler import compile_spec
from tests.support.specs import ROOT, linear

POLICY = ROOT / "examples" / "reorder_policy" / "model.yaml"
STORES = """
{% call table('kept', '') %} SELECT "t"."a=b" AS "a=b", "t"."c d" AS cd FROM "t" {% endcall %}
{% call output('one', '') %} SELECT COUNT(*) AS n FROM kept {% endcall %}
{% call output('two', '') %} SELECT MAX(cd) AS "größe" FROM kept {% endcall %}
"""


def test_compiling_warns_once_of_a_key_that_delta_refuses(tmp_path):
    file = tmp_path / "m.yaml"
    file.write_text(json.dumps(linear(group_by=["Store no"], features=["Net price"])))
    result = CliRunner().invoke(main, ["compile", str(file), "-d", "spark"])
    [warning] = result.stderr.splitlines()
    assert result.exit_code == 0 and result.stdout.endswith("END\n")
    assert "group_by[0]: the spark script stores a column 'Store no', which holds ' '." in warning
    assert "column mapping" in warning


def test_a_work_table_counts_too_and_only_on_spark():
    spec = sqlgen.load(linear())
    with warnings.catch_warnings(record=True, action="always") as caught:
        for dialect in ("spark", "duckdb"):
            compile_spec(spec, dialect, template=STORES)
    [warning] = caught
    assert warning.category is sqlgen.DialectWarning and "'a=b'" in str(warning.message)


def test_only_the_databricks_script_reads_the_error_and_it_verifies():
    text = CliRunner().invoke(main, ["compile", str(POLICY), "-d", "spark", "--databricks"]).stdout
    assert (
        "SQLEXCEPTION BEGIN\n  GET DIAGNOSTICS CONDITION 1 sqlgen_problem = MESSAGE_TEXT;" in text
    )
    assert "A statement failed" not in text
    assert sqlgen.verify(POLICY, script=text).ok
    assert "GET DIAGNOSTICS" not in sqlgen.compile(POLICY, "spark")
    with pytest.raises(sqlgen.UsageError, match="--databricks needs -d spark, not duckdb"):
        sqlgen.compile(POLICY, "duckdb", databricks=True)
