"""Sample files -> DuckDB tables.

A delimited file is read as text, and a column gets a type only if every value has it, so that
nothing is changed by a guess: 007 stays a code, and NA is missing only among numbers or dates.
"""

import csv
import gzip
import re
import tempfile
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from sqlglot import exp

from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from sqlgen.files import decode

_DELIMITERS = ",;\t|"
_TITLE_LINES = 20
_MISSING = "('', 'NA', 'N/A', '#N/A', 'NULL', 'NAN', '?')"
_EXPONENT = r"([eE][+-]?\d+)?"
_ANY_NUMBER = rf"[+-]?((\d+\.?\d*|\.\d+){_EXPONENT}|(?i:inf|infinity))"
_PATTERNS = {
    "BIGINT": r"-?(0|[1-9]\d{0,17})",
    # Leading zeros, or more digits than a bigint holds, mark a code.
    "DOUBLE": rf"[+-]?((0|[1-9]\d{{0,17}}|(0|[1-9]\d*)\.\d*|\.\d+){_EXPONENT}|(?i:inf|infinity))",
    "BOOLEAN": "(?i:true|false)",
    "DATE": r"\d{4}-\d\d-\d\d",
    "TIMESTAMP": r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?",
}


@dataclass(frozen=True)
class Sample:
    """`columns` are those that the spec names; `numbers` and `labels` say how it uses some."""

    file: Path
    table: tuple[str, ...]
    columns: frozenset[str] = frozenset()
    numbers: frozenset[str] = frozenset()
    labels: frozenset[str] = frozenset()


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
    copy.write_bytes(text.encode())
    as_text = ", ".join(f"c{n}: 'VARCHAR'" for n in range(len(names)))
    cells = ", ".join(f"c{n}" for n in range(len(names)))
    rows = (
        f"FROM read_csv({_string(str(copy))}, auto_detect = false, header = false,"
        f" skip = {line + 1}, delim = {_string(delimiter)}, quote = '\"', escape = '\"',"
        f" columns = {{{as_text}}}) WHERE trim(concat({cells})) <> ''"
    )
    kinds = _column_types(engine, rows, names, sample)
    typed = (f"{_convert(f'c{n}', kinds[n])} AS {engine.quote(c)}" for n, c in enumerate(names))
    return f"SELECT {', '.join(typed)} {rows}"


def _find_header(text: str, wanted: Collection[str]) -> tuple[int, str, list[str]]:
    """The line and delimiter that show the most of the spec's columns, and the names there."""
    candidates = [
        (
            number,
            delimiter,
            [name.strip() for name in next(csv.reader([line], delimiter=delimiter))],
        )
        for number, line in enumerate(text.split("\n", _TITLE_LINES)[:_TITLE_LINES])
        if line.strip()
        for delimiter in _DELIMITERS
    ]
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


def _column_types(engine: DuckDB, rows: str, names: list[str], sample: Sample) -> list[str]:
    findings = []
    for n, name in enumerate(names):
        value = _present(f"c{n}")
        patterns = dict(_PATTERNS)
        if name.casefold() in sample.numbers:
            patterns = {"BIGINT": _PATTERNS["BIGINT"], "BOOLEAN": _PATTERNS["BOOLEAN"]}
            patterns["DOUBLE"] = _ANY_NUMBER
        tests = {
            kind: f"bool_and(regexp_full_match({value}, '{pattern}'))"
            f" AND count({value}) = count(TRY_CAST({value} AS {kind}))"
            for kind, pattern in patterns.items()
        }
        if name.casefold() in sample.labels - sample.numbers:
            # As labels, 1.1 and 1.10 are two.
            as_number = f"TRY_CAST({value} AS DOUBLE)"
            tests["DOUBLE"] += f" AND count(DISTINCT {value}) = count(DISTINCT {as_number})"
        cases = " ".join(f"WHEN {test} THEN '{kind}'" for kind, test in tests.items())
        findings.append(f"CASE {cases} ELSE 'VARCHAR' END AS k{n}")
    kinds = list(engine.fetch(f"SELECT {', '.join(findings)} {rows}")[0].values())
    for n, name in enumerate(names):
        if kinds[n] == "VARCHAR" and name.casefold() in sample.numbers:
            _refuse_text(engine, rows, f"c{n}", name)
            kinds[n] = "DOUBLE"
    return kinds


def _refuse_text(engine: DuckDB, rows: str, column: str, name: str) -> None:
    query = (
        f"FROM (SELECT row_number() OVER () AS row, {column} AS value {rows})"
        f" WHERE NOT regexp_full_match({_present('value')}, '{_ANY_NUMBER}') ORDER BY row LIMIT 1"
    )
    for found in engine.fetch(query):
        raise RunError(
            f"the column '{name}' must hold numbers, but row {found['row']} has "
            f"{found['value']!r}. Write numbers like 1234.5, and leave a missing one empty. "
            "A column of labels belongs under 'categorical'."
        )


def _present(column: str) -> str:
    return f"CASE WHEN upper(trim({column})) NOT IN {_MISSING} THEN trim({column}) END"


def _convert(column: str, kind: str) -> str:
    return column if kind == "VARCHAR" else f"CAST({_present(column)} AS {kind})"


def _string(text: str) -> str:
    return exp.Literal.string(text).sql("duckdb")


def _brief(message: str) -> str:
    """DuckDB's CSV errors go on to suggest options that a spec does not have."""
    message, cut = re.subn(r"\s*Possible (fixes|Solution).*", "", message, flags=re.DOTALL)
    advice = " Give every row the header's number of fields, and quote those that hold a delimiter."
    return "; ".join(filter(None, message.splitlines())) + ("." + advice if cut else "")
