"""The README's commands and result, and the docs' specs and Python, are true."""

import re
import shlex
import shutil

import pytest
from click.testing import CliRunner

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


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "yaml")])
def test_a_spec_in_the_docs_compiles(text, tmp_path):
    (tmp_path / "model.yaml").write_text(text, encoding="utf-8")
    assert "COMMIT TRANSACTION" in sqlgen.compile("model.yaml", "tsql")


def test_the_python_example_runs(capsys):
    exec(blocks(ROOT / "docs/commands.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("0.74537")
