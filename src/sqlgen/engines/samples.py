"""Sample files -> DuckDB tables."""

import csv
import gzip
import re
import tempfile
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from sqlglot import exp

from sqlgen.engines.column_types import column_types, convert
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from sqlgen.files import decode

_DELIMITERS = ",;\t|"
_TITLE_LINES = 20
_TOTAL_ROW = re.compile(r"(grand |sub)?totals?:?", re.IGNORECASE)


@dataclass(frozen=True)
class Sample:
    """`columns` are those that the spec names; `numbers` and `labels` say how it uses some.

    `links` pairs a role that samples share with the column that plays it. `texts` stay text.
    """

    file: Path
    table: tuple[str, ...]
    columns: frozenset[str] = frozenset()
    numbers: frozenset[str] = frozenset()
    labels: frozenset[str] = frozenset()
    links: frozenset[tuple[str, str]] = frozenset()
    texts: frozenset[str] = frozenset()


def load_sample(engine: DuckDB, sample: Sample, table: str) -> None:
    """Create `table`, which is already quoted, from the sample."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            # A copy under a plain name, because DuckDB takes * and [ in a path for a pattern.
            query = _query(engine, sample, Path(folder) / "sample")
            engine.execute(f"CREATE TABLE {table} AS {query}")
    except OSError as error:
        reason = error.strerror or error
        raise RunError(f"{sample.file}: cannot read the sample: {reason}.") from None
    except (UnicodeDecodeError, csv.Error, EOFError, zlib.error):
        raise RunError(f"{sample.file}: this is not a text file. Save it as UTF-8 CSV.") from None
    except RunError as error:
        raise RunError(f"{sample.file}: {_brief(str(error))}") from None


def _query(engine: DuckDB, sample: Sample, copy: Path) -> str:
    raw = sample.file.read_bytes()
    if raw.startswith(b"PAR1"):
        copy.write_bytes(raw)
        return f"FROM read_parquet({_string(str(copy))})"
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise RunError("a workbook or an archive cannot be a sample. Save the sheet as CSV.")
    text = decode(gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw)
    line, delimiter, names = _find_header(text, sample.columns)
    _refuse_total_row(text, delimiter)
    # Blank lines stand in for the header, so that DuckDB's messages give the file's line numbers.
    body = "\n" * line + "".join(text.split("\n", line)[line:])
    copy.write_bytes(re.sub(r"(?m)^ +$", "", body).encode())
    as_text = ", ".join(f"c{n}: 'VARCHAR'" for n in range(len(names)))
    cells = ", ".join(f"c{n}" for n in range(len(names)))
    rows = (
        f"FROM read_csv({_string(str(copy))}, auto_detect = false, header = false,"
        f" delim = {_string(delimiter)}, quote = '\"', escape = '\"',"
        f" columns = {{{as_text}}}) WHERE trim(concat({cells})) <> ''"
    )
    kinds = column_types(engine, rows, names, sample.numbers, sample.labels)
    kinds = ["VARCHAR" if c.casefold() in sample.texts else kinds[n] for n, c in enumerate(names)]
    typed = (f"{convert(f'c{n}', kinds[n])} AS {engine.quote(c)}" for n, c in enumerate(names))
    return f"SELECT {', '.join(typed)} {rows}"


def _find_header(text: str, wanted: Collection[str]) -> tuple[int, str, list[str]]:
    """The last line, the delimiter and the names of the record with most of the spec's columns."""
    head = text.split("\n", _TITLE_LINES)[:_TITLE_LINES]
    candidates = []
    for delimiter in _DELIMITERS:
        # A quoted name may span lines, so this counts the lines up to the end of each record.
        records = csv.reader((f"{line}\n" for line in head), delimiter=delimiter)
        for record in records:
            if any(name.strip() for name in record):
                names = [" ".join(name.strip().split("\n")) for name in record]
                candidates.append((records.line_num, delimiter, names))
    if not candidates:
        raise RunError("the file is empty. It needs a header line and rows.")

    def merit(candidate: tuple[int, str, list[str]]) -> tuple[int, int, int]:
        number, _, names = candidate
        return len({name.casefold() for name in names} & set(wanted)), -number, len(names)

    number, delimiter, names = max(candidates, key=merit)
    names = [name or f"column{position}" for position, name in enumerate(names)]
    folded = [name.casefold() for name in names]
    for name in names:
        if folded.count(name.casefold()) > 1:
            raise RunError(f"two columns are called '{name}'. Rename one.")
    return number, delimiter, names


def _refuse_total_row(text: str, delimiter: str) -> None:
    """A spreadsheet's closing row of sums would be fitted as one huge observation."""
    lines = text.rstrip(f"\n {delimiter}").rsplit("\n", 1)
    for cell in [c for c in next(csv.reader([lines[-1]], delimiter=delimiter), []) if c][:1]:
        is_label = len(lines) > 1 and _TOTAL_ROW.fullmatch(cell.strip())
        if is_label and cell.strip() not in lines[0].partition("\n")[2]:
            raise RunError(f"the last row is labelled '{cell}'. Delete that row of totals.")


def _string(text: str) -> str:
    return exp.Literal.string(text).sql("duckdb")


def _brief(message: str) -> str:
    """DuckDB's CSV errors go on to suggest options that a spec does not have."""
    message, cut = re.subn(r"\s*Possible (fixes|Solution).*", "", message, flags=re.DOTALL)
    advice = " Give every row the header's number of fields, and quote those that hold a delimiter."
    return "; ".join(filter(None, message.splitlines())) + ("." + advice if cut else "")
