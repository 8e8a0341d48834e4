import os
import subprocess
import sys
import zipfile

import pytest

import sqlgen
from tests.support.specs import HOUSES, ROOT


@pytest.mark.slow
def test_the_wheel_works_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site), "PYTHONUTF8": "1"}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, encoding="utf-8")

    assert python("-c", "from sqlgen.resources import *; print(TEMPLATES)").startswith(str(site))
    assert python("-m", "sqlgen", "compile", HOUSES, "-d", "tsql") == sqlgen.compile(HOUSES, "tsql")
    assert "130.794" in python("-m", "sqlgen", "run", HOUSES)
