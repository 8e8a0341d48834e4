"""`verify --script` fails a script with one operator changed."""

import re
from itertools import cycle, product

import pytest

import sqlgen
from tests.support.specs import DIALECTS, HOUSES, ONE_OF_EACH_MODEL, ROOT

pytestmark = pytest.mark.slow

# One from each step of the solver, the rescan included, which the houses alone would never reach.
MUTATIONS = {
    "centring": ("r.x_size - m.x_size", "r.x_size + m.x_size"),
    "cross-product": ("SUM(x_size * x_bath)", "SUM(x_size + x_bath)"),
    "target's product": ("SUM(y * x_size)", "SUM(y + x_size)"),
    "multiplier": ("COALESCE(c.v / ", "COALESCE(c.v * "),
    "elimination": ("c.v - m.of_v * r.v", "c.v + m.of_v * r.v"),
    "back-substitution": ("c.t - m.of_t * r.t", "c.t + m.of_t * r.t"),
    "rescan": ("SUM(w * z * z)", "SUM(w * z + z)"),
    "variance": ("rss / df_residual", "rss * df_residual"),
    "p-value": ("a * (u + side * width", "a * (u - side * width"),
}

# Where statements are costly, elimination has another form.
IN_WINDOWS = {
    "multiplier": ("COALESCE(vi / d, ti)", "COALESCE(vi * d, ti)"),
    "elimination": ("ELSE vi / d * r", "ELSE vi / d + r"),
    "back-substitution": ("t - CASE WHEN i > p", "t + CASE WHEN i > p"),
}


def edited(dialect, old, new, count=1):
    script = sqlgen.compile(HOUSES, dialect)
    assert old in script
    return script.replace(old, new, count)


# Every step in T-SQL, which only the replay runs, and each step in one other dialect.
@pytest.mark.parametrize(
    ("dialect", "step"),
    [
        *product(["tsql"], MUTATIONS),
        *product(["spark"], IN_WINDOWS),
        *zip(cycle(["duckdb", "postgres", "spark"]), MUTATIONS),
    ],
)
def test_one_changed_operator_fails(dialect, step):
    change = MUTATIONS[step]
    if dialect == "spark" and step in IN_WINDOWS:
        # A chain repeats the step, and its first copy has nothing to eliminate from centred sums.
        change = (*IN_WINDOWS[step], -1)
    with pytest.raises(sqlgen.VerificationError, match=r"on (the sample|.* numbers): FAILED"):
        sqlgen.verify(HOUSES, script=edited(dialect, *change))


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_changed_operator_that_no_output_shows_fails_too(dialect):
    script = edited(dialect, "s.spread + 1e-28", "s.spread - 1e-28")
    with pytest.raises(
        sqlgen.VerificationError, match=r"line \d+: - stands where .* compiles to \+"
    ):
        sqlgen.verify(HOUSES, script=script)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("df2 / CAST(2e0 AS FLOAT)", "df2 / 2"),
        ("f.rss / NULLIF(f.tss, 0)", "CAST(f.rss AS BIGINT) / NULLIF(CAST(f.tss AS BIGINT), 0)"),
        ("SUM(w * x_bedroom) / SUM(w)", "SUM(CAST(x_bedroom AS INT)) / COUNT(*)"),
        ("SUM(w * x_bedroom) / SUM(w)", "AVG(CAST(x_bedroom AS INT))"),
        ("THEN CAST([houses].[size] + 0e0", "THEN CAST([houses].[size] / 4 * 4 + 0e0"),
    ],
)
def test_a_division_in_integers_fails_in_tsql(old, new):
    with pytest.raises(sqlgen.VerificationError, match="MISMATCH"):
        sqlgen.verify(HOUSES, script=edited("tsql", old, new))


def test_a_malformed_output_fails():
    script = (
        sqlgen.compile(HOUSES, "duckdb") + "ALTER TABLE house_price_scoring DROP scoring_value;"
    )
    with pytest.raises(sqlgen.VerificationError, match="lacks a column"):
        sqlgen.verify(HOUSES, script=script)


def test_single_precision_fails_in_tsql():
    with pytest.raises(sqlgen.VerificationError, match="MISMATCH"):
        sqlgen.verify(HOUSES, script=edited("tsql", "v FLOAT", "v REAL"))


@pytest.mark.parametrize("dialect", DIALECTS)
def test_an_edit_that_keeps_the_meaning_passes(dialect):
    script = edited(dialect, "SUM(x_size * x_bath)", "/* reviewed; */ sum(x_bath * x_size)")
    assert sqlgen.verify(HOUSES, script=script).ok


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_script_that_publishes_too_little_fails(dialect):
    script = re.sub(r"INSERT \w+ .house_price_summary.*\n", "", sqlgen.compile(HOUSES, dialect))
    with pytest.raises(sqlgen.VerificationError, match=r"summary .* has 0 row"):
        sqlgen.verify(HOUSES, script=script)


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    "script", ["", "nonsense;", "SELECT (1;", "END;", "DO $$ garbage $$;", "IF"]
)
def test_a_script_that_is_not_ours_fails_with_a_message(dialect, script):
    with pytest.raises(sqlgen.VerificationError, match="FAILED"):
        sqlgen.verify(HOUSES, dialect, script=script)


@pytest.mark.parametrize("dialect", ["tsql", "spark"])
def test_text_after_the_last_block_is_not_passed_over(dialect):
    with pytest.raises(sqlgen.VerificationError, match="stands outside any block"):
        sqlgen.verify(HOUSES, script=sqlgen.compile(HOUSES, dialect) + "\nEND; DROP TABLE houses;")


# For each other model, one operator in its fit and one in what it reports.
IN_OTHER_MODELS = {
    "churn": [("SUM(h * x_months * x_months)", "*"), ("1 - f.misses", "-")],
    "plan_choice": [("END - other.p", "-"), ("f.loss / o.null_loss", "/")],
    "claim_counts": [("y - mean AS slope", "-"), ("2 * SUM(loss)", "*")],
    "heights": [("SUM(f.w * f.e)", "*"), ("r.y - s.z AS residual", "-")],
    "product_demand": [("SUM(w5 * y * age)", "*"), ("q.mean * l.size", "*")],
    "replenishment": [("w.flat2 * g.flat2", "*"), ("w.spread * COALESCE(s.error", "*")],
    "basket_themes": [("SUM(c.v * h.w1)", "*"), ("m.squares - 2 * a.agreement", "-")],
}
OTHER_OPERATOR = {"*": "+", "/": "*", "+": "-", "-": "+"}


def test_every_model_is_mutated():
    assert {"house_price", *IN_OTHER_MODELS} == set(ONE_OF_EACH_MODEL)


@pytest.mark.parametrize(
    ("example", "old", "operator"),
    [(name, *change) for name, changes in IN_OTHER_MODELS.items() for change in changes],
)
def test_one_changed_operator_shows_in_the_outputs_of_any_model(example, old, operator):
    path = ROOT / "examples" / example / "model.yaml"
    script = sqlgen.compile(path, "duckdb")
    assert old in script
    new = old.replace(f" {operator} ", f" {OTHER_OPERATOR[operator]} ", 1)
    with pytest.raises(sqlgen.VerificationError, match="MISMATCH"):
        sqlgen.verify(path, script=script.replace(old, new))
