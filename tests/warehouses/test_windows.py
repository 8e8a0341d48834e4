"""Snowflake's limit on the rows of a sliding window."""

import pytest

import sqlgen
from sqlgen.compiler import compile_spec
from tests.support.specs import forecast, linear

COPY = """
{% call output('copy', '') %} SELECT src."x" AS x FROM {{ read(spec.inputs()[0]) }} {% endcall %}
"""


def test_the_key_that_widens_a_window_is_named_with_its_limit():
    spec = forecast(method="trend_seasonal", horizon=7, season_length=4, smooth=500)
    message = r"smooth: .* 1,001 rows, and snowflake takes at most 1,000\. Lower it to 499,"
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.compile(spec, "snowflake")
    assert "499 PRECEDING" in sqlgen.compile(spec | {"smooth": 499}, "snowflake")


@pytest.mark.parametrize(
    ("frame", "rows"),
    [
        ("ROWS 999 PRECEDING", None),
        ("ROWS 1000 PRECEDING", "1,001"),
        ("ROWS BETWEEN CURRENT ROW AND 1000 FOLLOWING", "1,001"),
        ("ROWS BETWEEN 3000 PRECEDING AND 2001 PRECEDING", None),
        ("rows between 600 preceding and 600 following", "1,201"),
        ("ROWS BETWEEN UNBOUNDED PRECEDING AND 5000 FOLLOWING", None),
        ("RANGE BETWEEN 5000 PRECEDING AND CURRENT ROW", None),
    ],
)
def test_the_frame_of_a_users_query_counts_too(frame, rows):
    query = f"SELECT SUM(y) OVER (ORDER BY y {frame}) AS x FROM t"
    spec = sqlgen.load(linear(source={"query": query}, sql_dialect="snowflake"))
    if rows is None:
        assert frame in compile_spec(spec, "snowflake", template=COPY).text
    else:
        with pytest.raises(sqlgen.SpecError, match=rf"source\.query: .* of {rows} rows.* Narrow"):
            compile_spec(spec, "snowflake", template=COPY)


def test_a_window_that_no_key_narrows_is_refused_only_where_there_is_a_limit():
    template = COPY.replace('src."x"', 'SUM(1) OVER (ORDER BY src."x" ROWS 1000 PRECEDING)')
    spec = sqlgen.load(linear(source={"query": "FROM t"}))
    with pytest.raises(sqlgen.SpecError, match=r"the model needs .* Use another dialect"):
        compile_spec(spec, "snowflake", template=template)
    assert "1000 PRECEDING" in compile_spec(spec, "bigquery", template=template).text
