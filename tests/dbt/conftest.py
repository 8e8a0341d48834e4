"""A real dbt, from the environment that `make test-dbt` sets up, on DuckDB and on Postgres."""

import json
import os
import subprocess
from contextlib import closing, contextmanager

import pytest
from psycopg.conninfo import conninfo_to_dict

from sqlgen.cli.written import write_files
from sqlgen.engines import connect
from sqlgen.export import export_dbt
from sqlgen.export.project import Project
from tests.support.specs import ROOT
from tests.support.targets import RealPostgres

DBT = ROOT / ".venv" / "dbt" / "bin" / "dbt"
QUIET = {"DO_NOT_TRACK": "1", "DBT_SEND_ANONYMOUS_USAGE_STATS": "0", "DBT_VERSION_CHECK": "0"}


class DbtProject:
    """Its target is the schema `analytics`."""

    def __init__(self, root, database, profile):
        self.root, self.database = root, database
        target = profile | {"schema": "analytics", "threads": 2}
        self.write("profiles.yml", json.dumps({"shop": {"target": "t", "outputs": {"t": target}}}))
        self.write("dbt_project.yml", "name: shop\nprofile: shop\n")

    def write(self, path, text):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_text(text, encoding="utf-8")

    def export(self, *specs, dialects=("duckdb", "postgres")):
        write_files(*export_dbt(specs, dialects, Project(self.root)))

    @contextmanager
    def engine(self):
        """Only for a while, because DuckDB lets one process at a time open a file."""
        with closing(connect(self.database, create=True)) as engine:
            yield engine

    def sql(self, statements):
        with self.engine() as engine:
            engine.execute(statements)

    def table(self, name):
        with self.engine() as engine:
            return engine.fetch(f"SELECT * FROM {engine.quote('analytics', name)}")

    def dbt(self, *arguments, exit_code=0):
        finished = subprocess.run(
            [DBT, "--no-use-colors", *arguments],
            cwd=self.root,
            env={key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | QUIET,
            capture_output=True,
            text=True,
        )
        assert finished.returncode == exit_code, finished.stdout[-6000:] + finished.stderr
        assert "Deprecat" not in finished.stdout
        return finished.stdout

    def artifact(self, name):
        return json.loads((self.root / "target" / f"{name}.json").read_text(encoding="utf-8"))

    def results(self):
        """Of the last command, by the name of the model or test."""
        return {r["unique_id"].split(".")[2]: r for r in self.artifact("run_results")["results"]}


@pytest.fixture(params=["duckdb", "postgres"])
def project(request, tmp_path):
    if request.param == "duckdb":
        file = tmp_path / "shop.duckdb"
        yield DbtProject(tmp_path, file, {"type": "duckdb", "path": str(file)})
        return
    with closing(RealPostgres(request.getfixturevalue("postgres_server"))) as server:
        profile = {"type": "postgres", "password": "", "port": 5432} | conninfo_to_dict(server.url)
        yield DbtProject(tmp_path, server.url, profile)
