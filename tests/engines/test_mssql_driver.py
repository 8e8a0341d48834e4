"""What is asked of SQL Server's driver, on a stand-in for it."""

import _thread
import sys
import threading
from contextlib import closing
from unittest.mock import MagicMock

import pytest

import sqlgen
from sqlgen.engines import connect

URL = "mssql://me:hunter2@localhost/sales"


@pytest.fixture
def driver(monkeypatch):
    stand_in = MagicMock(Error=type("Error", (Exception,), {}))
    stand_in.connect.return_value.cursor.return_value.nextset.return_value = False
    monkeypatch.setitem(sys.modules, "mssql_python", stand_in)
    return stand_in


@pytest.fixture
def cursor(driver):
    return driver.connect.return_value.cursor.return_value


def test_a_url_becomes_a_connection_string(driver):
    connect("mssql://me:p%3Bw%7D@localhost:1444/sales?TrustServerCertificate=yes")
    expected = "Server={localhost,1444};Database={sales};UID={me};PWD={p;w}}};"
    driver.connect.assert_called_once_with(
        expected + "TrustServerCertificate={yes}", autocommit=True, timeout=30
    )


@pytest.mark.parametrize("url", ["mssql://me:a+b%2B@localhost", "mssql://me@localhost?PWD=a+b%2B"])
def test_a_plus_in_a_password_stays_a_plus(driver, url):
    connect(url)
    assert driver.connect.call_args.args == ("Server={localhost};UID={me};PWD={a+b+}",)


@pytest.mark.parametrize("option", ["timeout", "LoginTimeout", "Connection+Timeout"])
def test_the_login_timeout_is_no_keyword_of_the_string(driver, option):
    connect(f"mssql://localhost?{option}=5")
    driver.connect.assert_called_once_with("Server={localhost}", autocommit=True, timeout=5)
    with pytest.raises(sqlgen.UsageError, match="whole number of seconds"):
        connect(f"mssql://localhost?{option}=soon")


def test_an_error_late_in_a_batch_is_not_missed(driver, cursor):
    cursor.nextset.side_effect = [True, True, driver.Error("late, for hunter2")]
    with pytest.raises(sqlgen.RunError, match=r"^late, for \*\*\*$"):
        connect(URL).execute("SELECT 1;")


def test_our_message_comes_without_the_drivers_words(driver, cursor):
    error = driver.Error("Driver Error: Syntax error or access violation; DDBC Error: ...")
    error.ddbc_error = "[Microsoft][SQL Server]No usable row in [t]."
    cursor.nextset.side_effect = error
    with pytest.raises(sqlgen.RunError, match=r"^No usable row in \[t\]\.$"):
        connect(URL).execute("SELECT 1;")


def test_a_lost_connection_is_closed_without_a_second_error(driver, cursor):
    cursor.nextset.side_effect = driver.Error("The server went away.")
    driver.connect.return_value.close.side_effect = driver.Error("Communication link failure")
    with pytest.raises(sqlgen.RunError, match="went away"), closing(connect(URL)) as engine:
        engine.execute("SELECT 1;")


def test_text_is_loaded_as_unicode(driver, cursor):
    connect(URL).create_table(["t"], {"city": "VARCHAR"}, [("Yokohama",), ("東京",)])
    cursor.setinputsizes.assert_called_once_with([(driver.SQL_WVARCHAR, 4000, 0)])


@pytest.mark.usefixtures("interruptible")
def test_an_interrupt_cancels_the_batch(cursor):
    cancelled = threading.Event()
    cursor.hstmt._cancel.side_effect = cancelled.set

    def block():
        _thread.interrupt_main()
        cancelled.wait(10)

    cursor.nextset.side_effect = block
    with pytest.raises(KeyboardInterrupt):
        connect(URL).execute("SELECT 1;")
    assert cancelled.is_set()
