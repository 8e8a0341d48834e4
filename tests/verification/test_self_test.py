"""The script that checks itself. The conformance suite runs that of every example."""

import re
from functools import cache
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import sqlgen
from sqlgen.cli import main
from tests.support.specs import HOUSES, ROOT, forecast, linear, logistic

PASSED = r"The self-test passed: the \d outputs"
POLICY = ROOT / "examples" / "reorder_policy" / "model.yaml"


@cache
def self_test(spec, dialect):
    return sqlgen.compile(spec, dialect, self_test=True)


@pytest.fixture
def sample(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(columns, **source):
        duckdb.from_df(pd.DataFrame(columns)).to_parquet("t.parquet")
        return {"file": "t.parquet", **source}

    return write


def test_it_passes_and_touches_no_table(target):
    for table in ("houses", "house_price_summary"):
        target.add(table, {"theirs": [7]})
    tables = target.tables()
    assert re.match(PASSED, target.execute(self_test(HOUSES, target.dialect)))
    assert target.tables() == tables
    assert target.rows("SELECT * FROM house_price_summary") == [(7,)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("c.v - m.of_v * r.v", "c.v + m.of_v * r.v", r"_coefficients differs in \w+ at term = "),
        (" AS mse,", " * 1.001e0 AS mse,", r"_summary differs in mse\."),
        ("WHERE t.i < 4", "WHERE t.i < 3", r"_coefficients lacks a row at term = size\."),
        ("WHERE t.i < 4", "WHERE t.i < 5", r"_coefficients has the wrong number of rows\."),
    ],
)
def test_a_changed_step_fails_and_names_the_output(target, old, new, message):
    script = self_test(HOUSES, target.dialect)
    assert old in script
    with pytest.raises(sqlgen.RunError, match=f"^The self-test failed: house_price{message}"):
        target.execute(script.replace(old, new))
    assert target.tables() == set()


@pytest.mark.parametrize("dialect", ["duckdb", "postgres", "tsql", "spark"])
def test_it_holds_the_statements_of_the_real_script(dialect):
    def steps(script):
        script = script[script.index("-- The training rows") :]
        return re.sub(r"ANALYZE sqlgen_result.*\n|(?<=-- )\d+\. | =+(?=\n)", "", script)

    real = steps(sqlgen.compile(HOUSES, dialect)).partition("-- Publish the outputs")[0]
    carried = re.sub(r"FROM .*sample_1\S* AS ", "FROM ", self_test(HOUSES, dialect))
    assert steps(carried).startswith(real)


def test_psql_that_runs_on_after_an_error_does_not_say_that_all_is_well(postgres, tmp_path):
    good, bad = tmp_path / "good.sql", tmp_path / "bad.sql"
    good.write_text(self_test(POLICY, "postgres"))
    bad.write_text(good.read_text().replace("VAR_SAMP(quantity)", "VAR_POP(quantity)"))
    printed = postgres.psql(good, bad, stop_on_error=False).stdout
    assert re.findall(r"The self-test (\w+)", printed) == ["passed", "failed"]


def test_it_needs_only_temporary_tables(postgres):
    postgres.sql(f"CREATE ROLE {postgres.name}; SET ROLE {postgres.name}")
    with pytest.raises(sqlgen.RunError, match="permission denied"):
        postgres.sql("CREATE TABLE t (n INT)")
    assert re.match(PASSED, postgres.execute(self_test(POLICY, "postgres")))


@pytest.fixture(params=["duck", "postgres", "tsql", "sql_server"])
def anywhere(request):
    return request.getfixturevalue(request.param)


@pytest.mark.slow
def test_odd_names_types_and_text_are_carried(anywhere, sample):
    rng = np.random.default_rng(3)
    columns = {
        "it's": pd.to_datetime(["2024-01-01 10:30", None] * 12),
        "flag": [True, True, False] * 8,
        "数 x": np.r_[np.inf, rng.normal(size=23)],
        "note": ["$(a)\nGO\n'$$ \\", "é", None] * 8,
        "secret": "not for the script",
        "y": [True, False, False, True, True, False, True, False] * 3,
    }
    spec = logistic(source=sample(columns), features=["数 x"], categorical=["flag"])
    spec |= {"group_by": "it's", "predict": {"keep": ["note"]}}
    script = sqlgen.compile(spec, anywhere.dialect, self_test=True)
    assert re.match(PASSED, anywhere.execute(script))
    assert "not for the script" not in script


@pytest.mark.parametrize("is_native", [False, True])
def test_a_query_reads_the_sample_in_place_of_its_table(anywhere, sample, is_native):
    query = "SELECT T.x AS t, y FROM sales.T WHERE x > (SELECT MIN(u.x) FROM sales.T AS u)"
    source = sample({"x": [1, 2, 3, 4], "y": [9, 1, 2, 4]}, query=query)
    spec = forecast(source=source, method="seasonal_naive", horizon=1)
    spec["sql_dialect"] = anywhere.dialect if is_native else "duckdb"
    script = sqlgen.compile(spec, anywhere.dialect, self_test=True)
    assert re.match(PASSED, anywhere.execute(script))


@pytest.mark.slow
def test_a_large_sample_is_cut_and_keeps_its_rare_reference(duck, sample):
    rng = np.random.default_rng(4)
    columns = {f"x{n}": rng.normal(size=20_000) for n in range(9)}
    source = sample(
        columns | {"y": rng.normal(size=20_000), "c": ["usual"] * 19_998 + ["rare"] * 2}
    )
    spec = linear(source=source, features=list(columns), predict={})
    spec["categorical"] = [{"name": "c", "reference": "rare"}]
    with pytest.warns(sqlgen.SampleWarning, match=r"carries 1,000 of its 20,000 rows"):
        script = sqlgen.compile(spec, "duckdb", self_test=True)
    assert len(script) < 600_000
    assert re.match(PASSED, duck.execute(script))


def test_a_cut_leaves_no_gap_in_a_series(duck, sample):
    series, t = np.divmod(np.random.default_rng(5).permutation(6000), 900)
    source = sample({"s": series, "t": t, "y": 10 + t % 7})
    spec = forecast(source=source, series="s", gaps="error", method="seasonal_naive")
    with pytest.warns(sqlgen.SampleWarning, match="of its 6,000 rows"):
        assert re.match(PASSED, duck.execute(sqlgen.compile(spec, "duckdb", self_test=True)))


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"source": "t"}, {}, "t has no sample"),
        ({"where": "x IN (SELECT x FROM others)"}, {}, "others has no sample"),
        ({"predict": {}}, {"stage": "predict"}, "no stored fit"),
    ],
)
def test_what_a_self_test_cannot_carry_is_refused(sample, keys, options, message):
    where = {"where": keys["where"]} if "where" in keys else {}
    spec = linear(source=sample({"x": [1, 2], "y": [1, 2]}, **where)) | ({} if where else keys)
    with pytest.raises(sqlgen.SqlgenError, match=message):
        sqlgen.compile(spec, "tsql", self_test=True, **options)


@pytest.mark.slow
def test_the_commands(postgres, tmp_path, monkeypatch):
    def cli(line):
        return CliRunner().invoke(main, line, catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    assert cli(f"compile {POLICY} -d tsql --self-test -o out/").exit_code == 0
    assert Path("out/reorder.tsql.self-test.sql").read_text() == self_test(POLICY, "tsql")
    passed = cli(f"verify {POLICY} --db {postgres.url}")
    assert passed.exit_code == 0 and "postgres on the server: ok" in passed.stdout
    assert "Leave out --dialect" in cli(f"verify {POLICY} --db {postgres.url} -d tsql").stderr
    assert "Leave out --script" in cli(f"verify {POLICY} --db x --script {POLICY}").stderr
    postgres.sql(f"ALTER DATABASE {postgres.name} SET default_transaction_read_only = on")
    failed = cli(f"verify {POLICY} --db {postgres.url}")
    assert failed.exit_code == 1 and "read-only" in failed.stdout
