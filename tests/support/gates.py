"""A check that every dialect carries out in its own way."""

import pytest

import sqlgen
from tests.support.specs import column, linear


def assert_a_void_fit_replaces_no_good_one(target):
    spec = linear(inference=False)
    target.add("t", {"x": [1.0, None, None], "y": [3.0, 5.0, 8.0]})
    # With nothing to lose, the status is published: at first, and over another void fit.
    for _ in range(2):
        assert column(target.run(spec)["summary"], "status") == ["too_few_rows"]
    target.add("t", {"x": [1.0, 2.0, 3.0], "y": [3.0, 5.0, 8.0]})
    good = target.run(spec)

    target.add("t", {"x": [1.0, None, None], "y": [3.0, 5.0, 8.0]})
    with pytest.raises(sqlgen.RunError, match=r"no estimates \(too_few_rows\).* x: Rows without"):
        target.run(spec)

    assert target.outputs(target.compile(spec)) == good
    assert column(good["summary"], "status") == ["ok"]
