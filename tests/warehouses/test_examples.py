"""Every example on both replays, and on ZetaSQL."""

import re
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import pytest
from ruamel.yaml import YAML
from sqlglot import exp

import sqlgen
from sqlgen.verification.replay import Replay
from sqlgen.verification.replay.flow import all_sql
from tests.support.reference import assert_matches_reference
from tests.support.specs import EXAMPLES, HOUSES, ROOT, WAREHOUSES
from tests.support.sqlfluff import snowflake_syntax_errors
from tests.support.targets import Replayed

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
# The solvers, methods and families that no example has. None takes a key away.
FEW_ROUNDS = {"solver": "multiplicative", "max_iterations": 3}
PLAIN_GLM = {"features": ["driver_age"], "categorical": None, "exposure": None, "predict": None}
PLAIN_FORECAST = {"despike": None, "gaps": None}
PLAIN_LOGIT = {"features": ["months"], "categorical": None, "group_by": None, "predict": None}
OTHER_SOLVERS = {
    "multiplicative_zero": ("basket_themes", FEW_ROUNDS),
    "multiplicative_ignore": ("film_ratings", FEW_ROUNDS),
    **{
        method: ("call_volume", PLAIN_FORECAST | {"method": method})
        for method in ("theta", "croston", "seasonal_naive")
    },
    "gamma": ("claim_counts", PLAIN_GLM | {"family": "gamma", "target": "power_kw"}),
    "tweedie": ("claim_counts", PLAIN_GLM | {"family": "tweedie", "power": 1.5}),
    "binomial": (
        "claim_counts",
        PLAIN_GLM | {"family": "binomial", "target": {"name": "share", "expr": "claims / 10"}},
    ),
    "logistic_lasso": ("churn", PLAIN_LOGIT | {"l1": 1}),
    "logistic_descent": ("churn", PLAIN_LOGIT | FEW_ROUNDS | {"solver": "gradient_descent"}),
    "logistic_link": (
        "churn",
        PLAIN_LOGIT
        | {"model": "group_by_regression", "link": "logistic", "max_iterations": 3}
        | {"features": None, "categorical": ["contract"]},
    ),
    "linear_sgd": ("house_price", {"solver": "sgd", "batch_size": 8, "max_iterations": 3}),
}


@pytest.fixture
def edited(monkeypatch):
    def edit(example, changes):
        monkeypatch.chdir(ROOT / "examples" / example)
        keys = YAML(typ="safe").load(Path("model.yaml")) | changes
        return sqlgen.load({key: value for key, value in keys.items() if value is not None})

    return edit


def documented_cost(example):
    """Its statements on each dialect, if the docs give them."""
    page = (ROOT / "docs" / "warehouses.md").read_text(encoding="utf-8")
    row = re.search(rf"^\| `{example}` \|.*\| ([\d,]+) \| ([\d,]+) \|$", page, re.MULTILINE)
    return row and [int(count.replace(",", "")) for count in row.groups()]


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


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.parent.name, marks=[] if path == HOUSES else pytest.mark.slow)
        for path in EXAMPLES
    ],
)
def test_both_replays_match_the_reference(path):
    spec = sqlgen.load(path)
    outputs, costs = zip(*(replayed(spec, dialect) for dialect in WAREHOUSES), strict=True)
    assert_matches_reference(spec, *outputs)
    print(path.parent.name, costs)
    assert documented_cost(path.parent.name) in (None, list(costs))


@pytest.mark.slow
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.parent.name)
def test_sqlfluff_parses_the_snowflake_script(path):
    assert snowflake_syntax_errors(sqlgen.compile(path, "snowflake")) == []


@pytest.mark.bigquery
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.parent.name)
def test_an_example_matches_the_reference_on_zetasql(zetasql, edited, path):
    script = sqlgen.compile(path, "bigquery")
    zetasql.parse(script)
    with pytest.raises(sqlgen.RunError, match="Syntax error"):
        zetasql.parse(script.replace("END IF;", "END;"))

    spec = edited(path.parent.name, LIGHTER.get(path.parent.name, {}))
    zetasql.load(spec)
    assert_matches_reference(spec, zetasql.run(spec))


@pytest.mark.bigquery
@pytest.mark.parametrize("name", OTHER_SOLVERS)
def test_another_solver_matches_on_zetasql_and_in_snowflakes_replay(zetasql, edited, name):
    spec = edited(*OTHER_SOLVERS[name])
    zetasql.load(spec)
    assert_matches_reference(spec, zetasql.run(spec), replayed(spec, "snowflake")[0])
