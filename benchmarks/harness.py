"""Timing several ways to one answer, turn about, in the same run."""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import duckdb
import pandas as pd

sys.path.append(str(Path(__file__).parents[1]))
from tests.support.postgres_server import PostgresServer, find_programs


class Size(NamedTuple):
    share: float
    repeats: int

    def of(self, count):
        return max(round(count * self.share), 1)


class Timing(NamedTuple):
    seconds: float
    answer: object
    gigabytes: float | None


class Line(NamedTuple):
    """`target` is the least speed wanted, as a multiple of the peer's."""

    work: str
    ours: Timing
    peer: str = ""
    theirs: Timing | None = None
    target: float | None = None


def race(entrants, repeats):
    """Each one's median time and last answer. With repeats, each first runs once to warm up.

    The peak memory is the process's in that first run, so it is fair to the first entrant only.
    """
    seconds, answers, peaks = [[] for _ in entrants], {}, {}
    for _ in range(repeats + (repeats > 1)):
        for place, work in enumerate(entrants):
            with suppress(OSError):
                Path("/proc/self/clear_refs").write_text("5")
            start = time.perf_counter()
            answers[place] = work()
            seconds[place].append(time.perf_counter() - start)
            peaks.setdefault(place, _peak_gigabytes())
    return [
        Timing(statistics.median(times[-repeats:]), answers[place], peaks[place])
        for place, times in enumerate(seconds)
    ]


def database(**tables):
    """An in-memory DuckDB that holds these data frames, or dicts of arrays, as its own tables."""
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    for name, columns in tables.items():
        connection.register("generated", pd.DataFrame(columns, copy=False))
        connection.execute(f"CREATE TABLE {name} AS FROM generated")
        connection.unregister("generated")
    return connection


@contextmanager
def postgres():
    """A connection to a new server with default settings, on a Unix socket."""
    import psycopg

    with (
        closing(PostgresServer()) as server,
        psycopg.connect(server.url(), autocommit=True) as connection,
    ):
        yield connection


def psql(server, statement):
    """What psql prints for a statement, on the server of this connection."""
    login = ["-h", server.info.host, "-U", server.info.user]
    return subprocess.check_output([find_programs() / "psql", "-X", *login, "-c", statement])


def copy_to_postgres(duck, server):
    """Every table of `duck`, in place of any of the same name."""
    for (table,) in duck.execute("SHOW TABLES").fetchall():
        described = duck.execute(f"DESCRIBE {table}").fetchall()
        columns = ", ".join(
            f"{name} {kind.replace('DOUBLE', 'FLOAT8')}" for name, kind, *_ in described
        )
        server.execute(f"DROP TABLE IF EXISTS {table}; CREATE TABLE {table} ({columns})")
        with tempfile.NamedTemporaryFile() as file:
            duck.execute(f"COPY {table} TO '{file.name}' (FORMAT csv, HEADER false)")
            with server.cursor().copy(f"COPY {table} FROM STDIN (FORMAT csv)") as copy:
                copy.write(Path(file.name).read_bytes())
        server.execute(f"VACUUM ANALYZE {table}")


def _peak_gigabytes():
    """Only Linux can restart the count."""
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return int(line.split()[1]) * 1024 / 1e9
    return None
