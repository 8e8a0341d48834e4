import csv
import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import jsonschema
import pytest
from pytest import approx
from ruamel.yaml import YAML

import sqlgen
from tests.support.specs import EXAMPLES, HOUSES, linear


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("models").mkdir()
    shutil.copy(HOUSES.with_name("houses.csv"), "models")
    shutil.copy(HOUSES, "models/a.yaml")
    Path("models/b.yml").write_text(
        "model: linear_regression\nsource: {file: b.csv}\ntarget: y\nfeatures: [x]\n"
        "group_by: [day]\npredict: {keep: [note]}\n"
    )
    Path("models/b.csv").write_text(
        "day,note,x,y\n2024-01-01,=1+1,1,-2\n2024-01-01,[red],2,-4.1\n2024-01-01,c,3,-6\n"
        "2024-01-02,d,1,\n"
    )


def test_compile_prints_or_writes_the_script(cli):
    script = sqlgen.compile("models/a.yaml", "tsql")
    assert cli("compile models/a.yaml --dialect tsql").stdout == script
    assert cli("compile models/a.yaml -d tsql -o out/a.sql").stdout == ""
    assert Path("out/a.sql").read_text() == script


def test_check_finds_stale_and_missing_files_and_writes_nothing(cli):
    line = "compile models -d tsql -d postgres -o build"
    cli(line)
    names = ["b.postgres.sql", "b.tsql.sql", "house_price.postgres.sql", "house_price.tsql.sql"]
    assert sorted(path.name for path in Path("build").iterdir()) == names
    cli(f"{line} --check")
    Path("build/b.tsql.sql").unlink()
    Path("build/b.postgres.sql").write_text("SELECT 1;\n")

    result = cli(f"{line} --check", exit_code=1)

    assert "b.tsql.sql is missing" in result.stdout
    assert "\n-SELECT 1;\n" in result.stdout
    assert "2 of 4" in result.stderr
    assert not Path("build/b.tsql.sql").exists()


def test_one_bad_spec_stops_all_writing_and_all_faults_are_shown(cli):
    Path("models/c.yaml").write_text("model: linear_regression\nsource: t\n")
    Path("models/d.yaml").write_text("model: linear_regression\ntarget: y\n")
    result = cli("compile models -d tsql -o build", exit_code=2)
    assert [line.split(":")[0] for line in result.stderr.splitlines()] == [
        str(Path("models/c.yaml")),
        str(Path("models/d.yaml")),
    ]
    assert not Path("build").exists()


def test_two_specs_cannot_share_a_file(cli):
    shutil.copy("models/a.yaml", "models/copy.yaml")
    assert "is also called 'house_price'" in cli("compile models -d tsql -o build", 2).stderr


def test_a_name_cannot_lead_out_of_the_folder(cli):
    Path("m.yaml").write_text(json.dumps(linear(name="../up")))
    cli("compile m.yaml -d tsql -o build/")
    assert [path.name for path in Path("build").iterdir()] == [".._up.tsql.sql"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compile models/a.yaml -d tqsl", "Did you mean 'tsql'?"),
        ("compile models/a.yaml", "Missing option"),
        ("compile nothing.yaml -d tsql", "nothing.yaml: cannot read the file"),
        ("compile models/a.yaml -d tsql --check", "--check needs -o"),
        ("compile models/a.yaml -d tsql -o models/a.yaml", "is the spec, its sample"),
        ("compile models -d tsql -o all.sql", "need a folder"),
        ("compile models/a.yaml -d tsql --stage predict", "needs a 'predict' key"),
        ("run models", "cannot read the file"),
        ("run models/b.yml --stage predict", "needs --db"),
        ("verify models --script models/a.yaml", "one script against one spec"),
        ("verify models/a.yaml --script models/b.csv", "with --dialect"),
    ],
)
def test_bad_usage_exits_2_with_a_message(cli, line, message):
    assert message in cli(line, exit_code=2).stderr


def test_run_shows_tables_and_warns_on_standard_error(cli):
    result = cli("run models/b.yml")
    assert "[red]" in result.stdout
    assert "scoring" not in result.stdout
    status, skipped, unscored = result.stderr.splitlines()
    assert status == "warning: 1 model(s) with status too_few_rows."
    assert skipped.startswith("warning: skipped_rows: ") and "(1)" in skipped
    assert unscored.startswith("warning: unscored_rows in scoring: day (1).")


def test_run_prints_json_and_writes_inert_csv(cli):
    outputs = json.loads(cli("run models/b.yml --format json -o out").stdout)
    assert list(outputs) == [
        "coefficients",
        "summary",
        "scoring",
        "notes",
        "predictions",
        "score_notes",
    ]
    slope = outputs["coefficients"][1]
    assert (slope["day"], slope["term"], slope["estimate"]) == ("2024-01-01", "x", approx(-2))
    first = next(csv.DictReader(Path("out/predictions.csv").read_text().splitlines()))
    assert first["note"] == "'=1+1"
    assert float(first["prediction"]) == outputs["predictions"][0]["prediction"] < 0


def test_run_takes_its_database_from_the_environment(cli, monkeypatch):
    monkeypatch.setenv("SQLGEN_DB", "w.duckdb")
    cli("run models/b.yml --load --stage fit")
    assert list(json.loads(cli("run models/b.yml --stage predict --format json").stdout)) == [
        "predictions",
        "score_notes",
    ]


def test_run_shows_any_name_in_an_ascii_locale():
    Path("models/b.csv").write_text("day,note,x,y\né,a,1,2\n", encoding="utf-8")
    command = [sys.executable, "-m", "sqlgen", "run", "models/b.yml"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert rb"\xe9" in printed


def test_a_failed_run_exits_1(cli):
    Path("models/houses.csv").write_text("bedroom,bath,Area,price\n1,1,1,1\n")
    message = "a.yaml:5:27: features[2]: houses has no column 'size'"
    assert message in cli("run models/a.yaml", exit_code=1).stderr
    assert message in cli("verify models/a.yaml", exit_code=1).stderr


@pytest.mark.parametrize("stage", ["all", "fit", "predict"])
def test_verify_checks_a_committed_script(cli, stage):
    cli(f"compile models/b.yml -d tsql --stage {stage} -o b.sql")
    assert "tsql on the sample: ok" in cli("verify models/b.yml --script b.sql").stdout
    Path("b.sql").write_text(Path("b.sql").read_text().replace("r.x_x - m.x_x", "r.x_x + m.x_x"))
    assert "MISMATCH" in cli("verify models/b.yml --script b.sql", exit_code=1).stdout


def test_the_schema_accepts_the_examples_and_rejects_mistakes(cli):
    schema = json.loads(cli("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for example in EXAMPLES:
        validator.validate(YAML(typ="safe").load(example))
    validator.validate(linear(features=[2024], group_by="g"))
    for mistake in ({"featurs": []}, {"l2": -1}, {"source": {"tabel": "t"}}, {"solver": "magic"}):
        assert not validator.is_valid(linear(**mistake))


def test_compile_loads_no_engine_and_gives_the_same_bytes_every_time():
    code = (
        "import sys, sqlgen.cli; text = sqlgen.compile(sys.argv[1], 'tsql');"
        "assert not {'duckdb', 'numpy', 'scipy', 'rich'} & set(sys.modules); print(text, end='')"
    )
    example = next(path for path in EXAMPLES if path.parent.name == "store_sales")
    shutil.copy(example, "alone.yaml")
    printed = subprocess.run(
        [sys.executable, "-c", code, "alone.yaml"], capture_output=True, text=True
    )
    assert printed.stdout == sqlgen.compile(example, "tsql"), printed.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_run_draws_progress_on_a_terminal_and_keeps_it_out_of_the_results():
    leader, follower = os.openpty()
    command = [sys.executable, "-m", "sqlgen", "run", "models/a.yaml", "--format", "json"]
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=follower, env=environment)
    os.close(follower)
    drawn = b""
    with suppress(OSError), os.fdopen(leader, "rb", buffering=0) as terminal:
        while chunk := terminal.read(4096):
            drawn += chunk
    assert "summary" in json.loads(process.communicate()[0])
    assert b"Running" in drawn
    assert b"100%" in drawn


@pytest.mark.slow
def test_a_slow_verify_names_its_steps_on_standard_error(cli, monkeypatch):
    monkeypatch.setattr("sqlgen.cli.steps.QUIET_SECONDS", 0)
    result = cli(["verify", str(HOUSES), "-d", "duckdb"])
    assert result.stderr.endswith("Running duckdb on nearly collinear numbers ...\n")
    assert "..." not in result.stdout
