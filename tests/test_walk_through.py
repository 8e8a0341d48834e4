"""The walk-through's commands print what it shows. `make walk-through` rewrites that."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from tests.support.specs import ROOT

PAGE = ROOT / "docs" / "walk-through.md"
PICTURE = ROOT / "docs" / "walk-through" / "forecast.svg"
# A command in a console block, with its continued lines, and then what it prints.
STEP = re.compile(r"^\$ (?P<command>(?:.*\\\n)*.*)\n(?:(?!\$ |```).*\n)*", re.MULTILINE)
NUMBER = re.compile(r"-?\d+\.?\d*")


def hose_chart(report):
    """As a file of its own, which needs its namespaces."""
    *_, figure = (f for f in re.findall(r"<figure.*?</figure>", report, re.DOTALL) if "H210" in f)
    svg = re.search(r"<svg.*</svg>", figure, re.DOTALL)[0]
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return svg.replace("<svg", f"<svg {spaces}", 1) + "\n"


@pytest.mark.slow
def test_the_walk_through_shows_what_its_commands_give(tmp_path):
    shutil.copytree(PICTURE.parent, tmp_path / "docs" / "walk-through")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def carried_out(step):
        finished = subprocess.run(
            ["bash", "-o", "pipefail", "-c", step["command"]],
            cwd=tmp_path,
            env=os.environ | {"PATH": path, "COLUMNS": "100", "PYTHONUTF8": "1"},
            capture_output=True,
            encoding="utf-8",
        )
        assert finished.returncode == 0, f"{step['command']}\n{finished.stderr}"
        # A slow verify also names its steps.
        said = [line for line in finished.stderr.splitlines() if not line.endswith(" ...")]
        lines = [*finished.stdout.rstrip().splitlines(), *said]
        return f"$ {step['command']}\n" + "".join(f"{line.rstrip()}\n" for line in lines)

    page, n_steps = STEP.subn(carried_out, PAGE.read_text(encoding="utf-8"))
    picture = hose_chart((tmp_path / "demand.html").read_text(encoding="utf-8"))
    if os.environ.get("SQLGEN_REWRITE_DOCS"):
        PAGE.write_text(page, encoding="utf-8")
        PICTURE.write_text(picture, encoding="utf-8")

    advice = "Run `make walk-through`, and check the page's words against its new numbers."
    assert n_steps > 5 and page == PAGE.read_text(encoding="utf-8"), advice
    drawn, shown = (
        [float(n) for line in re.findall(r'\bd="([^"]*)"', svg) for n in NUMBER.findall(line)]
        for svg in (picture, PICTURE.read_text(encoding="utf-8"))
    )
    assert drawn and drawn == approx(shown, abs=0.5), advice
