"""What the engines would each do in a way of their own."""

import re
from datetime import date

import pytest

import sqlgen
from sqlgen.compiler import compile_spec
from sqlgen.verification.replay import Replay
from tests.support.specs import HOUSES, column, forecast, linear, logistic
from tests.support.targets import Replayed

DAILY = forecast(frequency="day", method="seasonal_naive", season_length=1, horizon=1)
NMF = {"model": "nmf", "source": "t", "row": "r", "column": "c", "value": "v"}


@pytest.fixture(params=["postgres", "tsql", "sql_server"])
def guessing_engine(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("text", ["03/04/24", "03-04-24"])
def test_a_year_of_two_digits_is_not_guessed(guessing_engine, text):
    guessing_engine.add("t", {"t": ["2024-03-02", "2024-03-03"], "y": [1, 2]})
    assert guessing_engine.run(DAILY)["forecast"][0]["period"] == date(2024, 3, 4)
    guessing_engine.add("t", {"t": ["2024-03-02", text], "y": [1, 2]})
    with pytest.raises(sqlgen.RunError, match=f"{text} needs a 4-digit year"):
        guessing_engine.run(DAILY)


def test_dates_in_words_and_endless_ones_are_still_read(postgres):
    postgres.add("t", {"t": ["Mar 2, 2024", "20240303", "infinity"], "y": [1, 2, 3]})
    assert column(postgres.run(DAILY)["fitted"], "actual") == [1, 2]


@pytest.mark.parametrize("dialect", ["postgres", "tsql"])
def test_the_replay_guesses_at_a_year_as_the_engine_does(dialect):
    replay = Replayed(dialect)
    replay.add("t", {"t": ["03/04/24"], "y": [1]})
    unguarded = re.sub(r"((?:121|'YYYY')\)\)\s+)= 0", r"\1< 0", replay.compile(DAILY).text)
    replay.execute(unguarded)
    assert replay.rows("SELECT period FROM model_fitted") == [(date(2003, 4, 24),)]


@pytest.mark.parametrize("dialect", ["duckdb", "postgres", "tsql", "spark"])
def test_a_listing_says_where_null_keys_go(dialect):
    listing = compile_spec(sqlgen.load(linear(group_by="g")), dialect).outputs[1].listing
    assert "NULLS LAST" in listing or "CASE WHEN [g] IS NULL THEN 1 ELSE 0 END, [g]" in listing


def test_null_keys_are_listed_last(any_tsql):
    any_tsql.add("t", {"g": [None, "b", "a"], "x": 1, "y": 1})
    assert column(any_tsql.run(linear(group_by="g"))["summary"], "g") == ["a", "b", None]


def test_spark_drops_without_purge():
    script = sqlgen.compile(HOUSES, "spark")
    assert "PURGE" not in script
    with pytest.raises(sqlgen.VerificationError, match="refuse PURGE"):
        sqlgen.verify(HOUSES, script=script.replace("work_name);", "work_name) PURGE;"))


def test_bad_text_stops_spark_even_without_ansi_mode():
    spark = Replayed("spark")
    spark.add("t", {"x": ["1", "2", "ten", None], "y": [1, 2, 3, 4]})
    with pytest.raises(sqlgen.RunError, match="bad value"):
        spark.run(linear())


def features(count):
    return [f"x{n}" for n in range(count)]


@pytest.mark.parametrize(
    "spec",
    [
        logistic(features=features(40)),
        logistic(features=features(60), categorical=["c"], solver="sgd"),
        NMF | {"missing": "zero", "rank": 70},
        *(
            pytest.param(spec, marks=pytest.mark.exhaustive)
            for spec in (
                linear(features=features(250), standard_errors="cluster", cluster_by="k"),
                linear(features=features(150), standard_errors="hc1", predict={}),
                linear(features=features(250), solver="gradient_descent"),
                logistic(features=features(120), categorical=["c"]),
                NMF | {"missing": "zero", "rank": 200},
                NMF | {"missing": "ignore", "rank": 40, "top_n": 3},
                NMF | {"missing": "ignore", "rank": 200},
            )
        ),
    ],
)
@pytest.mark.slow
def test_a_wide_model_keeps_within_sql_servers_expression_limit(spec):
    script = sqlgen.compile(spec, "tsql")
    assert Replay(script, "tsql").nodes
    assert "staged" in script or spec.get("rank") == 40
