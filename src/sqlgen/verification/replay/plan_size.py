"""Statements that are too large for an optimiser which inlines every CTE."""

from collections.abc import Iterator

from sqlgen.compiler.lowering.inlining import table_reads
from sqlgen.verification.replay.flow import Sql

# No engine publishes a bound. The compiler aims lower, but cannot split a test or a recurrence.
MAX_TABLE_READS = 32


def plan_faults(sql: Sql) -> Iterator[str]:
    if (count := table_reads(sql.tree)[id(sql.tree)]) > MAX_TABLE_READS:
        limit = f"a statement should read at most {MAX_TABLE_READS} work tables"
        yield f"{limit}, and with its CTEs inlined this reads {count}"
