"""Every example on both replays, and on ZetaSQL."""

import re
from contextlib import closing
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from sqlglot import exp

import sqlgen
from sqlgen.verification.replay import Replay
from sqlgen.verification.replay.flow import all_sql
from tests.support.reference import assert_matches_reference
from tests.support.specs import EXAMPLES, ROOT, WAREHOUSES, column, each_example, linear
from tests.support.sqlfluff import snowflake_syntax_errors
from tests.support.targets import Replayed
from tests.support.variants import each_variant, edited, varied

# ZetaSQL's time grows steeply with the rows of a step, so these get fewer rounds, terms or trials.
LIGHTER = {
    "basket_themes": {"max_iterations": 2},
    "book_ratings": {"max_iterations": 1},
    "churn_sgd": {"max_iterations": 4},
    "film_ratings": {"max_iterations": 2},
    "heights": {"max_iterations": 4},
    "house_descent": {"max_iterations": 4},
    "museum_visits": {"beta": 0.1, "gamma": 0.2, "phi": 0.9},
    "plan_choice": {"features": ["months"], "categorical": []},
}
COSTED = ("house_price", "churn", "product_demand", "replenishment", "film_ratings")
# One of each family. ZetaSQL is slow, and the other examples add little to their statements.
ON_ZETASQL = ("house_price", "product_demand", "reorder_policy", "basket_themes")


def documented_costs():
    """The statements of some examples, on each dialect."""
    page = (ROOT / "docs" / "warehouses.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `(\w+)` \|.*\| (\d+) \| (\d+) \|$", page)
    return {example: (int(first), int(second)) for example, first, second in rows}


def replayed(spec, dialect):
    """The outputs, and the number of statements and tests that touched a table."""
    with closing(Replayed(dialect)) as target:
        compiled = target.compile(spec)
        target.load(spec)
        replay = Replay(compiled.text, dialect)
        with patch.object(replay, "_execute", wraps=replay._execute) as execute:
            replay.run(target.engine)
        outputs = target.outputs(compiled)
    reached = [call.args[0] for call in execute.call_args_list]
    if dialect == "snowflake":
        # Binding a division that is fixed-point fails, so each must have been bound.
        divisions = {sql.line for sql in all_sql(replay.nodes) if sql.tree.find(exp.Div)}
        assert divisions and divisions <= {sql.line for sql in reached}
    executed = (sql for sql in reached if not sql.text.startswith("EXPLAIN"))
    return outputs, sum(bool(sql.tree.find(exp.Table)) for sql in executed)


@each_example(in_ci=COSTED)
def test_both_replays_match_the_reference_at_the_documented_cost(path):
    spec = sqlgen.load(path)
    outputs, costs = zip(*(replayed(spec, dialect) for dialect in WAREHOUSES), strict=True)
    assert_matches_reference(spec, *outputs)
    if path.parent.name in COSTED:
        assert documented_costs()[path.parent.name] == costs


@pytest.mark.parametrize("n_features", [6, 10])
def test_a_prime_number_of_pivots_on_bigquery(n_features):
    """No chain of generations divides them."""
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(40, n_features))).add_prefix("x")
    with closing(Replayed("bigquery")) as target:
        target.add("t", rows.assign(y=1 + rows.sum(axis=1)))
        found = target.run(linear(features=list(rows)))
    assert column(found["coefficients"], "estimate") == pytest.approx([1] * (n_features + 1))


def test_no_documented_cost_goes_unchecked():
    assert tuple(documented_costs()) == COSTED


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted({p.parent.name for p in EXAMPLES} - set(COSTED)))
def test_snowflakes_replay_matches_the_reference(name):
    """Its script has the statements of Spark's and BigQuery's too, and the strictest arithmetic."""
    spec = edited(name, LIGHTER.get(name, {}))
    assert_matches_reference(spec, replayed(spec, "snowflake")[0])


@each_variant(in_ci=["tweedie", "theta", "multiplicative_zero", "linear_lasso"])
def test_a_variant_matches_in_snowflakes_replay(name):
    spec = varied(name)
    assert_matches_reference(spec, replayed(spec, "snowflake")[0])


@each_example(in_ci=["loan_default", "product_demand", "replenishment", "basket_themes"])
def test_sqlfluff_parses_the_snowflake_script(path):
    assert snowflake_syntax_errors(sqlgen.compile(path, "snowflake")) == []


@pytest.mark.bigquery
@each_example(in_ci=ON_ZETASQL)
def test_an_example_matches_the_reference_on_zetasql(zetasql, path):
    script = sqlgen.compile(path, "bigquery")
    zetasql.parse(script)
    with pytest.raises(sqlgen.RunError, match="Syntax error"):
        zetasql.parse(script.replace("END IF;", "END;"))

    spec = edited(path.parent.name, LIGHTER.get(path.parent.name, {}))
    zetasql.load(spec)
    assert_matches_reference(spec, zetasql.run(spec))


@pytest.mark.bigquery
@each_variant(in_ci=[])
def test_a_variant_matches_the_reference_on_zetasql(zetasql, name):
    spec = varied(name)
    zetasql.load(spec)
    assert_matches_reference(spec, zetasql.run(spec))
