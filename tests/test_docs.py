"""The commands, specs and results that the README and the docs show are true."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from ruamel.yaml import YAML

import sqlgen
from sqlgen.cli import main
from tests.support.specs import HOUSES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def run_commands(block, urls=()):
    """Each line that calls sqlgen must succeed. Returns what they printed."""
    printed = []
    for line in (line for line in block.splitlines() if line.startswith("sqlgen ")):
        words = [dict(urls).get(word, word) for word in shlex.split(line, comments=True)[1:]]
        file = words.pop() if ">" in words else None
        result = CliRunner().invoke(main, words[:-1] if file else words)
        assert result.exit_code == 0, f"{line}\n{result.output}"
        if file:
            Path(file).write_text(result.stdout, encoding="utf-8")
        printed.append(result.stdout)
    return printed


def test_the_readmes_commands_give_its_table():
    *_, table = run_commands(blocks(PAGES[0], "sh")[0])
    for line in blocks(PAGES[0], "text")[0].splitlines():
        assert line in table


@pytest.mark.slow
def test_the_readmes_three_commands_verify_a_script():
    *_, verdict = run_commands(blocks(PAGES[0], "sh")[1])
    assert "tsql on the sample: ok" in verdict


@pytest.mark.slow
def test_the_commands_in_the_docs_run(postgres):
    """On the files and the server that they speak of."""
    shutil.copy("examples/product_demand/sales_lines.csv", "sales.csv")
    shutil.copy("examples/house_price/houses.csv", ".")
    Path("model.yaml").write_text(HOUSES.read_text().replace("name: house_price", "name: model"))
    Path("models").mkdir()
    shutil.copy("model.yaml", "models")
    sqlgen.run("model.yaml", postgres.url, load_samples=True)
    text = "".join(block for page in PAGES[1:] for block in blocks(page, "sh"))

    printed = run_commands(text, {"postgresql://me@host/sales": postgres.url})

    assert "tsql on the sample: ok" in "".join(printed)
    assert all(Path(name).exists() for name in ("report.html", "results/summary.csv", "sql"))
    assert sqlgen.run("sales.yaml")["forecast"] and sqlgen.run("try.yaml")["row_factors"]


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
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "yaml")])
def test_a_spec_in_the_docs_compiles(text, tmp_path):
    (tmp_path / "model.yaml").write_text(text, encoding="utf-8")
    assert "COMMIT TRANSACTION" in sqlgen.compile("model.yaml", "tsql")


def test_the_python_example_runs(capsys):
    exec(blocks(ROOT / "docs/commands.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("0.74537")
