"""Text that a sample keeps as it is, because the table that it stands for does."""

import re
import warnings

import pytest
import yaml

import sqlgen
from sqlgen.samples.loading import sample_database
from tests.support.specs import forecast, linear


@pytest.fixture
def source(tmp_path):
    def write(text, name="t"):
        (file := tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return {"file": str(file)}

    return write


def refusal(spec):
    with pytest.raises(sqlgen.RunError) as caught:
        sample_database(sqlgen.load(spec))
    return str(caught.value)


@pytest.mark.parametrize(
    "flags", [["no", "Y", "N", "yes"], pytest.param(["", "x"] * 2, marks=pytest.mark.slow)]
)
def test_the_advice_on_yes_and_no_works_as_it_is_given(source, flags):
    rows = "".join(f"{flag},{y}\n" for flag, y in zip(flags, [1, 10, 3, 14], strict=True))
    spec = linear(source=source(f"On Sale,y\n{rows}"), features=["On Sale"])
    term = yaml.safe_load(re.search(r"under 'features': (.*)", refusal(spec))[1])
    estimates = [row["estimate"] for row in sqlgen.run(spec | {"features": [term]})["coefficients"]]
    assert estimates == pytest.approx([2, 10])


def test_the_advice_fits_the_key(source):
    rows = source("day,y,promo,kind\n2024-01-01,1,Y,a\n2024-01-02,2,N,b\n")
    series = forecast(source=rows, time="day", value="y", frequency="day")
    assert "under 'drivers': {name" in refusal(series | {"drivers": ["promo"]})
    assert "'categorical'" not in refusal(series | {"drivers": ["kind"]})
    assert "'categorical'" in refusal(linear(source=rows, features=["kind"]))
    assert "'query': CASE" in refusal(linear(source=rows, features=[], weights="promo"))


@pytest.mark.parametrize(
    ("twin", "cause"),
    [
        ("a\u00a0b", "no-break space"),
        ("a\u202fb", "narrow no-break space"),
        ("a b\u200b", "zero width space"),
        ("\ufeffa b", r"U\+FEFF"),
        ("a\tb", r"U\+0009"),
        ("a  b", "an extra space"),
    ],
)
def test_a_label_that_looks_like_another_is_named(source, twin, cause):
    spec = linear(source=source(f"x,y,c\n1,2,a b\n2,3,{twin}\n"), categorical=["c"])
    with pytest.warns(sqlgen.SampleWarning, match=f"looks like 'a b', but has .*{cause}"):
        sample_database(sqlgen.load(spec))


def test_look_alikes_are_found_across_files_and_only_where_there_are_two(source):
    spec = linear(source=source("x,y,c\n1,2,a\u00a0b\n2,3,d\n"), categorical=["c"])
    with warnings.catch_warnings(action="error"):
        sample_database(sqlgen.load(spec))
    with pytest.warns(sqlgen.SampleWarning, match=r"t\.csv: in 'c', .* no-break space"):
        sample_database(sqlgen.load(spec | {"predict": source("x,c\n1,a b\n", "new")}))
