"""Any change to any example's script fails here, until `make golden` has recorded it."""

import pytest

import sqlgen
from sqlgen.spec import MODELS
from tests.conformance import golden
from tests.support.specs import EXAMPLES, ONE_OF_EACH_MODEL, ROOT

SPECS = {path.parent.name: sqlgen.load(path) for path in EXAMPLES}
PAIRS = [(spec, dialect) for spec in SPECS.values() for dialect in golden.ALL_DIALECTS]
STALE = "Run `make golden`, and review the diff."


@pytest.mark.parametrize(("spec", "dialect"), PAIRS, ids=[golden.place(*pair) for pair in PAIRS])
def test_the_script_is_as_recorded(spec, dialect):
    found, name = golden.digest(sqlgen.compile(spec, dialect)), golden.place(spec, dialect)
    assert found == golden.stored_hashes()[name], STALE
    if golden.is_kept_whole(spec, dialect):
        assert found == golden.digest((ROOT / "examples" / name).read_text("utf-8")), STALE


def test_nothing_is_recorded_that_no_test_reads():
    whole = {ROOT / "examples" / golden.place(*p) for p in PAIRS if golden.is_kept_whole(*p)}
    assert set(golden.whole_scripts()) == whole, STALE
    assert set(golden.stored_hashes()) == {golden.place(*pair) for pair in PAIRS}, STALE


def test_every_model_has_one_example_that_stands_for_it():
    assert sorted(SPECS[name].model for name in ONE_OF_EACH_MODEL) == sorted(MODELS)
