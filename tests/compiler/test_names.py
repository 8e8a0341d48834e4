"""Users' names and text stay text."""

import pytest
from pytest import approx

import sqlgen
from tests.support.specs import DIALECTS, column, linear

AWKWARD = [
    "it's",
    'a "b"',
    "[c]]",
    "$$",
    "50% -- off */",
    "{{ x }}",
    "größe 数",
    "select",
    "w",
    "a\\",
    ":v ?",
]


def awkward_spec(table, key, feature, category, target):
    return linear(
        name=table + "2",
        source={"table": table},
        target=target,
        features=[feature],
        categorical=[{"name": category, "reference": "$(a)\nGO\n'$$"}],
        group_by=[key],
        predict={"keep": [feature]},
    )


@pytest.mark.parametrize("start", [0, 3, 6])
def test_awkward_names_work(target, microsoft, start):
    names = AWKWARD[start : start + 5]
    table, key, feature, category, outcome = names
    levels = ["$(a)\nGO\n'$$", "-- b"] * 2
    target.add(table, {key: "k", feature: [1, 2, 3, 5], category: levels, outcome: [3, 15, 7, 21]})

    outputs = target.run(awkward_spec(*names))

    coefficients = outputs["coefficients"]
    assert coefficients.columns[0] == key
    assert column(coefficients, "term") == ["(intercept)", feature, category]
    assert column(coefficients, "level") == [None, None, "-- b"]
    assert column(coefficients, "estimate") == approx([1, 2, 10])
    if target.dialect == "tsql":
        table, *columns = (f"[{name.replace(']', ']]')}]" for name in names)
        setup = f"CREATE TABLE {table} ({', '.join(f'{name} INT' for name in columns)});"
        assert microsoft.faults(sqlgen.compile(awkward_spec(*names), "tsql"), setup) == []


@pytest.mark.parametrize(
    ("keys", "dialect", "message"),
    [
        ({"target": "$(y)"}, "tsql", r"target: .* holds '\$\('"),
        (
            {"source": {"table": "t", "where": '"$(y)" > 0'}},
            "tsql",
            r"source.where: .* holds '\$\('",
        ),
        ({"target": "é" * 32}, "postgres", "target: .* longer than the 63 bytes"),
        ({"name": "n" * 60}, "postgres", "name: .* longer than the 63 bytes"),
        ({"target": "y" * 129}, "tsql", "longer than the 128 characters"),
        ({"target": "two\nlines"}, "duckdb", "cannot hold a line break"),
        ({"group_by": ["Status"]}, "duckdb", r"group_by\[0\]: the outputs have a column 'status'"),
        ({"predict": {"keep": ["lower"]}}, "tsql", r"keep\[0\]: the outputs have a column 'lower'"),
        ({"source": "sqlgen_means"}, "postgres", "one of the script's work tables"),
        ({"source": "sales.Model_Summary"}, "tsql", "would overwrite sales.Model_Summary"),
        ({"source": {"query": "FROM model_summary"}}, "duckdb", "would overwrite model_summary"),
    ],
)
def test_a_name_that_cannot_work_is_refused(keys, dialect, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.compile(linear(**keys), dialect)


def test_an_output_in_another_schema_overwrites_nothing():
    spec = linear(source="sales.model_summary", output={"schema": "ml"})
    assert "[ml].[model_summary]" in sqlgen.compile(spec, "tsql")


def test_a_dot_inside_quotes_is_part_of_the_name(target):
    target.add("v1.2", {"x": [1, 2, 3], "y": [2, 4, 6]})
    assert target.run(linear(source='"v1.2"'))["coefficients"][1]["estimate"] == approx(2)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_comment_in_a_snippet_swallows_nothing(dialect):
    spec = linear(source={"table": "t", "where": "x > 0 -- only */ these"})
    assert sqlgen.compile(spec, dialect) == sqlgen.compile(
        linear(source={"table": "t", "where": "x > 0"}), dialect
    )
