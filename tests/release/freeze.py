"""Freeze a release: `python -m tests.release.freeze FOLDER`, in a checkout of that release."""

import json
import shutil
import sys
from contextlib import closing
from pathlib import Path

import sqlgen
from tests.release.stored import dump
from tests.release.surface import surface
from tests.support.postgres_server import PostgresServer
from tests.support.specs import EXAMPLES
from tests.support.targets import RealPostgres, Replayed


def freeze(folder, server):
    for path in EXAMPLES:
        copy = folder / path.parent.name
        shutil.copytree(path.parent, copy, ignore=shutil.ignore_patterns("*.sql"))
        spec = sqlgen.load(path)
        for target in (Replayed("duckdb"), RealPostgres(server)):
            with closing(target):
                target.load(spec)
                target.run(spec)
                tables = dump(target, target.compile(spec))
            (copy / f"tables.{target.dialect}.jsonl").write_text(tables, encoding="utf-8")
    (folder / "surface.json").write_text(json.dumps(surface(), indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    with closing(PostgresServer()) as postgres:
        freeze(Path(sys.argv[1]), postgres)
