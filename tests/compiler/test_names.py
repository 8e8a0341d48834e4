"""Users' names and text stay text."""

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

import sqlgen
from tests.support.specs import DIALECTS, column, forecast, linear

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
        ({"target": "${y}"}, "spark", r"target: .* holds '\$\{'"),
        ({"name": "my-model"}, "spark", "name: spark takes only A to Z"),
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


PIECES = [*" '\"[]%\\;.é数", "$$", "--", "*/", "/*", "{{ x }}", "{0}", "select", "GO", ":a", "?"]
INTERNAL = ["typed", "order_lines", "previous", "src", "v", "key_a", "problem", "round_number", "n"]
names = st.lists(st.sampled_from(PIECES), min_size=1, max_size=3).map("".join).filter(str.strip)


def every_model(table, key, number, day):
    source = {"table": '"{}"'.format(table.replace('"', '""'))}
    shared = {"name": key, "source": source}
    orders = source | {"item": key, "date": day, "quantity": number, "date_format": "yyyymmdd"}
    return [
        linear(**shared, target=number, features=[day], group_by=[key]),
        forecast(**shared, series=[key], time=day, value=number, method="croston", gaps="error"),
        {"name": key, "model": "order_point", "orders": orders, "lead_time_days": 1},
        {"model": "nmf", "row": key, "column": day, "value": number, "missing": "zero", "rank": 1}
        | {"max_iterations": 1, "solver": "multiplicative", "predict": {}, **shared},
    ]


@settings(max_examples=5)
@given(
    st.lists(names | st.sampled_from(INTERNAL), min_size=5, max_size=5, unique_by=str.casefold),
    st.integers(0, 3),
)
@example(["typed", "n", "problem", "period_", "$(x)\nGO"], 1)
@example(["order_lines", "on_date", "quantity", "stamp", "'"], 2)
@example(["checked", "row_key", "amount", "v", "%s"], 3)
def test_any_name_works_in_any_model(target, microsoft, words, model):
    table, key, number, day, value = words
    rows = {key: value, number: [1.0, 3.0, 4.0], day: [20240101, 20240102, 20240103]}
    target.add(table, pd.DataFrame(rows))
    spec = every_model(table, key, number, day)[model] | {"output": {"replace": True}}

    first = next(iter(target.run(spec).values()))

    assert first.columns[0] == key and set(column(first, key)) == {value}
    if target.dialect == "tsql":
        table, *columns = (f"[{name.replace(']', ']]')}]" for name in words[:4])
        setup = f"CREATE TABLE {table} ({', '.join(f'{name} INT' for name in columns)});"
        assert microsoft.faults(sqlgen.compile(spec, "tsql"), setup) == []


def test_a_users_cte_may_share_a_name_with_ours(target):
    target.add("t", {"t": [1, 2], "y": [5.0, 7.0]})
    source = {"query": "WITH typed AS (SELECT t, 2 * y AS y FROM t) SELECT * FROM typed"}
    found = target.run(forecast(source=source, method="seasonal_naive", horizon=1))
    assert column(found["forecast"], "forecast") == [14]
