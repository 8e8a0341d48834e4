"""PostgreSQL, through psycopg."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, ClassVar

from sqlgen.engines.base import Server
from sqlgen.engines.urls import DatabaseUrl
from sqlgen.errors import UsageError


class Postgres(Server):
    dialect = "postgres"
    names_keep_case = True
    sample_types: ClassVar[dict[str, str]] = {
        **{name: name for name in ("BIGINT", "INTEGER", "BOOLEAN", "DATE", "TIMESTAMP")},
        "DOUBLE": "DOUBLE PRECISION",
        "VARCHAR": "TEXT",
    }
    readable: ClassVar[dict[str, str]] = {
        "money": "CAST({0} AS NUMERIC)",
        # Python has no date for infinity.
        **dict.fromkeys(
            ("date", "timestamp", "timestamptz"),
            "CASE WHEN {0} BETWEEN '0001-01-02' AND '9999-12-31' THEN CAST({0} AS TIMESTAMP) END",
        ),
    }

    def __init__(self, url: DatabaseUrl) -> None:
        try:
            import psycopg
        except ImportError:
            raise UsageError(
                "Postgres needs the psycopg driver: pip install 'psycopg[binary]'"
            ) from None
        self.url = url
        self.driver_error = psycopg.Error
        with self.connecting():
            self.connection = psycopg.connect(
                "postgresql://" + url.text.partition("://")[2],
                autocommit=True,
                client_encoding="utf8",
            )
        # So that the server also stops for a client that was killed. Older ones lack the setting.
        with suppress(psycopg.Error):
            self.connection.execute("SET client_connection_check_interval = '1s'")

    def create_table(self, table: Sequence[str], types: dict[str, str], rows: list[Any]) -> None:
        name = self.quote(*table)
        with self.errors(), self.connection.transaction(), self.connection.cursor() as cursor:
            if len(table) > 1:
                # CREATE SCHEMA IF NOT EXISTS needs its privilege even when the schema exists.
                cursor.execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [table[-2]])
                if not cursor.fetchall():
                    cursor.execute(f"CREATE SCHEMA {self.quote(table[-2])}")
            cursor.execute(f"CREATE TABLE {name} ({self.column_definitions(types)})")
            with cursor.copy(f"COPY {name} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            cursor.execute(f"ANALYZE {name}")

    def column_types(self, *table: str) -> dict[str, str]:
        with self.errors():
            columns = self._query(f"SELECT * FROM {self.quote(*table)} LIMIT 0").description
            query = """
                SELECT oid, CASE typcategory WHEN 'E' THEN 'enum' WHEN 'S' THEN 'text'
                  WHEN 'A' THEN 'array' ELSE typname::TEXT END
                FROM pg_type WHERE oid::BIGINT = ANY(%s)"""
            names = dict(self.connection.execute(query, [[c.type_code for c in columns]]))
        return {column.name: names[column.type_code] for column in columns}

    def writable_schemas(self) -> list[str] | None:
        rows = self.fetch("""
            SELECT nspname, nspname = current_schema() AS is_default FROM pg_namespace
            WHERE has_schema_privilege(oid, 'CREATE') AND has_schema_privilege(oid, 'USAGE')
              AND nspname !~ '^(pg_|information_schema$)'
            ORDER BY pg_get_userbyid(nspowner) <> current_user, nspname""")
        return None if any(row["is_default"] for row in rows) else [r["nspname"] for r in rows]

    def _execute(self, script: str) -> list[Any]:
        cursor = self.connection.execute(script)
        while cursor.nextset():
            pass
        return list(cursor) if cursor.description else []

    def _query(self, query: str) -> Any:
        return self.connection.execute(query)

    def _roll_back(self) -> None:
        with suppress(self.driver_error):
            self.connection.rollback()

    def _reason(self, error: Exception) -> str:
        diagnostic = getattr(error, "diag", None)
        return (diagnostic and diagnostic.message_primary) or str(error).strip()
