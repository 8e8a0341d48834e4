"""A new server from the PostgreSQL that is installed on this machine, on a Unix socket only."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

MISSING = "PostgreSQL is not installed. Install it, or put the folder of its `initdb` on the PATH."


def find_programs():
    """The folder of `initdb`, `pg_ctl` and `psql`, if any. Debian keeps it off the PATH."""
    if on_path := shutil.which("initdb"):
        return Path(on_path).resolve().parent
    found = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    return max((path.parent for path in found), key=lambda p: float(p.parent.name), default=None)


class PostgresServer:
    def __init__(self):
        self.programs = find_programs()
        if not self.programs:
            raise RuntimeError(MISSING)
        # Not under pytest's folder, which the server's user could not reach.
        self.folder = Path(tempfile.mkdtemp(prefix="sqlgen-postgres-"))
        # The server refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)
        self._run("initdb", "--username=postgres", "--auth=trust", "--locale=C", "--encoding=UTF8")
        self._run("pg_ctl", "start", "--log=log", "-o", f"-h '' -k '{self.folder}'")

    def url(self, database="postgres"):
        return f"postgresql://postgres@/{database}?host={self.folder}"

    def close(self):
        self._run("pg_ctl", "stop", "--mode=immediate")
        shutil.rmtree(self.folder)

    def _run(self, program, *arguments):
        command = [self.programs / program, "--pgdata=data", *arguments]
        subprocess.run(
            command, cwd=self.folder, user=self.user, stdout=subprocess.DEVNULL, check=True
        )
