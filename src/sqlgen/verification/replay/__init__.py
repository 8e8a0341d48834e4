"""Executing a script's text in DuckDB, whichever dialect it is in."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import duckdb
from sqlglot import exp

from sqlgen.collector import collector_paused
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from sqlgen.verification.replay.bigquery import read_bigquery
from sqlgen.verification.replay.flow import (
    ERROR_MESSAGE,
    Assign,
    Attempt,
    Branch,
    Break,
    Catch,
    Dynamic,
    IfNoSchema,
    Node,
    Raise,
    Reraise,
    Sql,
    Swap,
    all_sql,
    refuse,
)
from sqlgen.verification.replay.postgres import read_postgres
from sqlgen.verification.replay.postgres_rules import postgres_faults
from sqlgen.verification.replay.snowflake import read_snowflake
from sqlgen.verification.replay.spark import read_spark, spark_faults
from sqlgen.verification.replay.translate import SETUP, translate, without_macros
from sqlgen.verification.replay.tsql import read_tsql
from sqlgen.verification.replay.tsql_hazards import tsql_hazards
from sqlgen.verification.replay.tsql_rules import check_table_size, tsql_faults
from sqlgen.verification.replay.warehouse_rules import bigquery_faults, snowflake_faults

# An edited script may never finish.
MAX_ROUNDS = 1_000_000

_READERS = {
    "tsql": read_tsql,
    "postgres": read_postgres,
    "spark": read_spark,
    "bigquery": read_bigquery,
    "snowflake": read_snowflake,
}
_RULES = {
    "tsql": [tsql_faults, tsql_hazards],
    "postgres": [postgres_faults],
    "spark": [spark_faults],
    "bigquery": [bigquery_faults],
    "snowflake": [snowflake_faults],
}


class Replay:
    """A script that has been read once, and can then run on any number of databases."""

    @collector_paused()
    def __init__(self, text: str, dialect: str) -> None:
        self.text = text
        self.dialect = dialect
        self.nodes = _READERS[dialect](text) if dialect != "duckdb" else []
        self._last_value: Any = None
        self._variables: set[str] = set()
        self._reached: set[Sql] = set()
        self._caught: list[RunError] = []
        refuse(fault for rules in _RULES.get(dialect, ()) for fault in rules(text, self.nodes))

    @collector_paused()
    def run(self, database: DuckDB) -> Any:
        """Returns the value that the last statement selects, if any."""
        # A connection of its own keeps the script's settings and temp tables from the caller's.
        session = DuckDB(database.connection.cursor())
        with session.connection:
            if self.dialect == "duckdb":
                return session.execute(self.text)
            session.execute(SETUP)
            self._run_block(self.nodes, session)
            return self._last_value

    def _run_block(self, nodes: list[Node], session: DuckDB) -> bool:
        """False if a BREAK ended it."""
        for node in nodes:
            if isinstance(node, Break):
                return False
            if isinstance(node, Raise):
                raise RunError(self._text_of(node.message, session))
            if isinstance(node, Reraise):
                raise self._caught[-1] if self._caught else RunError("RAISE is outside a handler.")
            if isinstance(node, Dynamic):
                block = node.read(self._text_of(node.value, session), node.value.line)
                self._run_block(block, session)
            elif isinstance(node, IfNoSchema):
                if not self._has_schema(node.schema, session):
                    self._run_block(node.body, session)
            elif isinstance(node, Catch):
                self._catch(node, session)
            elif isinstance(node, Assign):
                self._assign(node, session)
            elif isinstance(node, Swap):
                _swap(node, session)
            elif isinstance(node, Attempt):
                self._attempt(node, session)
            elif not isinstance(node, Branch):
                self._execute(node, session)
            elif node.repeats:
                self._repeat(node, session)
                self._bind_skipped(node, session)
            else:
                taken = node.body if self._execute(node.condition, session) else node.otherwise
                if not self._run_block(taken, session):
                    return False
        return True

    def _has_schema(self, name: str, session: DuckDB) -> bool:
        """In any case of its letters, as DuckDB will find it when the script publishes."""
        query = "SELECT schema_name FROM duckdb_schemas() WHERE database_name = current_database()"
        return name.lower() in (row["schema_name"].lower() for row in session.fetch(query))

    def _attempt(self, node: Attempt, session: DuckDB) -> None:
        try:
            self._run_block(node.body, session)
        except RunError:
            with suppress(RunError):
                session.execute("ROLLBACK")
            self._run_block(node.clean_up, session)
            raise

    def _catch(self, node: Catch, session: DuckDB) -> None:
        try:
            self._run_block(node.body, session)
        except RunError as error:
            self._caught.append(error)
            try:
                self._remember(error, session)
                self._run_block(node.handler, session)
            finally:
                self._caught.pop()

    def _remember(self, error: RunError, session: DuckDB) -> None:
        # A failed transaction takes no statement until the handler has rolled it back.
        with suppress(duckdb.Error):
            session.connection.execute(f"SET VARIABLE {ERROR_MESSAGE} = ?", [str(error)])

    def _text_of(self, value: str | Sql, session: DuckDB) -> str:
        if isinstance(value, str):
            return value
        self._assign(Assign("raised", value), session)
        return str(session.fetch("SELECT getvariable('raised') AS message")[0]["message"])

    def _repeat(self, loop: Branch, session: DuckDB) -> None:
        for _ in range(MAX_ROUNDS):
            if not (self._execute(loop.condition, session) and self._run_block(loop.body, session)):
                return
        raise RunError(f"line {loop.condition.line}: this loop does not end.")

    def _bind_skipped(self, loop: Branch, session: DuckDB) -> None:
        """Binding finds a fixed-point division, also in a step that the sample does not reach."""
        for sql in all_sql(loop.body) if self.dialect == "snowflake" else ():
            if isinstance(sql.tree, exp.Insert) and sql not in self._reached:
                rows = replace(sql, text=f"EXPLAIN {sql.text}", tree=sql.tree.expression)
                self._execute(rows, session, "EXPLAIN {}")
                self._reached.add(sql)

    def _assign(self, node: Assign, session: DuckDB) -> None:
        self._execute(node.value, session, f"SET VARIABLE {session.quote(node.variable)} = ({{}})")
        if node.value.tree.sql() == "SELECT NULL":
            self._variables.discard(node.variable)
        else:
            self._variables.add(node.variable)

    def _execute(self, sql: Sql, session: DuckDB, frame: str = "{}") -> bool:
        """True if the statement returned a row."""
        self._reached.add(sql)
        variables = frozenset(name for name in self._variables if name in sql.text)
        try:
            for statement in translate(sql, variables):
                rows = session.fetch(frame.format(statement), limit=1)
            if self.dialect == "tsql":
                check_table_size(sql, session)
        except RunError as error:
            # Outside a transaction, Snowflake's ROLLBACK does nothing.
            if isinstance(sql.tree, exp.Rollback) and self.dialect == "snowflake":
                return False
            raise RunError(f"line {sql.line}: {without_macros(str(error))}") from None
        self._last_value = rows[0][rows.columns[0]] if rows else None
        return bool(rows)


def _swap(node: Swap, session: DuckDB) -> None:
    aside = f"{node.first}_aside"
    for old, new in ((node.first, aside), (node.second, node.first), (aside, node.second)):
        session.execute(f"ALTER TABLE {old} RENAME TO {new}")
