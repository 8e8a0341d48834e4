"""Sample files are read right, or refused with the cause."""

import datetime
import gzip
import io
from contextlib import closing

import duckdb
import openpyxl
import pytest

import sqlgen
from sqlgen.samples.loading import sample_database
from tests.support.specs import forecast, linear

PLAIN = "x,y,c\n1,2.5,é\n2,,b\n"
pytestmark = pytest.mark.filterwarnings("ignore::sqlgen.SampleWarning")

ROWS = [(1, 2.5, "é"), (2, None, "b")]


@pytest.fixture
def read(tmp_path):
    def read_rows(content, spec=linear, options=(), **keys):
        file = tmp_path / "it's [1].csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        spec = sqlgen.load(spec(source={"table": "t", "file": str(file), **dict(options)}, **keys))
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
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", ", "),
        PLAIN.replace("é", "e\u0301"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        *(
            PLAIN.replace(",,", f",{marker},")
            for marker in ("NULL", "?", "#N/A", "#DIV/0!", "#WERT!")
        ),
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
    with pytest.raises(sqlgen.RunError, match="'missing' has no effect"):
        read((tmp_path / "t.parquet").read_bytes(), options={"missing": ["-999"]})


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["007", "7"], ["007", "7"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["12E3", "1234"], ["12E3", "1234"]),
        (["4000.10", "4000.20"], ["4000.10", "4000.20"]),
        (["2", "2.5"], [2, 2.5]),
        (["NA", "US"], ["NA", "US"]),
        (["1" * 25, "1" * 24 + "2"], ["1" * 25, "1" * 24 + "2"]),
        (["#1", "'a'"], ["#1", "'a'"]),
        (["3", "NA"], [3, None]),
        (["TRUE", "false"], [True, False]),
        (["'=1+1", "'-"], ["=1+1", "-"]),
        (["t", "f"], [True, False]),
        (["f", "f"], ["f", "f"]),
        (["T", "F"], ["T", "F"]),
        (["$5", "$10"], ["$5", "$10"]),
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
        ("x,y\n1,2\nten,3\n", "'x' must hold numbers like 1234.5, but row 2 has 'ten'"),
        ("x,y\n1,2\n1,2,3\n", "Line: 3"),
        ("c,x,y\na,1,1\nb,2,2\nNorth,3,3\nc,4,4\nSouth,4,4\nTotal,7,7\n", "must be subtotals"),
        ("x,y\n$1,2\n€2,3\n", r"mixes currencies, such as \$ and €"),
        ("x,y\n$1,2\nlots,3\n", "row 2 has 'lots'"),
        ("x,y\n1.200 €,2\n", "'1.200 €' may have a decimal mark"),
        ("x,y\n5%,2\n", "row 1 has '5%'"),
        ("x,y,X\n1,2,3\n", "two columns are called 'x'"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        ("x;y\n1,234;2\n", "'1,234' may have a decimal mark or a thousands.*decimal: ','"),
        ("x;y;version\n1.200;2;1.0\n", "'1.200' may have a decimal mark"),
        ("x;y\n1.234;2\n", "'1.234' may have a decimal mark"),
        ("x;y\n1.5;2\n1,5;2\n", "row 2 has '1,5'"),
        ("x,y\n12 kg,2\n", "row 1 has '12 kg'"),
        (b"\x81\x8d\x00\xff", "not a text file"),
        (b"\x1f\x8b\x08", "not a text file"),
    ],
)
def test_a_bad_file_is_refused(read, content, message):
    with pytest.raises(sqlgen.RunError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ('x,y\n"1,234.5",1\n"-12,345,678",1\n', {}, [1234.5, -12345678]),
        ('x,y\n"1,234",1\n', {}, [1234]),
        ('x,y\n"12,34,567",1\n', {}, [1234567]),
        ("x;y\n1.234,5;1\n\u22120,25;1\n", {}, [1234.5, -0.25]),
        ("x;y\n1\u00a0234,5;1\n1'000;1\n", {}, [1234.5, 1000]),
        ("x;y\n1.234;0,5\n", {}, [1234]),
        ("x;y\n1.234;0.5\n", {}, [1.234]),
        ('x,y,bins\n1.125,1,"1,2"\n', {}, [1.125]),
        ("x;y;price\n1.234;1;0,5\n", {}, [1234]),
        ("x,y,a,A\n-,-,-,-\n5,1,1,1\n\n(1 rows affected)\n", {}, [5]),
        ("x;y\n1,234;1\n", {"decimal": ","}, [1.234]),
        ("x;y\n1,234;1\n", {"decimal": "."}, [1234]),
        ("x\ty\n1.234\t1\n", {}, [1.234]),
        ('x,y\n"$1,000.00",1\n-$5,1\n$-6,1\n($7.50),1\n$ -,1\n', {}, [1000, -5, -6, -7.5, 0]),
        ("x;y\n1.234,50 €;1\n-3\u00a0€;1\n12;1\n", {}, [1234.5, -3, 12]),
        ("x,y\nUSD 12.5,1\n3 USD,1\n", {}, [12.5, 3]),
        ("x;y\nR$ 1.200;1\n", {"decimal": ","}, [1200]),
        ("x,y\n(12.5),1\n3.5-,1\n", {}, [-12.5, -3.5]),
        ("x,y\nf,1\nF,1\n", {}, [False, False]),
        ("x,y\n007,1\n1e3,1\n", {}, [7, 1000]),
        ("x,y\n-999,1\nSee [12],1\n5,1\n", {"missing": ["-999", "See [*"]}, [None, None, 5]),
    ],
)
def test_numbers_in_each_style(read, content, options, values):
    assert [row[0] for row in read(content, options=options)] == values


def read_dates(read, cells, **options):
    content = "t,y\n" + "".join(f'"{cell}",1\n' for cell in cells)
    return [row[0] for row in read(content, forecast, options, frequency="day")]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%d-%b-%y",
        "%d %B %Y",
        "%b %d, %Y",
    ],
)
def test_dates_in_each_spelling(read, spelling):
    days = [datetime.date(1999, 3, 4), datetime.date(2024, 12, 31)]
    assert read_dates(read, [day.strftime(spelling) for day in days]) == days


@pytest.mark.parametrize(
    ("cell", "options", "value"),
    [
        ("03/04/2024", {"date_format": "dd/mm/yyyy"}, datetime.date(2024, 4, 3)),
        ("3-4-24", {"date_format": "mm/dd/yyyy"}, datetime.date(2024, 3, 4)),
        ("24/03/04", {"date_format": "yy/mm/dd"}, datetime.date(2024, 3, 4)),
        ("4/4/2024", {}, datetime.date(2024, 4, 4)),
        ("2024-03", {}, datetime.date(2024, 3, 1)),
        ("2024-Q2", {}, datetime.date(2024, 4, 1)),
        ("2024q4", {}, datetime.date(2024, 10, 1)),
        ("Q3 2024", {}, datetime.date(2024, 7, 1)),
        ("2024M02", {}, datetime.date(2024, 2, 1)),
        ("2020-W53", {}, datetime.date.fromisocalendar(2020, 53, 1)),
        ("2025-W01", {}, datetime.date.fromisocalendar(2025, 1, 1)),
        ("Mar-24", {}, datetime.date(2024, 3, 1)),
        ("1 Sept 2024", {}, datetime.date(2024, 9, 1)),
        ("Mar 2024", {}, datetime.date(2024, 3, 1)),
        ("1/31/2024 12:05 AM", {}, datetime.datetime(2024, 1, 31, 0, 5)),
        ("1/31/2024 1:05:09 pm", {}, datetime.datetime(2024, 1, 31, 13, 5, 9)),
        ("2024-01-31T23:30:00.5-05:00", {}, datetime.datetime(2024, 1, 31, 23, 30, 0, 500000)),
    ],
)
def test_one_date(read, cell, options, value):
    assert read_dates(read, [cell], **options) == [value]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/2024", "05/04/2024"], "ambiguous.*date_format: dd/mm/yyyy or date_format: mm/dd"),
        (["24-01-31"], "ambiguous"),
        (["31/01/2024", "01/31/2024"], "mixes orders of day and month"),
        (["2024-01-01", "2023-02-29"], "row 2 has '2023-02-29'"),
        (["2024-Q1", "2024-Q5"], "row 2 has '2024-Q5'"),
        (["2021-W53"], "row 1 has '2021-W53'"),
        (["2024-01-24", "45316"], "'45316' in row 2, which looks like one of Excel's"),
        (["soon"], "must hold dates, but row 1 has 'soon'"),
    ],
)
def test_a_doubtful_date_is_refused(read, cells, message):
    with pytest.raises(sqlgen.RunError, match=message):
        read_dates(read, cells)


def test_nothing_doubtful_passes_in_silence(read):
    with pytest.warns(sqlgen.SampleWarning, match="1 cell.* such as 'not shipped'"):
        assert read_dates(read, ["not shipped", "2024-01-31"])[0] is None
    with pytest.warns(sqlgen.SampleWarning, match="'NA' is read as a value of 'c'"):
        read("x,y,c\n1,1,NA\n1,1,US\n", categorical=["c"])
    with pytest.warns(sqlgen.SampleWarning, match="differ only in padding"):
        assert read("x,y,c\n1,1,a \n1,1,a\n", categorical=["c"]) == [(1, 1, "a")] * 2
    with pytest.warns(sqlgen.SampleWarning, match="differ only in case"):
        read("x,y,c\n1,1,a\n1,1,A\n", categorical=["c"])
    russian = "x,y,c\n1,1,Юг\n".encode("cp1251")
    with pytest.warns(sqlgen.SampleWarning, match="give the source an 'encoding'"):
        read(russian)
    assert read(russian, options={"encoding": "cp1251"}) == [(1, 1, "Юг")]


def test_a_query_does_not_hide_an_ambiguity(tmp_path):
    (tmp_path / "a.csv").write_text("d;v\n01/02/2024;1.200\n")
    source = {"file": str(tmp_path / "a.csv"), "query": "SELECT d AS t, v AS y FROM a"}
    for options, message in [({}, "ambiguous"), ({"date_format": "dd/mm/yyyy"}, "decimal mark")]:
        with pytest.raises(sqlgen.RunError, match=message):
            sqlgen.run(forecast(source=source | options, frequency="day"))


@pytest.mark.parametrize("query", ["SELECT * FROM t", "SELECT x, y, c AS code FROM t"])
def test_a_query_merges_no_labels(read, query):
    name = "code" if "code" in query else "c"
    options = {"table": None, "query": query}
    rows = read("x,y,c\n1,1,1.1\n1,1,1.10\n", options=options, categorical=[name])
    assert [row[2] for row in rows] == ["1.1", "1.10"]


BODY = "a,1,10\nb,2,20\nc,3,30\nd,5,50\n"


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (BODY + "Total,11,110\n", "last row, labelled 'Total', holds totals"),
        (BODY + "Count,4,4\nTotal,11,110\nAverage,2.75,27.5\n", "labelled 'Count', 'Average'"),
        (BODY + "Grand total:,,999\n", "holds totals"),
        (BODY + "Gesamt,11,$110.00\n", "labelled 'Gesamt'"),
        (BODY + ",2.75,110\n", "the last row holds totals"),
        ("All shops,11,110\n" + BODY, "the first row"),
        (BODY.replace("c,", "N Total,3,30\nc,") + "S Total,8,80\nTotal,11,110\n", "subtotals"),
        (",m2,[€]\n" + BODY, "holds units, such as 'm2'"),
        ("name,kg,\n" + BODY + "Sum,11,110\n", "holds units"),
    ],
)
def test_rows_of_units_and_totals_are_passed_over(read, rows, warning):
    with pytest.warns(sqlgen.SampleWarning, match=warning):
        found = read("c,x,y\n" + rows)
    assert found == [("a", 1, 10), ("b", 2, 20), ("c", 3, 30), ("d", 5, 50)]


@pytest.mark.parametrize(
    "rows",
    [BODY + "e,12,111\n", BODY + "a,11,110\n", BODY + "Total Foods,1,2\n", "z,NA,NA\n" + BODY],
)
def test_a_row_that_only_resembles_those_is_data(read, rows):
    assert len(read("c,x,y\n" + rows)) == 5


@pytest.mark.parametrize(("byte", "letter"), [(b"\xe9", "é"), (b"\x9d", "\ufffd")])
def test_a_stray_byte_garbles_nothing_else(read, byte, letter):
    content = "x,y,c\n1,1,Zürich\n2,2,caf".encode() + byte + b"\n"
    with pytest.warns(sqlgen.SampleWarning, match=f"Check 'caf{letter}' on line 3"):
        assert [row[2] for row in read(content)] == ["Zürich", f"caf{letter}"]


def test_a_label_called_total_is_data(read):
    assert len(read("c,x,y\nTotal,1,2\na,1,2\nTotal,3,4\n")) == 3


def test_text_among_integer_dates_is_named(read):
    with pytest.raises(sqlgen.RunError, match="row 2 has 'soon'"):
        read_dates(read, ["20240131", "soon"], date_format="yyyymmdd")


@pytest.mark.parametrize("other", ["2.5", "007"])
def test_a_level_is_spelt_alike_in_both_samples(tmp_path, other):
    (tmp_path / "t.csv").write_text(f"c,y\n1,10\n1,12\n{other},20\n{other},22\n")
    (tmp_path / "new.csv").write_text("c\n1\n")
    files = {"source": {"file": f"{tmp_path}/t.csv"}, "predict": {"file": f"{tmp_path}/new.csv"}}
    [row] = sqlgen.run(linear(features=[], categorical=["c"], **files))["predictions"]
    assert row["prediction"] == pytest.approx(11)


def test_two_sources_must_read_one_file_alike(read, tmp_path):
    again = {"table": "t", "file": str(tmp_path / "it's [1].csv"), "decimal": "."}
    with pytest.raises(sqlgen.SpecError, match=r"predict\.decimal: .*Make them agree"):
        read("x;y\n1,234;1\n", options={"decimal": ","}, predict=again)


def test_a_workbook(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    day = datetime.date(2024, 3, 4)
    for row in (["Export"], [], ["X", "y", "c", "d"], [1, 1.234, "007", day], [2, "NA", 7, None]):
        sheet.append(row)
    book.save(saved)
    assert read(saved.getvalue()) == [(1, 1.234, "007", day), (2, None, "7", None)]
    assert read(saved.getvalue(), options={"decimal": ","})[0][1] == 1.234
    with pytest.raises(sqlgen.RunError, match=r"no sheet 'Dta'\. Did you mean 'Data'"):
        read(saved.getvalue(), options={"sheet": "Dta"})


def test_a_server_gets_the_specs_spelling_of_a_header(postgres, tmp_path):
    (tmp_path / "t.csv").write_text("X, Y \n1,2\n2,4\n3,6\n")
    found = sqlgen.run(
        linear(source={"file": str(tmp_path / "t.csv")}), postgres.url, load_samples=True
    )
    assert found["coefficients"][1]["estimate"] == pytest.approx(2)


def test_a_key_for_samples_is_refused_on_a_table():
    with pytest.raises(sqlgen.SpecError, match=r"source\.date_format: .*no effect on a table"):
        sqlgen.load(forecast(source={"table": "t", "date_format": "dd/mm/yyyy"}, frequency="day"))
