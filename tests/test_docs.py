"""The README's commands and result, and the docs' specs and Python, are true."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from ruamel.yaml import YAML

import sqlgen
from sqlgen.cli import main
from tests.support.specs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def test_the_readmes_commands_give_its_table():
    lines = [line for line in blocks(PAGES[0], "sh")[0].splitlines() if line.startswith("sqlgen")]
    results = [CliRunner().invoke(main, shlex.split(line, comments=True)[1:]) for line in lines]
    assert [result.exit_code for result in results] == [0, 0, 0]
    for line in blocks(PAGES[0], "text")[0].splitlines():
        assert line in results[-1].stdout


def test_the_readmes_three_commands_verify_a_script():
    for line in blocks(PAGES[0], "sh")[1].splitlines():
        command, _, file = line.partition(" > ")
        result = CliRunner().invoke(main, shlex.split(command)[1:])
        assert result.exit_code == 0, result.output
        if file:
            Path(file).write_text(result.stdout, encoding="utf-8")
    assert "tsql on the sample: ok" in result.stdout


def test_the_ci_job_and_the_hooks_catch_a_stale_script():
    job, hooks = map(YAML(typ="safe").load, blocks(ROOT / "docs/production.md", "yml"))
    lines = [step["run"] for step in job["jobs"]["models"]["steps"] if "run" in step][1:]
    assert lines == [hook["entry"] for hook in hooks["repos"][0]["hooks"]]
    shutil.copytree("examples/reorder_policy", "models")
    check, verify = (shlex.split(line)[1:] for line in lines)
    assert CliRunner().invoke(main, check).exit_code == 1
    for arguments in (check[:-1], check, verify):
        assert CliRunner().invoke(main, arguments).exit_code == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path
        assert target.exists(), path
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower()


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "yaml")])
def test_a_spec_in_the_docs_compiles(text, tmp_path):
    (tmp_path / "model.yaml").write_text(text, encoding="utf-8")
    assert "COMMIT TRANSACTION" in sqlgen.compile("model.yaml", "tsql")


def test_the_python_example_runs(capsys):
    exec(blocks(ROOT / "docs/commands.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("0.74537")
