"""SQL Server, through mssql-python."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, ClassVar
from urllib.parse import parse_qsl, unquote, urlsplit

from sqlglot import exp

from sqlgen.engines.base import Server
from sqlgen.engines.urls import DatabaseUrl
from sqlgen.errors import RunError, UsageError


class SqlServer(Server):
    dialect = "tsql"
    sample_types: ClassVar[dict[str, str]] = {
        **{name: name for name in ("BIGINT", "INTEGER", "DATE")},
        "BOOLEAN": "BIT",
        "DOUBLE": "FLOAT",
        "TIMESTAMP": "DATETIME2",
        "VARCHAR": "NVARCHAR(4000)",
    }

    def __init__(self, url: DatabaseUrl) -> None:
        try:
            import mssql_python
        except ImportError as error:
            raise UsageError(
                f"SQL Server needs the mssql-python driver: pip install mssql-python ({error})"
            ) from None
        self.url = url
        self.driver_error = mssql_python.Error
        try:
            self.connection = mssql_python.connect(connection_string(url), autocommit=True)
        except UsageError:
            raise
        # The driver reports bad options and missing libraries outside its own Error class.
        except Exception as error:
            raise RunError(self._describe(error)) from None

    def create_table(self, table: Sequence[str], types: dict[str, str], rows: list[Any]) -> None:
        name = self.quote(*table)
        create = f"CREATE TABLE {name} ({self.column_definitions(types)});"
        if len(table) > 1:
            schema, statement = (
                _string(table[-2]),
                _string(f"CREATE SCHEMA {self.quote(table[-2])}"),
            )
            create = f"IF SCHEMA_ID({schema}) IS NULL EXEC ({statement}); {create}"
        self.execute(f"SET XACT_ABORT ON; BEGIN TRANSACTION; {create}")
        if rows:
            # If this fails, closing the connection rolls the table back.
            with self.errors():
                marks = ", ".join("?" * len(types))
                self.connection.cursor().executemany(f"INSERT INTO {name} VALUES ({marks})", rows)
        self.execute("COMMIT TRANSACTION;")

    def _execute(self, script: str) -> None:
        cursor = self._query(script)
        # An error in a later statement of the batch surfaces only when its turn is read.
        while cursor.nextset():
            pass

    def _query(self, query: str) -> Any:
        cursor = self.connection.cursor()
        # A prepared batch would take a ? in a name for a parameter.
        cursor.execute(query, use_prepare=False)
        return cursor

    def _roll_back(self) -> None:
        with suppress(self.driver_error):
            self._query("IF @@TRANCOUNT > 0 ROLLBACK TRANSACTION;")

    def _describe(self, error: Exception) -> str:
        return self.url.redact(str(error))


def connection_string(url: DatabaseUrl) -> str:
    """mssql://user:password@host:port/database?Option=value, as the driver wants it."""
    try:
        parts = urlsplit(url.text)
        host, port = unquote(parts.hostname or ""), parts.port
    except ValueError:
        host, port = "", None
    if not host:
        raise UsageError("Write the SQL Server URL as mssql://user:password@host:port/database.")
    options = {
        "Server": f"{host},{port}" if port else host,
        "Database": unquote(parts.path.lstrip("/")),
        "UID": unquote(parts.username or ""),
        "PWD": unquote(parts.password or ""),
        **dict(parse_qsl(parts.query)),
    }
    braced = {key: "{" + value.replace("}", "}}") + "}" for key, value in options.items() if value}
    return ";".join(f"{key}={value}" for key, value in braced.items())


def _string(text: str) -> str:
    return exp.National(this=text).sql("tsql")
