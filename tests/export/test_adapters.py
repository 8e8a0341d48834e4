"""What an exported script does differently for one of dbt's adapters, in the replay."""

import re
from contextlib import closing

import pytest

import sqlgen
from sqlgen.compiler import compile_packed
from tests.support.macros import run_exported
from tests.support.reference import assert_matches_reference
from tests.support.specs import ROOT, linear
from tests.support.targets import Replayed

POLICY = ROOT / "examples" / "reorder_policy" / "model.yaml"


class Recorded(Replayed):
    def execute(self, script):
        self.sent = script
        return super().execute(script)


def test_snowflakes_work_tables_are_in_the_models_schema(tmp_path):
    spec = sqlgen.load(POLICY)
    with closing(Recorded("snowflake")) as target:
        target.load(spec)
        target.create_schema("marts")
        assert_matches_reference(spec, run_exported(target, spec, tmp_path, "marts"))
    assert set(re.findall(r"(\S*)sqlgen_temp_", target.sent)) == {'"MARTS".'}


def test_a_work_table_there_may_not_hide_an_input():
    name = "sqlgen_temp_result_summary"
    with pytest.raises(sqlgen.SpecError, match="one of the script's work tables"):
        compile_packed(sqlgen.load(linear(source=name)), "snowflake", [(name,)])


@pytest.mark.slow
@pytest.mark.parametrize("adapter", ["spark", "databricks"])
def test_only_databricks_is_sent_the_handler_that_reads_the_error(adapter, tmp_path):
    spec = sqlgen.load(POLICY)
    with closing(Recorded("spark")) as target:
        target.load(spec)
        assert_matches_reference(
            spec, run_exported(target, spec, tmp_path, "main", adapter=adapter)
        )
    assert ("GET DIAGNOSTICS" in target.sent) == (adapter == "databricks")
    assert ("A statement failed" in target.sent) == (adapter == "spark")
