"""Compile a model spec into a SQL script that trains it where the data lives.

Each function imports what it needs, so that compiling never loads DuckDB or NumPy.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from sqlgen.errors import (
    DialectWarning,
    RunError,
    SampleWarning,
    SpecError,
    SqlgenError,
    UsageError,
    VerificationError,
)

if TYPE_CHECKING:
    from sqlgen.engines import Database
    from sqlgen.spec import Spec, SpecLike
    from sqlgen.table import Outputs
    from sqlgen.verification import Verification

__all__ = [
    "DialectWarning",
    "RunError",
    "SampleWarning",
    "SpecError",
    "SqlgenError",
    "UsageError",
    "VerificationError",
    "compile",
    "load",
    "run",
    "verify",
]


def load(path_or_dict: SpecLike) -> Spec:
    """Read and validate a spec. Raises SpecError with every fault found."""
    from sqlgen import spec

    return spec.load(path_or_dict)


def compile(
    spec: SpecLike,
    dialect: str,
    *,
    loops: str = "auto",
    stage: str = "all",
    self_test: bool = False,
    procedure: str | None = None,
    execute_as_owner: bool = False,
    databricks: bool = False,
) -> str:
    """The script for a spec. Opens no database, and no data file unless it is a `self_test`.

    With `procedure`, the script creates a stored procedure of that name. With `execute_as_owner`
    too, its callers need no right but EXECUTE. With `databricks`, a Spark script passes on the
    message of a failed statement, and no longer runs on Apache Spark.
    """
    from sqlgen.compiler import compile_procedure, compile_spec
    from sqlgen.compiler.variants import as_variant

    if execute_as_owner and procedure is None:
        raise UsageError("--execute-as-owner is for a stored procedure. Add --procedure NAME.")
    if procedure is not None:
        if self_test:
            raise UsageError("A self-test cannot be a procedure. Ask for one or the other.")
        text = compile_procedure(load(spec), dialect, procedure, loops, stage, execute_as_owner)
    elif self_test:
        from sqlgen.self_test import compile_self_test

        text = compile_self_test(load(spec), dialect, loops, stage)
    else:
        text = compile_spec(load(spec), dialect, loops, stage).text
    return as_variant(text, dialect, "databricks") if databricks else text


def run(
    spec: SpecLike,
    db: Database | None = None,
    *,
    load_samples: bool = False,
    loops: str = "auto",
    stage: str = "all",
) -> Outputs:
    """Run a spec, and return each output's short name with its rows.

    `db` is a DuckDB file or connection, or the URL of a server. Without it, the script
    runs on embedded DuckDB over the spec's sample files.
    """
    from sqlgen.running import run_spec

    with run_spec(load(spec), db, load_samples=load_samples, loops=loops, stage=stage) as results:
        return results.tables()


def verify(
    spec: SpecLike,
    dialect: str | None = None,
    *,
    script: str | None = None,
    loops: str = "auto",
    stage: str | None = None,
    db: Database | None = None,
) -> Verification:
    """Execute a dialect's script in DuckDB, and compare every output with the reference.

    `script` is the text of a script to check in place of a fresh one. Without it or a dialect,
    DuckDB, Postgres and T-SQL are checked. With `db`, the spec's self-test runs there instead.
    Raises VerificationError on a mismatch.
    """
    from sqlgen.self_test import run_self_test
    from sqlgen.verification import verify_spec

    dialects = [dialect] if dialect else []
    judge = verify_spec if db is None else partial(run_self_test, db)
    verification = judge(load(spec), dialects, script=script, loops=loops, stage=stage)
    if not verification.ok:
        raise VerificationError(str(verification))
    return verification
