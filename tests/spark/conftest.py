import socket
import uuid

import pytest

from sqlgen.engines import connect
from sqlgen.engines.spark import LOCAL, local_settings
from tests.support.targets import Target, typed_rows


class RealSpark(Target):
    """A new schema in the test session."""

    dialect = "spark"

    def __init__(self):
        self.engine = connect(LOCAL)
        self.schema = f"test_{uuid.uuid4().hex}"
        self.sql(f"CREATE SCHEMA {self.schema}")
        self.sql(f"USE {self.schema}")

    def add(self, name, columns):
        self.sql(f"DROP TABLE IF EXISTS {name}")
        self.engine.create_table([name], *typed_rows(columns))

    def tables(self):
        return {row["tableName"] for row in self.engine.fetch("SHOW TABLES")}


@pytest.fixture(scope="session")
def connect_url(tmp_path_factory):
    """Starts a local session that is also a Spark Connect server, on loopback."""
    with pytest.MonkeyPatch.context() as patch:
        from pyspark.sql import SparkSession

        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        settings = local_settings(str(tmp_path_factory.mktemp("warehouse"))) | {
            "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
            "spark.connect.grpc.binding.address": "127.0.0.1",
            "spark.connect.grpc.binding.port": port,
        }
        session = SparkSession.builder.config(map=settings).getOrCreate()
    yield f"sc://127.0.0.1:{port}"
    session.stop()


@pytest.fixture
def spark(connect_url):
    return RealSpark()
