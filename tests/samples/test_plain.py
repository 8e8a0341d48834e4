"""DuckDB's own reading of a clean file, or of a plain column, gives what the careful rules give."""

import warnings
from contextlib import closing

import pytest

import sqlgen
from sqlgen.engines.duckdb import DuckDB
from sqlgen.samples import columns, reading
from sqlgen.samples.cells import HEAD_ROWS
from sqlgen.samples.sample import Sample

USUAL = {
    "whole": "{n}",
    "float": "{n}.25",
    "thousands": "1.{n:03.0f}",
    "day": "2024-01-{day:02}",
    "time": "2024-01-{day:02}T23:59:01.5",
    "text": '"r, ""{day}"""',
}
# Cells that a cast alone would read in another way.
ODD = {
    "whole": ["007", "1.5", "0x1F", "1_000", " 5", "-0", "NA", "", "9" * 19, "$5"],
    "float": ["nan", "1_0.5", "01.5", "1e400", "inf", '"1,234.5"', "#DIV/0!", "7"],
    "thousands": ['"0,5"', "0.5"],
    "day": ["2023-02-29", "0000-00-00", "2024-01-05 10:00", "infinity", "5 Jan 2024"],
    "time": ["2024-01-05 24:00:00", "2024-01-05 10:00:00+02", "2024-01-05"],
    "text": [" padded ", "NA", '"two\nlines"'],
}
USES = ("unused", "numbers", "labels", "dates")


def read(file, use):
    """The type, the values and the warnings, or else the error."""
    uses = {} if use == "unused" else {use: frozenset("v"), "columns": ("v",)}
    with closing(DuckDB()) as engine, warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            reading.load_sample(engine, Sample(file, ("t",), **uses), "t")
        except sqlgen.RunError as error:
            return str(error)
        return engine.column_types("t"), engine.fetch("FROM t"), [str(w.message) for w in warned]


def write(folder, kind, odd=()):
    cells = [USUAL[kind].format(n=n % 40, day=n % 28 + 1) for n in range(HEAD_ROWS + 5)]
    cells[-2:-2] = odd
    (folder / "t.csv").write_text("k,v\n" + "".join(f"1,{cell}\n" for cell in cells), "utf-8")
    return folder / "t.csv"


def assert_read_alike(file, uses, monkeypatch):
    by_column = [read(file, use) for use in uses]
    with monkeypatch.context() as patch:
        patch.setattr(reading, "_LARGE_BYTES", 0)
        as_a_whole = [read(file, use) for use in uses]
    with monkeypatch.context() as patch:
        patch.setattr(columns, "plain_columns", lambda _: {})
        assert by_column == as_a_whole == [read(file, use) for use in uses]


@pytest.mark.parametrize("kind", ["whole", "float", "day", "time", "text"])
def test_a_clean_file_never_meets_the_careful_rules(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_LARGE_BYTES", 0)
    monkeypatch.delattr(columns, "_typed")
    expected = {"whole": "BIGINT", "float": "DOUBLE", "day": "DATE", "time": "TIMESTAMP"}
    types, rows, _ = read(write(tmp_path, kind), "unused")
    assert (types["v"], len(rows)) == (expected.get(kind, "VARCHAR"), HEAD_ROWS + 5)


@pytest.mark.slow
@pytest.mark.parametrize("kind", USUAL)
def test_a_clean_column_is_read_alike_in_every_use(kind, tmp_path, monkeypatch):
    assert_read_alike(write(tmp_path, kind), USES, monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "cell"), [(kind, cell) for kind in ODD for cell in ODD[kind]])
@pytest.mark.exhaustive
def test_one_odd_cell_after_the_first_rows_is_noticed(kind, cell, tmp_path, monkeypatch):
    use = {"day": "dates", "time": "dates", "text": "labels"}.get(kind, "numbers")
    assert_read_alike(write(tmp_path, kind, [cell]), ["unused", use], monkeypatch)
