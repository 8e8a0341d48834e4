"""Spark: a server through Spark Connect, or a local session."""

import logging
import os
import re
import socket
import sys
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, ClassVar
from urllib.parse import urlsplit

from sqlgen.engines.base import Server
from sqlgen.engines.cancelling import run_cancellably
from sqlgen.engines.urls import DatabaseUrl
from sqlgen.errors import RunError, UsageError
from sqlgen.table import Table

LOCAL = "spark://local"
_CONNECT_PORT = 15002
_LOOPBACK = "127.0.0.1"
_REMOTE_MARK = "SPARK_CONNECT_MODE_ENABLED"


class Spark(Server):
    dialect = "spark"
    # A window would move every row to one partition.
    row_number = "monotonically_increasing_id()"
    sample_types: ClassVar[dict[str, str]] = {
        **{name: name for name in ("BIGINT", "INTEGER", "BOOLEAN", "DATE", "DOUBLE")},
        "TIMESTAMP": "TIMESTAMP_NTZ",
        "VARCHAR": "STRING",
    }

    def __init__(self, url: DatabaseUrl) -> None:
        if url.scheme == "spark" and url.text.rstrip("/") != LOCAL:
            raise UsageError(f"Write {LOCAL}, or sc://host:port for a Spark Connect server.")
        try:
            from pyspark.errors import PySparkException
        except ImportError:
            raise UsageError("Spark needs its client: pip install 'pyspark[connect]'") from None
        self.url, self.driver_error = url, PySparkException
        self._cleanup = ExitStack()
        # The client logs each error as JSON, with its stack, before raising it.
        for name in ("SQLQueryContextLogger", "DataFrameQueryContextLogger"):
            logging.getLogger(name).disabled = True
        with self.connecting():
            self.connection = self._start() if url.scheme == "spark" else self._connect()

    def fetch(self, query: str, limit: int | None = None) -> Table:
        with self.errors():
            rows = self._query(query)
            return Table(rows.columns, rows.collect() if limit is None else rows.take(limit))

    def create_table(self, table: Sequence[str], types: dict[str, str], rows: list[Any]) -> None:
        if len(table) > 1:
            self.execute(f"CREATE SCHEMA IF NOT EXISTS {self.quote(*table[:-1])}")
        with self.errors():
            frame = self.connection.createDataFrame(rows, self.column_definitions(types))
            frame.write.saveAsTable(self.quote(*table))

    def column_types(self, *table: str) -> dict[str, str]:
        with self.errors():
            return dict(self._query(f"SELECT * FROM {self.quote(*table)}").dtypes)

    def close(self) -> None:
        self._cleanup.close()

    def _start(self) -> Any:
        """The process's own session if it has one, or else a new one that leaves nothing behind."""
        from pyspark.sql import SparkSession

        if session := SparkSession.getActiveSession():
            return session
        self.is_scratch = True
        os.environ["SPARK_LOCAL_IP"] = _LOOPBACK
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        warehouse = self._cleanup.enter_context(tempfile.TemporaryDirectory())
        try:
            session = SparkSession.builder.config(map=local_settings(warehouse)).getOrCreate()
        except self.driver_error:
            raise RunError("Spark did not start. It needs Java 17 or later on the path.") from None
        self._cleanup.callback(session.stop)
        return session

    def _connect(self) -> Any:
        from pyspark.sql import SparkSession

        # The client would go on trying for ten minutes.
        try:
            address = urlsplit(self.url.text)
            place = (address.hostname or "", address.port or _CONNECT_PORT)
            if not place[0] or re.search("[;@]", address.netloc):
                raise ValueError
            socket.create_connection(place, timeout=20).close()
        except ValueError:
            raise UsageError(
                "Write the Spark Connect URL as sc://host:port/;option=value."
            ) from None
        except OSError as error:
            raise RunError(f"Cannot reach Spark at {place[0]}:{place[1]}: {error}.") from None
        # The client marks the whole process as remote, after which no local session would start.
        if _REMOTE_MARK not in os.environ:
            self._cleanup.callback(os.environ.pop, _REMOTE_MARK, "")
        session = SparkSession.builder.remote(self.url.text).create()
        self._cleanup.callback(session.stop)
        # The URL's options are first sent with a request, and may be refused only then.
        session.sql("SELECT 1")
        return session

    def _execute(self, script: str) -> list[Any]:
        tag = f"sqlgen-{uuid.uuid4()}"
        add, remove, cancel = self._tagging()

        def work() -> list[Any]:
            add(tag)
            try:
                return list(self._query(script).collect())
            finally:
                remove(tag)

        return run_cancellably(work, lambda: cancel(tag))

    def _tagging(self) -> tuple[Any, Any, Any]:
        """A local session's own tags can be cancelled only by the thread that added them."""
        session = self.connection
        if hasattr(session, "_jsc"):
            context = session.sparkContext
            return context.addJobTag, context.removeJobTag, context.cancelJobsWithTag
        return session.addTag, session.removeTag, session.interruptTag

    def _query(self, query: str) -> Any:
        return self.connection.sql(query)

    def _roll_back(self) -> None:
        """There is no transaction. A script cleans up after itself."""

    def _reason(self, error: Exception) -> str:
        message = re.split(r"\s*(SQLSTATE:|JVM stacktrace:)", str(error).strip())[0]
        return message.removeprefix("[USER_RAISED_EXCEPTION] ")


def local_settings(warehouse: str) -> dict[str, Any]:
    """A session that listens on loopback only, and is tuned for many small statements."""
    return {
        "spark.master": "local[*]",
        "spark.driver.host": _LOOPBACK,
        "spark.driver.bindAddress": _LOOPBACK,
        "spark.driver.memory": "2g",
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
        "spark.log.level": "OFF",
        "spark.sql.warehouse.dir": warehouse,
        "spark.sql.shuffle.partitions": os.cpu_count() or 1,
    }
