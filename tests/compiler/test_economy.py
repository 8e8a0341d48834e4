"""How many statements a script executes where they are costly, and how long it is."""

import re
from unittest.mock import patch

import numpy as np
import pytest
from sqlglot import exp

import sqlgen
from sqlgen.errors import TemplateError
from sqlgen.verification.replay import Replay
from tests.support.specs import DIALECTS, HOUSES, ROOT, column, forecast, linear
from tests.support.targets import Replayed

HALVING = """
{% call recurrence('halved', '', keep='n <= 1', unfinished='n > 1', length=LENGTH) %}
  SELECT CAST(x AS BIGINT) AS n, 0 AS steps FROM "t";
  SELECT GREATEST(n // 2, 1) AS n, steps + SIGN(n - 1) AS steps FROM previous
{% endcall %}
{% call output('steps', '', order='steps') %} SELECT steps FROM halved {% endcall %}
"""


def counted(spark, spec, template=None):
    """The outputs, and the number of statements and tests that touched a table."""
    with patch.object(Replay, "_execute", autospec=True, side_effect=Replay._execute) as execute:
        outputs = spark.run(spec, template)
    return outputs, sum(bool(call.args[1].tree.find(exp.Table)) for call in execute.call_args_list)


def statements_of(example, **changes):
    spec = sqlgen.load(ROOT / "examples" / example / "model.yaml").model_copy(update=changes)
    spark = Replayed("spark")
    spark.load(spec)
    return counted(spark, spec)[1]


@pytest.mark.parametrize(
    ("example", "most"), [("house_price", 37), ("churn", 132), ("product_demand", 92)]
)
def test_the_statements_of_an_example(example, most):
    assert statements_of(example) <= most


def test_the_statements_of_a_round_of_nmf():
    three, two = (statements_of("film_ratings", max_iterations=n) for n in (3, 2))
    assert three - two == 4


def test_spark_refills_a_table_from_itself_through_a_twin():
    template = """
    {% call table('a', '') %} SELECT 1 AS x {% endcall %}
    {% call view('doubled', '') %} SELECT 2 * x AS x FROM a {% endcall %}
    {% call repeat('r', '', rounds=3) %}
      {% call table('a', '') %} SELECT x FROM doubled {% endcall %}
      {% call table('a', '', append=true) %} SELECT MAX(x) + 1 AS x FROM a {% endcall %}
      {% call continue_if() %} SELECT 1 {% endcall %}
    {% endcall %}
    {% call output('xs', '', order='x') %} SELECT x FROM a {% endcall %}
    """
    spark = Replayed("spark")
    assert column(spark.run(linear(), template)["xs"], "x") == [8, 12, 14, 15]
    direct = spark.compile(linear(), template).text.replace("sqlgen_at_a_next)\n", "sqlgen_at_a)\n")
    with pytest.raises(sqlgen.RunError, match="cannot overwrite a table that it reads"):
        Replay(direct, "spark")


@pytest.mark.parametrize("method", ["auto", "theta", "croston", "trend_seasonal", "seasonal_naive"])
def test_a_forecasts_statements_do_not_grow_with_the_periods(method):
    spark, counts = Replayed("spark"), set()
    for n in (30, 600):
        spark.add("t", {"t": range(n), "y": np.random.default_rng(0).uniform(5, 9, n)})
        counts.add(counted(spark, forecast(method=method, season_length=12))[1])
    assert len(counts) == 1


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    ("length", "powers"), [(None, [0, 1, 8, 9, 50]), (6, [6]), (37, [37]), (60, [60])]
)
def test_chained_generations_end_where_single_ones_do(dialect, length, powers):
    target = Replayed(dialect)
    target.add("t", {"x": [2**power for power in powers]})
    found = target.run(linear(), HALVING.replace("LENGTH", str(length).lower()))
    assert column(found["steps"], "steps") == powers


def test_a_recurrence_of_known_length_is_not_tested():
    spark = Replayed("spark")
    spark.add("t", {"x": [64]})
    constant = "{% call output('steps', '') %} SELECT 6 AS steps {% endcall %}"
    chained = HALVING.replace("LENGTH", "6")
    assert counted(spark, linear(), chained) == counted(spark, linear(), constant)


def test_appends_are_joined_and_a_rounds_tables_folded_unless_something_reads_between():
    template = """
    {% call table('a', '') %} SELECT 1 AS x {% endcall %}
    {% call table('a', '', append=true) %} SELECT 10 AS x {% endcall %}
    {% call view('total', '') %} SELECT SUM(x) AS x FROM a {% endcall %}
    {% call table('a', '', append=true) %} SELECT x FROM total {% endcall %}
    {% call repeat('r', '', rounds=2) %}
      {% call table('old', '') %} SELECT x FROM total {% endcall %}
      {% call table('doubled', '') %}
        WITH old AS (SELECT 2 * x AS x FROM a) SELECT $round * x AS x FROM old
      {% endcall %}
      {% call table('a', '') %}
        WITH total AS (SELECT x FROM doubled) SELECT x FROM total
      {% endcall %}
      {% call table('log', '', append=true) %} SELECT x FROM old {% endcall %}
      {% call continue_if() %} SELECT 1 {% endcall %}
    {% endcall %}
    {% call output('xs', '', order='x') %} SELECT x FROM log UNION ALL SELECT x FROM a {% endcall %}
    """
    spark = Replayed("spark")
    assert column(spark.run(linear(), template)["xs"], "x") == [8, 22, 44, 80, 88]
    script = spark.compile(linear(), template).text
    assert "'old'" in script and "'doubled'" not in script and "'a_part" not in script


def test_a_lateral_column_may_not_hide_behind_its_tables():
    template = """{% call output('o', '') %}
      SELECT v.i FROM (SELECT 1 AS i) AS a CROSS JOIN LATERAL (VALUES (a.i + 1)) AS v (i)
    {% endcall %}"""
    with pytest.raises(TemplateError, match="lateral column"):
        Replayed("duckdb").run(linear(), template)


@pytest.mark.parametrize(("inference", "most"), [(True, 1030), (False, 685)])
def test_the_lines_of_a_small_regression(inference, most):
    spec = sqlgen.load(HOUSES).model_copy(update={"inference": inference})
    assert len(sqlgen.compile(spec, "tsql").splitlines()) <= most


def test_every_script_opens_with_the_list_of_its_parts():
    scripts = list(ROOT.glob("examples/*/*.sql"))
    for path in scripts:
        header, body = path.read_text(encoding="utf-8").split("\n\n", 1)
        listed = re.findall(r"(?m)^-- (?:Parts:)? +(\d+)\. (.*)$", header)
        assert listed == re.findall(r"(?m)^-- (\d+)\. (.*) =+$", body), path
        assert 2 < len(listed) == int(listed[-1][0]) < 12, path
    assert scripts
