"""What running a script needs from a database."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

from sqlglot import exp

from sqlgen.engines.cancelling import termination_as_interrupt
from sqlgen.errors import RunError
from sqlgen.table import Table

# Told how many statements have run, and how many there are.
Progress = Callable[[int, int], None]


class Engine(ABC):
    dialect: ClassVar[str]
    names_keep_case: ClassVar[bool] = False
    limited: ClassVar[str] = "SELECT {items} FROM {table} LIMIT {count}"
    # How to select a column of these types, so that the driver gives a plain value.
    readable: ClassVar[dict[str, str]] = {}

    # A database that was made for this run, and so holds no table yet.
    is_scratch = False
    connection: Any
    driver_error: type[Exception]

    def execute(self, script: str, progress: Progress | None = None) -> Any:
        """Run a whole script, and return the value that its last statement selects, if any.

        If it fails, the connection is left usable.
        """
        rows: Sequence[Any] = ()
        with termination_as_interrupt(), self.errors(), self._rolled_back_on_failure():
            parts = self._split(script) if progress else [script]
            for done, part in enumerate(parts, 1):
                rows = self._execute(part)
                if progress and len(parts) > 1:
                    progress(done, len(parts))
        return rows[0][0] if rows else None

    def prepare_scratch(self, schema: str | None) -> None:
        """A database that was made for this run lacks even the outputs' schema."""
        if self.is_scratch and schema:
            self.execute(f"CREATE SCHEMA {self.quote(schema)}")

    def fetch(self, query: str, limit: int | None = None) -> Table:
        with self.errors():
            cursor = self._query(query)
            columns = [column[0] for column in cursor.description]
            rows = cursor.fetchall() if limit is None else cursor.fetchmany(limit)
            return Table(columns, rows)

    def columns(self, table: Sequence[str]) -> list[str] | None:
        """None if the table cannot be read."""
        try:
            return self.fetch(f"SELECT * FROM {self.quote(*table)} WHERE 1 = 0").columns
        except RunError:
            return None

    def first_rows(self, table: Sequence[str], values: Sequence[str], count: int) -> list[Any]:
        """The server itself stops after `count`, whatever the table's size."""
        items = ", ".join(f"{value} AS v{place}" for place, value in enumerate(values))
        query = self.limited.format(items=items, table=self.quote(*table), count=count)
        return [list(row.values()) for row in self.fetch(query)]

    def writable_schemas(self) -> list[str] | None:
        """Where this user may create tables. None if a table without a schema would do."""
        return None

    def quote(self, *parts: str) -> str:
        return ".".join(exp.to_identifier(part, quoted=True).sql(self.dialect) for part in parts)

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except self.driver_error as error:
            raise RunError(self._describe(error)) from None

    @contextmanager
    def _rolled_back_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._roll_back()
            raise

    def _split(self, script: str) -> list[str]:
        """The parts that can be sent one by one. A server gets its script whole."""
        return [script]

    @abstractmethod
    def column_types(self, *table: str) -> dict[str, str]:
        """By the engine's own names for them, or its driver's."""

    @abstractmethod
    def _execute(self, script: str) -> Sequence[Any]:
        """The rows of the last statement."""

    @abstractmethod
    def _query(self, query: str) -> Any:
        """A DB-API cursor on the query's rows, unless `fetch` is overridden."""

    @abstractmethod
    def _roll_back(self) -> None: ...

    @abstractmethod
    def _describe(self, error: Exception) -> str: ...


class Server(Engine):
    """An engine that cannot read the sample files itself."""

    # The column types for a sample, by their names in DuckDB.
    sample_types: ClassVar[dict[str, str]]

    def column_definitions(self, types: dict[str, str]) -> str:
        return ", ".join(f"{self.quote(c)} {self.sample_types[t]}" for c, t in types.items())

    @abstractmethod
    def create_table(self, table: Sequence[str], types: dict[str, str], rows: list[Any]) -> None:
        """Create and fill a table, or leave none."""
