"""Nothing is dropped or assumed in silence, and clean data has no notes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sqlgen
from tests.support.specs import column, forecast, linear, logistic, multinomial, noted
from tests.support.targets import Replayed

NAN = float("nan")
CLEAN = {
    "g": "a",
    "x": [1, 2, 3, 4, 5, 6],
    "c": [*"uvuvuv"],
    "y": [0, 1, 1, 0, 0, 1],
    "d": pd.date_range("2024-01-01", periods=6),
}
ORDERS = {"table": "t", "item": "g", "date": "d", "quantity": "x"}
NMF = {"model": "nmf", "source": "t", "row": "c", "column": "y", "value": "x", "rank": 1}


@pytest.mark.parametrize(
    "spec",
    [
        linear(categorical=["c"], group_by="g", predict={}),
        logistic(categorical=["c"], missing="impute", predict={}, max_iterations=8),
        forecast(time="x", series="g", method="seasonal_naive"),
        {"model": "order_point", "orders": ORDERS, "lead_time_days": 2},
        NMF | {"missing": "ignore", "max_iterations": 2, "predict": {}},
    ],
    ids=lambda spec: spec["model"],
)
def test_clean_data_has_no_notes(duck, spec):
    duck.add("t", CLEAN)
    outputs = duck.run(spec)
    assert outputs["notes"].columns[-4:] == ["code", "subject", "n", "message"]
    assert outputs["notes"] == outputs.get("score_notes", []) == []
    assert ("score_notes" in outputs) == ("predict" in spec)


def test_skipped_and_unscored_rows_name_their_columns(target):
    target.add(
        "t",
        {
            "g": [*"aaaaaaaab"],
            "x": [1, 2, 3, 5, NAN, 1e50, 1, 1, NAN],
            "c": ["u", "v", "u", "v", None, "u", "u", "u", "u"],
            "y": [1, 3, 2, 7, 1, 1, NAN, 1, 1],
            "w": [1, 1, 1, 1, 1, 1, 1, 0, 1],
        },
    )
    target.add("new", {"g": [*"aaaabz"], "x": [1, NAN, 1, 1, 1, 1], "c": ["u", "u", None, *"?uu"]})
    spec = linear(categorical=["c"], group_by="g", weights="w", predict="new")

    outputs = target.run(spec)

    assert noted(outputs["notes"]) == [
        ("a", "skipped_rows", "c", 1),
        ("a", "skipped_rows", "w", 1),
        ("a", "skipped_rows", "x", 2),
        ("a", "skipped_rows", "y", 1),
        ("b", "skipped_rows", "x", 1),
    ]
    assert ["impute" in text for text in column(outputs["notes"], "message")] == [1, 0, 1, 0, 1]
    assert noted(outputs["score_notes"]) == [
        *[("a", "unscored_rows", "c", 1)] * 2,
        ("a", "unscored_rows", "x", 1),
        ("b", "unscored_rows", "g", 1),
        ("z", "unscored_rows", "g", 1),
    ]
    assert column(outputs["predictions"], "prediction").count(None) == 5
    assert list(target.run(spec, stage="predict")) == ["predictions", "score_notes"]
    assert target.rows("SELECT COUNT(*) FROM model_notes") == [(5,)]


@pytest.mark.parametrize("make", [linear, logistic, multinomial])
def test_the_dependent_term_is_named(duck, make):
    duck.add("t", CLEAN | {"b": np.multiply(CLEAN["x"], 0.1), "k": CLEAN["c"]})
    outputs = duck.run(make(features=["x", "b"], categorical=["c", "k"], max_iterations=8))
    assert noted(outputs["notes"]) == [("dependent_term", "b", 6), ("dependent_term", "k = v", 6)]


def test_a_column_that_runs_out_of_digits_is_told_so_and_the_advice_works(duck):
    duck.add("t", {"x": 17 * 10**17 + 100 * np.arange(40), "y": 3 + 2 * np.arange(40)})
    [note] = duck.run(linear())["notes"]
    assert note["subject"] == "x" and "precision" in note["message"]
    advised = linear(features=[{"name": "x", "expr": "x - 1700000000000000000"}])
    assert duck.run(advised)["coefficients"][1]["estimate"] == approx(0.02)


def test_a_forecast_notes_skipped_rows_and_filled_periods(target):
    target.add("t", {"s": "a", "t": [1, 2, NAN, 4, 5], "y": [1, NAN, 1, 1, 1]})
    assert noted(target.run(forecast(series="s", method="seasonal_naive"))["notes"]) == [
        ("a", "filled_periods", "y", 1),
        ("a", "skipped_rows", "t", 1),
        ("a", "skipped_rows", "y", 1),
        ("a", "unknown_periods", "2", 1),
    ]


def test_an_order_point_notes_skipped_lines_and_its_key_may_be_called_code(target):
    days = pd.to_datetime(["2024-01-01", None, "2024-01-02", "2024-01-03"])
    target.add("t", {"code": ["a", "a", "a", None], "d": days, "x": [1, 1, -2, 1]})
    spec = {"model": "order_point", "orders": ORDERS | {"item": "code"}, "lead_time_days": 2}
    notes = target.run(spec)["notes"]
    assert notes.columns[:2] == ["code_key", "code"]
    assert noted(notes) == [
        ("a", "skipped_rows", "d", 1),
        ("a", "skipped_rows", "x", 1),
        (None, "skipped_rows", "code", 1),
    ]


@pytest.fixture(params=["duck", "postgres", "tsql", "spark", "sql_server"])
def anywhere(request):
    return Replayed("spark") if request.param == "spark" else request.getfixturevalue(request.param)


@pytest.mark.parametrize("name", ["model_notes", "model_score_notes"])
def test_a_users_table_of_notes_is_never_replaced(anywhere, name):
    anywhere.add("t", CLEAN)
    anywhere.add(name, {"code": [7], "text": ["theirs"]})
    spec = linear(features=[], l2=1, predict={})
    with pytest.raises(sqlgen.RunError, match=r"If it is yours, add output: \{notes: remarks"):
        anywhere.run(spec | {"output": {"replace": True}})
    assert anywhere.rows(f"SELECT * FROM {name}") == [(7, "theirs")]


def test_the_notes_can_move_and_ours_are_replaced(target):
    target.add("t", CLEAN)
    target.add("model_notes", {"theirs": [7]})
    spec = linear(features=[], l2=1, output={"notes": "remarks", "replace": True})
    target.run(spec)
    assert target.run(spec | {"group_by": "g"})["notes"].columns[0] == "g"
    assert target.rows("SELECT COUNT(*) FROM model_remarks") == [(0,)]
    assert target.rows("SELECT * FROM model_notes") == [(7,)]
