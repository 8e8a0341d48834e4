"""Running a spec's script on a database."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from duckdb import DuckDBPyConnection

from sqlgen.compiler import compile_spec
from sqlgen.compiler.script import Published
from sqlgen.engines.base import Engine, Progress
from sqlgen.engines.diagnosis import explain_failure
from sqlgen.engines.duckdb import DuckDB
from sqlgen.engines.loading import load_samples as copy_samples
from sqlgen.engines.loading import sample_database, samples_of
from sqlgen.engines.mssql import SqlServer
from sqlgen.engines.postgres import Postgres
from sqlgen.engines.urls import parse_url
from sqlgen.errors import RunError, UsageError, suggest
from sqlgen.spec import Spec
from sqlgen.table import Outputs

Database = str | os.PathLike[str] | DuckDBPyConnection

_SERVERS: dict[str, type[Postgres | SqlServer]] = {
    "postgresql": Postgres,
    "postgres": Postgres,
    "mssql": SqlServer,
}


@dataclass
class Results:
    """The outputs of a finished run, still in the database."""

    engine: Engine
    outputs: list[Published]

    def tables(self) -> Outputs:
        return {output.name: self.engine.fetch(output.listing) for output in self.outputs}


@contextmanager
def run_spec(
    spec: Spec,
    db: Database | None,
    *,
    load_samples: bool = False,
    loops: str = "auto",
    stage: str = "all",
    watch: Callable[[], AbstractContextManager[Progress | None]] = nullcontext,
) -> Iterator[Results]:
    if db is None and stage == "predict":
        raise UsageError("--stage predict reads the tables of an earlier fit, so it needs --db.")
    engine = sample_database(spec, stage) if db is None else connect(db, create=load_samples)
    with closing(engine):
        compiled = compile_spec(spec, engine.dialect, loops, stage)
        if db is not None and load_samples:
            samples = samples_of(spec, stage)
            if not samples:
                raise UsageError("--load has nothing to copy. Give the source a 'file'.")
            copy_samples(engine, samples)
        try:
            with watch() as progress:
                engine.execute(compiled.text, progress)
        except RunError as error:
            raise explain_failure(error, engine, spec, stage) from None
        yield Results(engine, compiled.outputs)


def connect(db: Database, create: bool = False) -> Engine:
    if isinstance(db, DuckDBPyConnection):
        return DuckDB(db)
    url = parse_url(os.fspath(db))
    if url is None:
        if not (create or Path(db).exists()):
            raise RunError(f"{db}: there is no such database. Add --load to create it.")
        if Path(db).suffix.lower() in (".csv", ".tsv", ".parquet", ".json", ".gz"):
            raise UsageError(f"{db} is a data file. Name it as the source's 'file', without --db.")
        return DuckDB(Path(db))
    if url.scheme not in _SERVERS:
        raise UsageError(
            f"Unknown kind of database '{url.scheme}'. {suggest(url.scheme, _SERVERS)}"
        )
    return _SERVERS[url.scheme](url)
