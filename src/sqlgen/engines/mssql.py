"""SQL Server, through mssql-python."""

import re
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any, ClassVar
from urllib.parse import unquote, unquote_plus, urlsplit

from sqlglot import exp

from sqlgen.engines.base import Server
from sqlgen.engines.cancelling import run_cancellably
from sqlgen.engines.urls import DatabaseUrl
from sqlgen.errors import UsageError

_LOGIN_SECONDS = 30
_TIMEOUT_OPTION = re.compile(r"(login|connect|connection)?[ _]?timeout", re.IGNORECASE)
_DRIVER_TAGS = re.compile(r"^(\[(Microsoft|ODBC [^]]*|SQL Server)\])+")
_MAX_TEXT = 4000


class SqlServer(Server):
    dialect = "tsql"
    limited = "SELECT TOP {count} {items} FROM {table}"
    row_count = "COUNT_BIG(*)"
    row_number = "ROW_NUMBER() OVER (ORDER BY (SELECT NULL))"
    sample_types: ClassVar[dict[str, str]] = {
        **{name: name for name in ("BIGINT", "INTEGER", "DATE")},
        "BOOLEAN": "BIT",
        "DOUBLE": "FLOAT",
        "TIMESTAMP": "DATETIME2",
        "VARCHAR": f"NVARCHAR({_MAX_TEXT})",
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
        self._parameter_types = {
            "BIGINT": (mssql_python.SQL_BIGINT, 0, 0),
            "INTEGER": (mssql_python.SQL_INTEGER, 0, 0),
            "BOOLEAN": (mssql_python.SQL_BIT, 0, 0),
            "DOUBLE": (mssql_python.SQL_DOUBLE, 0, 0),
            "DATE": (mssql_python.SQL_TYPE_DATE, 10, 0),
            "TIMESTAMP": (mssql_python.SQL_TYPE_TIMESTAMP, 26, 6),
            "VARCHAR": (mssql_python.SQL_WVARCHAR, _MAX_TEXT, 0),
        }
        options, timeout = _options(url)
        with self.connecting():
            self.connection = mssql_python.connect(
                _connection_string(options), autocommit=True, timeout=timeout
            )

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
            with self.errors(), self._rolled_back_on_failure():
                cursor, marks = self.connection.cursor(), ", ".join("?" * len(types))
                # Left to guess, the driver sends all text as varchar if the longest is ASCII.
                cursor.setinputsizes([self._parameter_types[kind] for kind in types.values()])
                cursor.executemany(f"INSERT INTO {name} VALUES ({marks})", rows)
        self.execute("COMMIT TRANSACTION;")

    def column_types(self, *table: str) -> dict[str, str]:
        with self.errors():
            cursor = self._query(f"SELECT TOP 0 * FROM {self.quote(*table)}")
            types = {name: kind.__name__ for name, kind, *_ in cursor.description}
            cursor.fetchall()
        return types

    def writable_schemas(self) -> list[str] | None:
        rows = self.fetch("""
            SELECT name, CASE WHEN name = SCHEMA_NAME() THEN 1 ELSE 0 END AS is_default
            FROM sys.schemas
            WHERE HAS_PERMS_BY_NAME(QUOTENAME(name), 'SCHEMA', 'ALTER') = 1
              AND name NOT IN ('sys', 'INFORMATION_SCHEMA', 'guest') AND name NOT LIKE 'db[_]%'
            ORDER BY name""")
        return None if any(row["is_default"] for row in rows) else [row["name"] for row in rows]

    def _execute(self, script: str) -> list[Any]:
        session = self._query("SELECT @@SPID").fetchall()[0][0]
        cursor = self.connection.cursor()

        def kill() -> None:
            """Babelfish hears no cancel while a batch runs."""
            with closing(SqlServer(self.url)) as other:
                other._query(f"KILL {session}")

        def work() -> list[Any]:
            cursor.execute(script, use_prepare=False)
            # An error in a later statement of the batch surfaces only when its turn is read.
            while True:
                rows = list(cursor.fetchall()) if cursor.description else []
                if not cursor.nextset():
                    return rows

        # The driver has no public way to cancel.
        return run_cancellably(work, lambda: cursor.hstmt._cancel(), kill)

    def _query(self, query: str) -> Any:
        cursor = self.connection.cursor()
        # A prepared batch would take a ? in a name for a parameter.
        cursor.execute(query, use_prepare=False)
        return cursor

    def _roll_back(self) -> None:
        with suppress(self.driver_error):
            self._query("IF @@TRANCOUNT > 0 ROLLBACK TRANSACTION;")

    def _reason(self, error: Exception) -> str:
        """The server's own words. The driver calls every THROW a syntax error."""
        message = getattr(error, "ddbc_error", None) or str(error)
        return _DRIVER_TAGS.sub("", message)


def _options(url: DatabaseUrl) -> tuple[dict[str, str], int]:
    """mssql://user:password@host:port/database?Option=value, and the seconds to wait for it."""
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
    }
    timeout = _LOGIN_SECONDS
    for pair in parts.query.split("&"):
        written, _, value = pair.partition("=")
        key = unquote_plus(written)
        if _TIMEOUT_OPTION.fullmatch(key):
            if not re.fullmatch(r"[0-9]{1,6}", value):
                raise UsageError(f"In the database URL, {key} is a whole number of seconds.")
            timeout = int(value)
        elif value:
            is_password = key.lower() in ("pwd", "password")
            options[key] = unquote(value) if is_password else unquote_plus(value)
    return options, timeout


def _connection_string(options: dict[str, str]) -> str:
    braced = {key: "{" + value.replace("}", "}}") + "}" for key, value in options.items() if value}
    return ";".join(f"{key}={value}" for key, value in braced.items())


def _string(text: str) -> str:
    return exp.National(this=text).sql("tsql")
