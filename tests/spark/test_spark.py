"""Scripts on a real, local Spark."""

import _thread
import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlglot
from pytest import approx

import sqlgen
from sqlgen.engines import connect
from sqlgen.engines.spark import LOCAL
from tests.compiler import test_steps as steps
from tests.compiler import test_subset as subset
from tests.support import weeks
from tests.support.gates import assert_a_void_fit_replaces_no_good_one
from tests.support.reference import assert_matches_reference
from tests.support.specs import ROOT, column, forecast, linear, nearly, tier
from tests.support.targets import Replayed

pytestmark = pytest.mark.spark

# An example of each model and solver. Each step is a write, so the long descents are cut short.
EXAMPLES = {
    "house_price": {},
    "store_sales": {},
    "churn": {},
    "loan_default": {"max_iterations": 2, "require": None},
    "plan_choice": {},
    "claim_counts": {},
    "ad_channels": {},
    "price_elasticity": {},
    "churn_sgd": {"max_iterations": 4},
    "house_descent": {"max_iterations": 4},
    "heights": {"max_iterations": 5},
    "product_demand": {},
    "weekly_plan": {},
    "bakery_sales": {},
    "product_range": {},
    "museum_visits": {"alpha": 0.3, "beta": 0.1, "gamma": 0.2, "phi": 0.9},
    "call_volume": {},
    "reorder_policy": {},
    "spare_parts": {},
    "replenishment": {},
    "buying_plan": {"simulate": 2},
    "film_ratings": {"max_iterations": 1},
    "book_ratings": {"max_iterations": 1},
    "basket_themes": {"solver": "multiplicative", "max_iterations": 3},
}
# Every statement is slow on Spark, so CI runs one example of each family, and replays more.
IN_CI = ("house_price", "product_demand", "replenishment", "basket_themes")
POLICY = ROOT / "examples" / "reorder_policy" / "model.yaml"
TOTALS = """
{% call table('copied', '') %} SELECT CAST(x AS DOUBLE) AS x FROM "t" {% endcall %}
{% call check('', 'It is empty.') %} SELECT 1 FROM copied HAVING COUNT(*) = 0 {% endcall %}
{% call output('total', '') %} SELECT SUM(x) AS total FROM copied {% endcall %}
{% call output('ratio', '') %} SELECT MAX(1 / x) AS ratio FROM copied {% endcall %}
"""


@pytest.mark.parametrize("name", [pytest.param(n, marks=tier(n, in_ci=IN_CI)) for n in EXAMPLES])
def test_an_example_matches_the_reference(spark, name):
    """The reference makes the draws that DuckDB's script is held to."""
    spec = sqlgen.load(ROOT / "examples" / name / "model.yaml").model_copy(update=EXAMPLES[name])
    spark.load(spec)
    assert_matches_reference(spec, spark.run(spec))
    assert not [table for table in spark.tables() if table.startswith("sqlgen_")]


@pytest.mark.exhaustive
def test_the_archive_grows_and_is_pruned(spark, tmp_path):
    rows, keys = weeks.sales(), {"method": "seasonal_naive", "archive": 2}
    for n in (0, 1, 1, 2):
        weeks.until(rows, n).to_csv(tmp_path / f"sales_{n}.csv", index=False)
        spec = sqlgen.load(
            weeks.SPEC | keys | {"source": {"file": str(tmp_path / f"sales_{n}.csv")}}
        )
        if f"sales_{n}" not in spark.tables():
            spark.load(spec)
        outputs = spark.run(spec)
    assert [row["origin"] for row in outputs["archive"]] == [
        *[weeks.week(1)] * 3,
        *[weeks.week(2)] * 3,
    ] * 4
    assert [row["n"] for row in outputs["live_accuracy"]] == [4]


@pytest.mark.exhaustive
@pytest.mark.parametrize("method", ["theta", "croston"])
def test_smoothing_by_decayed_sums_matches_the_reference(spark, tmp_path, method):
    rows = "".join(f"{t},{t % 3 * (5 + t % 7)}\n" for t in range(300))
    (tmp_path / "t.csv").write_text(f"t,y\n{rows}")
    spec = sqlgen.load(forecast(source={"file": str(tmp_path / "t.csv")}, method=method))
    spark.load(spec)
    assert_matches_reference(spec, spark.run(spec))


def test_the_self_test_passes_or_names_the_output_and_leaves_nothing(spark):
    assert "The self-test passed" in str(sqlgen.verify(POLICY, db=LOCAL))
    script = sqlgen.compile(POLICY, "spark", self_test=True)
    with pytest.raises(sqlgen.RunError, match="reorder_policy differs in"):
        spark.execute(script.replace("VAR_SAMP(quantity)", "VAR_POP(quantity)"))
    assert spark.tables() == set()


def test_the_subset_keeps_duckdbs_meaning(spark):
    native = Replayed("duckdb")
    native.sql(subset.TABLE)
    for statement in sqlglot.transpile(subset.TABLE.replace("'20", "DATE '20"), "duckdb", "spark"):
        spark.sql(statement)
    together = subset.selecting([*subset.EXPRESSIONS, "'${a}\u2028'", "sqrt(id) // 2"])
    for query in [together, *map(subset.named_columns, subset.QUERIES)]:
        spec = linear(source={"query": query}, output={"replace": True})
        found = [tuple(r.values()) for r in spark.run(spec, subset.template_for(query))["result"]]
        expected = subset.comparable(native.rows(query))
        assert subset.comparable(found) == [nearly(row, 1e-14) for row in expected], query
    halved = "SELECT n * 1.5 // 2 AS v FROM t"
    with pytest.raises(sqlgen.RunError, match="wrong type"):
        spark.run(linear(source={"query": halved}), subset.template_for(halved))


@pytest.mark.parametrize("loops", ["procedural", "unrolled"])
def test_both_loop_forms(spark, loops):
    spark.add("t", {"x": [2, 3]})
    found = spark.run(linear(), steps.HERON.replace("ROUNDS", "7"), loops=loops)
    assert found["roots"] == [approx(steps.heron(x, 7)) for x in (2, 3)]
    assert column(found["history"], "iteration") == [1, 2, 3, 4, 5]


def test_a_failure_publishes_nothing_and_leaves_no_work_table(spark):
    spark.add("t", {"x": [1, 2]})
    spark.run(linear(), TOTALS)
    for change, message in [
        ("INSERT INTO t VALUES (0)", "A statement failed"),
        ("TRUNCATE TABLE t", "^It is empty.$"),
        ("DROP TABLE t", "A table that this script reads does not exist"),
        ("CREATE TABLE t AS SELECT 'ten' AS x", "not a valid number"),
        (
            "INSERT OVERWRITE t SELECT '5'; ALTER TABLE model_ratio ADD COLUMN n INT",
            "other columns",
        ),
    ]:
        spark.sql(f"BEGIN {change}; END")
        with pytest.raises(sqlgen.RunError, match=message):
            spark.run(linear(), TOTALS)
        assert spark.rows("FROM model_total") == [(3,)]
        assert spark.tables() - {"t"} == {"model_total", "model_ratio"}
    assert spark.run(linear(output={"replace": True}), TOTALS)["ratio"] == [{"ratio": 0.2}]


def test_bad_text_stops_the_script_without_ansi_mode_too(spark):
    spark.add("t", {"x": ["1", "ten"]})
    spark.sql("SET spark.sql.ansi.enabled = false")
    try:
        with pytest.raises(sqlgen.RunError, match="not a valid number"):
            spark.run(linear(), TOTALS.replace("CAST(x", 'CAST("t"."x"'))
    finally:
        spark.sql("SET spark.sql.ansi.enabled = true")


@pytest.mark.parametrize("is_local", [True, False], ids=["local", "connect"])
@pytest.mark.usefixtures("interruptible")
def test_an_interrupt_stops_the_script_before_it_publishes(spark, connect_url, is_local):
    spark.sql("CREATE VIEW t AS SELECT 1 + id AS x FROM range(1000000000) WHERE sin(id) > 0.999999")
    script = spark.compile(linear(), TOTALS).text
    with closing(connect(LOCAL if is_local else connect_url)) as engine:
        engine.execute(f"USE {spark.schema}")
        threading.Timer(5, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            engine.execute(script)
    assert "model_total" not in spark.tables()


def test_two_runs_at_once_keep_their_work_apart(spark):
    def total(name):
        return spark.run(linear(name=name), TOTALS.replace('"t"', f'"{name}"'))["total"]

    for name, x in (("a", [1, 2]), ("b", [10, 20])):
        spark.add(name, {"x": x})
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(total, "ab")) == [[{"total": 3}], [{"total": 30}]]


@pytest.mark.filterwarnings("ignore::sqlgen.DialectWarning")
def test_awkward_names_and_a_message_from_the_data(spark):
    key, value = "it's `a` \\ $(x); --", "größe */ {0}"
    spark.add("t", {key: "${b} 'c'", "t": [1, 3], value: 1.0})
    spec = forecast(series=[key], value=value, gaps="error", method="seasonal_naive")
    with pytest.raises(sqlgen.RunError, match=r"The series \$\{b\} 'c' has no value for 2"):
        spark.run(spec)


@pytest.mark.parametrize(
    "is_local", [False, pytest.param(True, marks=pytest.mark.exhaustive)], ids=["connect", "local"]
)
def test_the_command_line(connect_url, is_local, tmp_path):
    options = ["--db", "spark://local"] if is_local else ["--db", connect_url, "--load"]
    command = [sys.executable, "-m", "sqlgen", "run", POLICY, *options, "--format", "json"]
    printed = subprocess.check_output(command, cwd=tmp_path)
    assert json.loads(printed)["policy"][0]["order_point"] == approx(64.19936)
    assert not list(tmp_path.iterdir())


def test_a_fit_without_estimates_replaces_no_fit_that_has_some(spark):
    assert_a_void_fit_replaces_no_good_one(spark)
