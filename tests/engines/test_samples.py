"""Sample files are read right, or refused with the cause."""

import datetime
import gzip
from contextlib import closing

import duckdb
import pytest

import sqlgen
from sqlgen.engines.loading import sample_database
from tests.support.specs import linear

PLAIN = "x,y,c\n1,2.5,é\n2,,b\n"
ROWS = [(1, 2.5, "é"), (2, None, "b")]


@pytest.fixture
def read(tmp_path):
    def read_rows(content, **keys):
        file = tmp_path / "it's [1].csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        spec = sqlgen.load(linear(source={"table": "t", "file": str(file)}, **keys))
        with closing(sample_database(spec)) as database:
            return [tuple(row.values()) for row in database.fetch("FROM t")]

    return read_rows


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("cp1252"),
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",,", ",NA,"),
        PLAIN.replace("x,y", " X , y "),
        "Sales, 2024\n\n" + PLAIN + ",,\n  \n\n",
    ],
)
def test_the_same_rows_however_they_were_saved(read, content):
    assert read(content) == ROWS


def test_a_header_that_wraps_costs_no_row(read):
    assert read('"order\nid",x,y\n7,1,2\n8,2,5\n') == [(7, 1, 2), (8, 2, 5)]


def test_parquet(read, tmp_path):
    duckdb.execute(f"COPY (SELECT 1 AS x, 2.5e0 AS y) TO '{tmp_path}/t.parquet'")
    assert read((tmp_path / "t.parquet").read_bytes()) == [(1, 2.5)]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["007", "7"], ["007", "7"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["NA", "US"], ["NA", "US"]),
        (["1" * 25, "1" * 24 + "2"], ["1" * 25, "1" * 24 + "2"]),
        (["#1", "'a'"], ["#1", "'a'"]),
        (["3", "NA"], [3, None]),
        (["TRUE", "false"], [True, False]),
        (["2024-02-29", ""], [datetime.date(2024, 2, 29), None]),
    ],
)
def test_labels_are_not_merged_by_a_guessed_type(read, cells, values):
    rows = read("x,y,c\n" + "".join(f"1,1,{cell}\n" for cell in cells), categorical=["c"])
    assert [row[2] for row in rows] == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("x,y\n1,2\nten,3\n", "'x' must hold numbers, but row 2 has 'ten'"),
        ("x,y\n1,2\n1,2,3\n", "Line: 3"),
        ("c,x,y\na,1,2\nTotal,1,2\n", "Delete that row of totals"),
        ("x,y,X\n1,2,3\n", "two columns are called 'x'"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        (b"\x81\x8d\x00\xff", "not a text file"),
        (b"\x1f\x8b\x08", "not a text file"),
    ],
)
def test_a_bad_file_is_refused(read, content, message):
    with pytest.raises(sqlgen.RunError, match=message):
        read(content)
