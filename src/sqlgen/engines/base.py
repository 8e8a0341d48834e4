"""What running a script needs from a database."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

from sqlglot import exp

from sqlgen.engines.cancelling import termination_as_interrupt
from sqlgen.engines.urls import DatabaseUrl
from sqlgen.errors import RunError, UsageError
from sqlgen.table import Table

# Told how many statements have run, and how many there are.
Progress = Callable[[int, int], None]

# Neighbouring rows show a table's spacing in time, so a sample takes them in runs of this many.
_RUN = 10
# A prime, and its golden section, whose multiples spread evenly and follow no period of the rows.
_PRIME, _GOLDEN = 2_147_483_647, 1_327_217_885


class Engine(ABC):
    dialect: ClassVar[str]
    names_keep_case: ClassVar[bool] = False
    limited: ClassVar[str] = "SELECT {items} FROM {table} LIMIT {count}"
    row_count: ClassVar[str] = "COUNT(*)"
    row_number: ClassVar[str] = "ROW_NUMBER() OVER ()"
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
        return self._rows(_numbered(values), self.quote(*table), count)

    def spread_rows(
        self, table: Sequence[str], values: Sequence[str], count: int
    ) -> tuple[list[Any], int]:
        """Up to `count` rows from across a table, however it is sorted, and the number of all.

        TABLESAMPLE would spare the scans, but it takes no view and differs from run to run.
        """
        name = self.quote(*table)
        [[n_all]] = self._rows(f"{self.row_count} AS n", name, 1)
        if n_all <= count:
            return self.first_rows(table, values, count), n_all
        rows = f"(SELECT {_numbered(values)}, {self.row_number} AS n FROM {name}) AS numbered"
        # A little under the share that is wanted, so that the limit does not cut the last rows.
        bound = int(0.98 * count / n_all * _PRIME)
        # Engines divide integers differently, so the run's first row is divided modulo the prime.
        step = _GOLDEN * pow(_RUN, -1, _PRIME) % _PRIME
        is_drawn = f"(n - n % {_RUN}) % {_PRIME} * {step} % {_PRIME} < {bound}"
        items = ", ".join(f"v{place}" for place in range(len(values)))
        return self._rows(items, f"{rows} WHERE {is_drawn}", count), n_all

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

    def _rows(self, items: str, table: str, count: int) -> list[Any]:
        query = self.limited.format(items=items, table=table, count=count)
        return [list(row.values()) for row in self.fetch(query)]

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


def _numbered(values: Sequence[str]) -> str:
    return ", ".join(f"{value} AS v{place}" for place, value in enumerate(values))


class Server(Engine):
    """An engine that cannot read the sample files itself."""

    # The column types for a sample, by their names in DuckDB.
    sample_types: ClassVar[dict[str, str]]

    url: DatabaseUrl

    def close(self) -> None:
        """A connection that was lost or killed must not hide what ended the run."""
        with suppress(self.driver_error):
            super().close()

    @contextmanager
    def connecting(self) -> Iterator[None]:
        """Drivers report a bad URL or a missing library outside their own class of errors."""
        try:
            yield
        except UsageError:
            raise
        except Exception as error:
            raise RunError(self.url.failure(self._reason(error))) from None

    def _describe(self, error: Exception) -> str:
        return self.url.redact(self._reason(error))

    @abstractmethod
    def _reason(self, error: Exception) -> str:
        """It may hold the password."""

    def column_definitions(self, types: dict[str, str]) -> str:
        return ", ".join(f"{self.quote(c)} {self.sample_types[t]}" for c, t in types.items())

    @abstractmethod
    def create_table(self, table: Sequence[str], types: dict[str, str], rows: list[Any]) -> None:
        """Create and fill a table, or leave none."""
