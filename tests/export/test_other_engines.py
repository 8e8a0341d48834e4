"""The exported T-SQL on a real server, though not through dbt."""

import pytest

import sqlgen
from tests.support.macros import run_exported
from tests.support.reference import assert_matches_reference
from tests.support.specs import EXAMPLES


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.parent.name)
def test_the_tsql_runs_empty_and_then_in_full(path, sql_server, tmp_path):
    spec = sqlgen.load(path)
    sql_server.load(spec)
    assert not any(run_exported(sql_server, spec, tmp_path, "dbo", empty=True).values())
    assert_matches_reference(spec, run_exported(sql_server, spec, tmp_path, "dbo"))
