"""Putting a spec's sample files into a database."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace

from sqlglot import exp

from sqlgen.engines.base import Engine, Server
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError, SpecError
from sqlgen.samples.reading import load_sample
from sqlgen.samples.sample import Sample
from sqlgen.spec import Spec
from sqlgen.spec.base import FILE_KEYS, Input


def samples_of(spec: Spec, stage: str = "all") -> list[Sample]:
    """One sample for each table that has one, with all the uses of its columns."""
    samples: dict[tuple[str, ...], Sample] = {}
    for source in spec.inputs(stage):
        table, file = source.sample_table, source.file
        if table is None or file is None:
            continue
        known = samples.get(table, Sample(file, table, source.options))
        stated = source.options.model_dump(include=set(FILE_KEYS), exclude_defaults=True)
        if known.file != file:
            message = f"{'.'.join(table)} already has the sample {known.file}. Name another table."
            raise SpecError([spec.origin.problem((*source.path, "file"), message)])
        # A query's columns need not be the file's.
        direct = {} if source.query else source.columns
        numbers = source.numeric_columns & set(direct)
        dates = frozenset() if source.date_format else source.date_columns
        samples[table] = replace(
            known,
            options=known.options.model_copy(update=stated),
            columns=(*known.columns, *_columns_of_query(source), *source.all_columns),
            numbers=known.numbers | _folded(numbers),
            dates=known.dates | _folded(dates),
            labels=known.labels | _folded(set(direct) - numbers - source.date_columns),
            links=known.links | {(role, name.casefold()) for role, name in source.links.items()},
        )
    return list(samples.values())


def _columns_of_query(source: Input) -> list[str]:
    return (
        [column.name for column in source.query.tree.find_all(exp.Column)] if source.query else []
    )


def sample_database(spec: Spec, stage: str = "all") -> DuckDB:
    """An in-memory database that holds the samples under the names that the script reads."""
    samples = samples_of(spec, stage)
    loaded = [sample.table for sample in samples]
    for source in spec.inputs(stage):
        if source.table and source.table not in loaded:
            message = (
                f"{source.label} has no sample. Add 'file: NAME.csv' here; "
                "or, to run on the table itself, use run --db."
            )
            raise SpecError([spec.origin.problem(source.path, message)])
    engine = DuckDB()
    for catalog in {table[0] for table in loaded if len(table) == 3}:
        engine.execute(f"ATTACH IF NOT EXISTS ':memory:' AS {engine.quote(catalog)}")
    engine.create_schema_of(spec.output_table(""))
    load_samples(engine, samples)
    return engine


def load_samples(engine: Engine, samples: list[Sample]) -> None:
    for sample in samples:
        if engine.columns(sample.table) is not None:
            raise RunError(
                f"The table {'.'.join(sample.table)} already exists, and --load never overwrites "
                "one. Leave out --load to run on it."
            )
    for sample in _with_comparable_keys(samples):
        if isinstance(engine, DuckDB):
            engine.create_schema_of(sample.table)
            load_sample(engine, sample, engine.quote(*sample.table))
        elif isinstance(engine, Server):
            _copy_to_server(engine, sample)


def _with_comparable_keys(samples: list[Sample]) -> list[Sample]:
    """A key that is text in one file, such as 007, stays text in a file that has only 12 and 15."""
    linked = [sample for sample in samples if sample.links]
    textual = set()
    for sample in linked if len(linked) > 1 else ():
        with closing(DuckDB()) as reader:
            load_sample(reader, sample, "sample")
            types = reader.column_types("sample")
        texts = _folded(name for name, kind in types.items() if kind == "VARCHAR")
        textual |= {role for role, name in sample.links if name in texts}
    return [
        replace(sample, texts=frozenset(name for role, name in sample.links if role in textual))
        for sample in samples
    ]


def _copy_to_server(server: Server, sample: Sample) -> None:
    with closing(DuckDB()) as reader:
        load_sample(reader, sample, "sample")
        found = reader.column_types("sample")
        types = {name: _portable(kind, server) for name, kind in found.items()}
        casts = ", ".join(f"CAST({reader.quote(name)} AS {kind})" for name, kind in types.items())
        rows = reader.connection.execute(f"SELECT {casts} FROM sample").fetchall()
        server.create_table(sample.table, types, rows)


def _portable(kind: str, server: Server) -> str:
    if kind in server.sample_types:
        return kind
    if kind.endswith(("INT", "INTEGER")):
        return "BIGINT"
    return "DOUBLE" if kind == "FLOAT" or kind.startswith("DECIMAL") else "VARCHAR"


def _folded(names: Iterable[str]) -> frozenset[str]:
    return frozenset(name.casefold() for name in names)
