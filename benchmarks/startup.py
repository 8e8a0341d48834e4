"""`sqlgen compile` from a cold start, against importing its main libraries."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import Line, race


def compiling(size):
    spec = {"model": "linear_regression", "source": "t", "target": "y"}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.yaml")
        file.write_text(json.dumps(spec | {"features": [f"x{n}" for n in range(10)]}))
        commands = (
            ["-m", "sqlgen", "compile", file, "-d", "tsql"],
            ["-c", "import sqlglot, jinja2, click"],
        )
        ours, theirs = race(
            [
                lambda words=words: subprocess.check_output([sys.executable, *words])
                for words in commands
            ],
            2 * size.repeats,
        )
    work = "`sqlgen compile`, 10 features"
    yield Line(
        work, ours._replace(gigabytes=None), "importing sqlglot, jinja2 and click", theirs, 0.2
    )
