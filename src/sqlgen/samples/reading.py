"""One sample file -> one DuckDB table."""

import csv
import re
import tempfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sqlgen.compiler.filters import literal
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from sqlgen.samples.cells import CELLS, HEAD_ROWS, Column
from sqlgen.samples.columns import typed_values
from sqlgen.samples.extra_rows import drop_extra_rows
from sqlgen.samples.layout import Layout, column_names, find_layout
from sqlgen.samples.look_alikes import Labels, warn_of_look_alikes
from sqlgen.samples.plain import kinds_of_clean_file
from sqlgen.samples.sample import Sample

_LARGE_BYTES = 1_000_000


def load_sample(engine: DuckDB, sample: Sample, table: str) -> None:
    """Create `table`, which is already quoted, from the sample."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            # A copy under a plain name, because DuckDB takes * and [ in a path for a pattern.
            query = _query(engine, sample, Path(folder) / "sample")
            engine.execute(f"CREATE TABLE {table} AS {query}")
        for row in engine.fetch(f"DESCRIBE {table}"):
            if row["column_type"] == "VARCHAR" and row["column_name"].casefold() in sample.labels:
                warn_of_look_alikes(engine, [Labels(sample, table, row["column_name"])])
    except OSError as error:
        reason = error.strerror or error
        raise RunError(f"{sample.file}: cannot read the sample: {reason}.") from None
    except (UnicodeDecodeError, csv.Error, EOFError, zlib.error):
        raise RunError(
            f"{sample.file}: this is not a text file in a known encoding. "
            "Save it as UTF-8 CSV, or give the source its 'encoding'."
        ) from None
    except RunError as error:
        raise RunError(f"{sample.file}: {_brief(str(error))}") from None
    finally:
        engine.execute(f"DROP TABLE IF EXISTS {CELLS}")


def _query(engine: DuckDB, sample: Sample, copy: Path) -> str:
    raw = sample.file.read_bytes()
    if raw.startswith(b"PAR1"):
        if stated := sample.options.reading_keys:
            raise RunError(
                f"a Parquet file has types of its own, so '{next(iter(stated))}' has no effect. "
                "Remove it. To leave out rows, use 'where'."
            )
        copy.write_bytes(raw)
        rows = f"FROM read_parquet({literal(str(copy))})"
        header = engine.fetch(f"{rows} LIMIT 0").columns
        names = column_names(header, sample)
        values = [
            f"CAST({engine.quote(old)} AS VARCHAR)"
            if new.casefold() in sample.texts
            else engine.quote(old)
            for old, new in zip(header, names, strict=True)
        ]
    else:
        layout = find_layout(raw, sample)
        rows, names = f"FROM {CELLS}", layout.names
        columns = _load_columns(engine, sample, layout, copy)
        drop_extra_rows(columns)
        values = typed_values(columns, layout.delimiter)
    items = (
        (f"CAST({value} AS DOUBLE)" if name.casefold() in sample.floats else value)
        + f" AS {engine.quote(name)}"
        for value, name in zip(values, names, strict=True)
    )
    return f"SELECT {', '.join(items)} {rows}"


def _load_columns(engine: DuckDB, sample: Sample, layout: Layout, copy: Path) -> list[Column]:
    size = copy.write_bytes(layout.body.encode())
    columns = [Column(engine, sample, f"c{n}", name) for n, name in enumerate(layout.names)]
    if size > _LARGE_BYTES:
        # Whatever is wrong, such as a 30 February, shows again when all is read as text.
        with suppress(RunError):
            _load_cells(columns, layout, copy, f"LIMIT {HEAD_ROWS}")
            kinds = kinds_of_clean_file(columns, copy, layout.delimiter)
            typed = [replace(column, kind=kinds.get(column.cell)) for column in columns]
            _load_cells(typed, layout, copy)
            return typed
    _load_cells(columns, layout, copy)
    return columns


def _load_cells(columns: list[Column], layout: Layout, copy: Path, limit: str = "") -> None:
    types = ", ".join(f"{column.cell}: '{column.kind or 'VARCHAR'}'" for column in columns)
    # This test for an empty row spares most rows the full one.
    starts_well = "c0 IS NOT NULL" if columns[0].kind else "c0 >= '!' AND c0 < '~'"
    columns[0].engine.execute(
        f"CREATE OR REPLACE TEMP TABLE {CELLS} AS"
        f" FROM read_csv({literal(str(copy))}, auto_detect = false, header = false,"
        f" delim = {literal(layout.delimiter)}, quote = '\"', escape = '\"',"
        f" columns = {{{types}}}) WHERE CASE WHEN {starts_well} THEN true"
        f" ELSE trim(concat({', '.join(column.cell for column in columns)})) <> '' END {limit}"
    )


def _brief(message: str) -> str:
    """DuckDB's CSV errors go on to suggest options that a spec does not have."""
    message, cut = re.subn(r"\s*Possible (fixes|Solution).*", "", message, flags=re.DOTALL)
    advice = " Give every row the header's number of fields, and quote those that hold a delimiter."
    return "; ".join(filter(None, message.splitlines())) + ("." + advice if cut else "")
