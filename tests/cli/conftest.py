from pathlib import Path

import pytest
from click.testing import CliRunner

import sqlgen
from sqlgen.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, exit_code=0):
        result = CliRunner().invoke(main, line, catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result

    return invoke


@pytest.fixture
def start(cli):
    """Saves what `init` prints as model.yaml, and returns that spec."""

    def init(*arguments):
        Path("model.yaml").write_text(cli(["init", *map(str, arguments)]).stdout, encoding="utf-8")
        return sqlgen.load("model.yaml")

    return init
