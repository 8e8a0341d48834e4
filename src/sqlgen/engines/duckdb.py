"""DuckDB: embedded, in a file, or on a connection that the caller owns."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import duckdb

from sqlgen.engines.base import Engine
from sqlgen.errors import RunError


class DuckDB(Engine):
    dialect = "duckdb"
    driver_error = duckdb.Error
    connection: duckdb.DuckDBPyConnection
    readable: ClassVar[dict[str, str]] = {"TIMESTAMP WITH TIME ZONE": "CAST({0} AS TIMESTAMP)"}

    def __init__(
        self, database: Path | duckdb.DuckDBPyConnection | None = None, read_only: bool = False
    ) -> None:
        self._borrowed = isinstance(database, duckdb.DuckDBPyConnection)
        with self.errors():
            if isinstance(database, duckdb.DuckDBPyConnection):
                self.connection = database
                self._refuse_open_transaction()
            else:
                self.connection = duckdb.connect(database or ":memory:", read_only)
                # It would be drawn on standard output, in the middle of the results.
                self.connection.execute("SET enable_progress_bar = false")

    def create_schema_of(self, table: tuple[str, ...]) -> None:
        if len(table) > 1:
            self.execute(f"CREATE SCHEMA IF NOT EXISTS {self.quote(*table[:-1])}")

    def column_types(self, *table: str) -> dict[str, str]:
        described = self.fetch(f"DESCRIBE {self.quote(*table)}")
        return {row["column_name"]: row["column_type"] for row in described}

    def close(self) -> None:
        if not self._borrowed:
            super().close()

    def _refuse_open_transaction(self) -> None:
        """The script's BEGIN would fail, and take the caller's uncommitted work with it."""
        first, second = (self.connection.execute("SELECT txid_current()").fetchall() for _ in "12")
        if first == second:
            raise RunError("The connection is inside a transaction. Commit it first.")

    def _split(self, script: str) -> list[str]:
        return [statement.query for statement in self.connection.extract_statements(script)]

    def _execute(self, script: str) -> list[Any]:
        # A script of nothing but comments has no result.
        result = self.connection.execute(script)
        return result.fetchall() if result else []

    def _query(self, query: str) -> Any:
        return self.connection.execute(query)

    def _roll_back(self) -> None:
        with suppress(duckdb.Error):
            self.connection.execute("ROLLBACK")

    def _describe(self, error: Exception) -> str:
        message = re.sub(r"\s*\n+LINE \d+:.*", "", str(error), flags=re.DOTALL)
        return message.removeprefix("Invalid Input Error: ")
