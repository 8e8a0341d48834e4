"""No part of a password reaches a message, whatever it holds and wherever the URL has it."""

import random
import sys
import traceback
from contextlib import closing
from unittest.mock import MagicMock
from urllib.parse import quote

import pytest

import sqlgen
from sqlgen.engines import connect

MARKS = [*"&&&;;==@/?#:%+ ,'\"\\[]{}$\n\té", "%zz", "%00", "%ff", "%26", "&port=", ";token="]
# No message has these letters of its own.
WORDS = ["Qzx", "zqJ7", "7jq", "XQ9z"]
FORMS = [
    "postgresql://me:{password}@/db?host={folder}",
    "postgresql://me@/db?host={folder}&password={password}",
    "postgres:///db?host={folder}&sslpassword={password}&user=me",
    "postgresql:/me:{password}@/db",
    "host={folder} password={password}",
    "mssql://me:{password}@localhost/db",
    "mssql://localhost/db?UID=me&PWD={password}",
    "mssql://localhost:1433;user=me;password={password}",
    "sc://localhost/;token={password}",
    "sc://localhost/;token={password};use_ssl=true",
    "sc://localhost;token={password}",
    "sc://me:{password}@localhost",
    "spark://local?token={password}",
]


def passwords(count):
    pick = random.Random(1)
    for _ in range(count):
        parts = [pick.choice(pick.choice([MARKS, WORDS])) for _ in range(pick.randint(1, 6))]
        yield pick.choice(WORDS) + "".join(parts)


@pytest.fixture
def talkative_drivers(monkeypatch):
    """Stand-ins that open no connection, and quote all that they were given."""

    def refuse(text, *_, **__):
        raise ValueError(f"Cannot use {text}, that is {text!r}.")

    spark = MagicMock()
    spark.SparkSession.builder.remote = refuse
    for name in ("pyspark", "pyspark.sql", "pyspark.errors"):
        monkeypatch.setitem(sys.modules, name, spark)
    monkeypatch.setitem(sys.modules, "mssql_python", MagicMock(connect=refuse))
    monkeypatch.setattr("socket.create_connection", MagicMock())


@pytest.mark.usefixtures("talkative_drivers")
@pytest.mark.parametrize("form", FORMS)
def test_no_part_of_any_password_is_shown(form, tmp_path):
    """Postgres's is the real driver, on a folder that has no socket."""
    for password in passwords(150):
        with pytest.raises(sqlgen.SqlgenError) as caught:
            connect(form.format(password=password, folder=tmp_path))
        shown = "".join(traceback.format_exception(caught.value, limit=0)).lower()
        shown = shown.replace(str(tmp_path).lower(), "")
        assert not any(word.lower() in shown for word in WORDS), password


@pytest.mark.parametrize("after", ["", "&sslmode=disable"])
def test_the_reason_is_shown_where_that_is_safe(after, tmp_path):
    with pytest.raises(sqlgen.RunError, match="No such file or directory"):
        connect(f"postgresql:///db?host={tmp_path}&password=a%26b;c{after}")


@pytest.mark.parametrize(
    ("written", "meant"), [(quote("a&@/ é%"), "a&@/ é%"), ("a+b=c;%zz", "a+b=c;%zz")]
)
def test_the_driver_gets_the_password_that_was_meant(postgres, written, meant):
    written = written.replace("/", "%2F")
    for url in (f"{postgres.url}&password={written}", postgres.url.replace("@", f":{written}@")):
        with closing(connect(url)) as engine:
            assert engine.connection.info.password == meant
