"""Inputs that only Postgres refuses: keys of unlike types, and products that underflow."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.specs import by, column, forecast, linear

KEY_TYPES = [("VARCHAR(9)", "TEXT"), ("INTEGER", "BIGINT"), ("NUMERIC(9, 1)", "SMALLINT")]
DRIVEN = forecast(series=["k"], drivers=["x"], horizon=1, method="seasonal_naive")


def add(postgres, name, key_type, rows):
    postgres.add(name, pd.DataFrame(rows))
    postgres.sql(
        f"ALTER TABLE {name} ALTER k TYPE {key_type} USING CAST(NULLIF(k, 0) AS {key_type})"
    )


@pytest.mark.parametrize(("past", "coming"), KEY_TYPES)
def test_a_plan_finds_its_series_whatever_the_type_of_its_key(postgres, past, coming):
    rows = [(k, t, t % 5 == 0) for k in (0, 7) for t in range(1, 25)]
    add(postgres, "t", past, [{"k": k, "t": t, "x": +x, "y": 10 * (1 + x)} for k, t, x in rows])
    add(postgres, "plan", coming, {"k": [0, 7], "t": 25, "x": 1})
    found = postgres.run(DRIVEN | {"future": "plan"})
    assert column(found["forecast"], "forecast") == approx([20, 20])


@pytest.mark.parametrize(("fitted", "scored"), KEY_TYPES[:2])
def test_new_rows_find_their_stored_model_whatever_the_type_of_their_key(postgres, fitted, scored):
    rows = [{"k": k, "x": x, "y": (k + 1) * x} for k in (0, 7) for x in (1, 2, 4)]
    add(postgres, "t", fitted, rows)
    add(postgres, "fresh", scored, {"k": [0, 7], "x": 10})
    spec = linear(group_by=["k"], predict={"table": "fresh"})
    for stage in ("all", "predict"):
        found = postgres.run(spec, stage=stage)["predictions"]
        assert sorted(column(found, "prediction")) == approx([10, 80])


def test_keys_of_unlike_types_still_hash_join(postgres):
    template = """
        {% call output('v', '') %}
          SELECT a.k FROM "a" AS a JOIN "b" AS b ON a.k IS NOT DISTINCT FROM b.k
        {% endcall %}
    """
    add(postgres, "a", "VARCHAR(9)", {"k": range(1000)})
    add(postgres, "b", "TEXT", {"k": range(1000)})
    script = postgres.compile(linear(), template).text
    query = script.partition("sqlgen_result_v AS\n")[2].partition(";")[0]
    postgres.sql("SET enable_mergejoin = off")
    assert "Hash Cond" in str(postgres.rows(f"EXPLAIN {query}"))


def test_a_tiny_driver_counts_as_zero(postgres):
    t = np.arange(1, 25)
    series = {"faded": 1e-180 * 0.5**t, "least": 5e-324 * (t % 3)}
    rows = (pd.DataFrame({"k": k, "t": t, "x": x, "y": t % 4}) for k, x in series.items())
    postgres.add("t", pd.concat(rows))
    found = postgres.run(DRIVEN)
    assert column(found["forecast"], "forecast") == [0, 0]
    assert column(found["effects"], "estimate") == [None, None]


def test_a_tiny_parameter_of_an_item_counts_as_zero(postgres):
    days = pd.date_range("2024-01-01", periods=20).date
    rows = [{"k": k, "day": day, "quantity": 1 + day.day % 3} for k in "ab" for day in days]
    postgres.add("orders", pd.DataFrame(rows))
    postgres.add("items", {"k": ["a", "b"], "lead": [1e-300, 0], "review": [5e-324, 0]})
    spec = {
        "model": "order_point",
        "orders": {"table": "orders", "item": "k", "date": "day", "quantity": "quantity"},
        "items": {"table": "items", "item": "k"},
        "lead_time_days": "lead",
        "review_days": "review",
        "fill_rate": 0.9,
    }
    policy = by(postgres.run(spec)["policy"], "k")
    assert policy["a"][0] | {"k": "b"} == policy["b"][0]
