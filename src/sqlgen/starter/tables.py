"""Rows from across a user's table, as a profile and as a sample file."""

import datetime
import json
import math
import re
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import closing, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from sqlgen.compiler.filters import literal
from sqlgen.engines import connect
from sqlgen.engines.base import Engine
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError, UsageError, closest
from sqlgen.files import write_text
from sqlgen.report.export import as_csv
from sqlgen.spec.fields import split_table_name
from sqlgen.starter.profile import Profile

MAX_ROWS = 10_000

# Every engine's names for the types that a model can use, by DuckDB's.
_TYPES = {
    "BOOLEAN": r"bool(ean)?",
    "BIGINT": r"u?(tiny|small|big|huge)?int(eger|[248])?",
    "DOUBLE": r"double|float[48]?|real|numeric|decimal(\(.*\))?|money",
    "DATE": r"date",
    "TIMESTAMP": r"timestamp[\w ]*|datetime",
    "VARCHAR": r"((var)?char|enum)(\(.*\))?|text|str(ing)?|uuid",
}


def profiles_of_tables(
    db: str, tables: Sequence[str], samples: Sequence[Path]
) -> tuple[list[Profile], list[str] | None]:
    """Also the schemas for the outputs, the likeliest first, if the default one will not do."""
    if samples and len({file.resolve() for file in samples}) != len(tables):
        raise UsageError("Give each --table a --sample of its own, in the same order.")
    for file in samples:
        if file.suffix.lower() not in (".csv", ".parquet"):
            raise UsageError(f"{file}: --sample writes a .csv or a .parquet file.")
    with closing(connect(db, read_only=True)) as engine:
        profiles = [_profile(engine, table) for table in tables]
        schemas = engine.writable_schemas()
    for profile, file in zip(profiles, samples, strict=False):
        profile.keys["file"] = file.as_posix()
    if schemas == []:
        message = "you may create a table in no schema. Ask for one, and name it as output.schema."
        warnings.warn(message, stacklevel=1)
    return profiles, schemas


def save_samples(profiles: Sequence[Profile], files: Sequence[Path]) -> None:
    contents = {
        file: _contents(profile, file) for profile, file in zip(profiles, files, strict=False)
    }
    for file, content in contents.items():
        if file.is_file() and file.read_bytes() != content:
            raise UsageError(f"{file} exists, with other contents. Delete it, or name another.")
    for file, content in contents.items():
        write_text(file, content)


def _profile(engine: Engine, name: str) -> Profile:
    try:
        table = split_table_name(name)
    except ValueError as error:
        raise UsageError(f"--table: {error}") from None
    if not table or engine.columns(table) is None:
        raise RunError(
            f"The table {name} does not exist, or you may not read it.{_hint(engine, name)}"
        )
    own = engine.column_types(*table)
    types = {column: kind for column in own if (kind := _portable(own[column]))}
    if not types:
        raise RunError(f"{name} has no column of numbers, dates or text.")
    values = [engine.readable.get(own[c], "{0}").format(engine.quote(c)) for c in types]
    rows, n_all = engine.spread_rows(table, values, MAX_ROWS)
    profile = Profile(_copied(types, rows), name, table[-1], {"table": name})
    profile.unusable |= {c: "no model reads its type" for c in own if c not in types}
    profile.is_table, profile.n_all = True, n_all
    return profile


def _portable(type_name: str) -> str | None:
    fitting = (kind for kind, names in _TYPES.items() if re.fullmatch(names, type_name, re.I))
    return next(fitting, None)


def _hint(engine: Engine, name: str) -> str:
    with suppress(RunError):
        rows = engine.fetch("SELECT table_schema, table_name FROM information_schema.tables")
        names = {table: f"{schema}.{table}" for schema, table in (row.values() for row in rows)}
        if match := closest(name.rpartition(".")[2], names):
            return f" Did you mean '{names[match]}'?"
    return ""


def _copied(types: dict[str, str], rows: list[Any]) -> DuckDB:
    """Through a file, since DuckDB takes Python's values one slow row at a time."""
    if len({name.casefold() for name in types}) < len(types):
        raise RunError("Two of the table's columns differ only in case. Rename one in a view.")
    copy, casts = DuckDB(), []
    for place, (name, kind) in enumerate(types.items()):
        narrowest = _narrowest(kind, [row[place] for row in rows if row[place] is not None])
        casts.append(f"TRY_CAST(c{place} AS {narrowest}) AS {copy.quote(name)}")
    columns = ", ".join(f"c{place}: 'VARCHAR'" for place in range(len(types)))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "rows.json")
        records = ({f"c{n}": _text(value) for n, value in enumerate(row)} for row in rows)
        size = file.write_text("".join(f"{json.dumps(record)}\n" for record in records))
        copy.execute(
            f"CREATE TABLE sample AS SELECT {', '.join(casts)}"
            f" FROM read_json({literal(str(file))}, format = 'newline_delimited',"
            f" maximum_object_size = {min(size, 2**30) + 2**20}, columns = {{{columns}}})"
        )
    return copy


def _narrowest(kind: str, values: list[Any]) -> str:
    """A key is often a decimal without decimals, and a date is often text."""
    if kind == "VARCHAR":
        is_dates = values and all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(v)) for v in values)
        return "DATE" if is_dates else kind
    if kind == "BIGINT" or all(
        isinstance(v, Decimal) and v.as_tuple().exponent == 0 for v in values
    ):
        return "BIGINT" if all(abs(value) < 2**63 for value in values) else "VARCHAR"
    return kind


def _text(value: Any) -> str | None:
    if value is None or (isinstance(value, float | Decimal) and not math.isfinite(value)):
        return None
    return str(value.replace(tzinfo=None) if isinstance(value, datetime.datetime) else value)


def _contents(profile: Profile, file: Path) -> bytes:
    if file.suffix.lower() == ".csv":
        return as_csv(profile.engine.fetch("FROM sample")).encode()
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "sample.parquet")
        profile.engine.execute(f"COPY sample TO {literal(str(copy))}")
        return copy.read_bytes()
