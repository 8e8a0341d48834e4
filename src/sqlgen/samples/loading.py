"""Putting a spec's sample files into a database."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import closing
from dataclasses import replace
from itertools import product

from sqlglot import exp

from sqlgen.engines.base import Engine, Server
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError, SpecError
from sqlgen.samples.look_alikes import Labels, warn_of_look_alikes
from sqlgen.samples.reading import load_sample
from sqlgen.samples.sample import Sample
from sqlgen.spec import Spec
from sqlgen.spec.sources import Input


def needed_for(spec: Spec, stage: str | None) -> Spec:
    """The spec whose samples prove this stage. A fit needs no sample of the rows to score."""
    return spec.model_copy(update={"predict": None}) if stage == "fit" else spec


def samples_of(spec: Spec, stage: str = "all") -> list[Sample]:
    """One sample for each table that has one, with all the uses of its columns."""
    samples: dict[tuple[str, ...], Sample] = {}
    for source in spec.inputs(stage):
        table, file = source.sample_table, source.file
        if table is None or file is None:
            continue
        known = samples.get(table, Sample(file, table, source.options))
        if known.file != file:
            message = f"{'.'.join(table)} already has the sample {known.file}. Name another table."
            raise SpecError([spec.origin.problem((*source.path, "file"), message)])
        stated = source.options.reading_keys
        for key, value in known.options.reading_keys.items():
            if stated.get(key, value) != value:
                message = f"another source gives {file.name} a different '{key}'. Make them agree."
                raise SpecError([spec.origin.problem((*source.path, key), message)])
        integer_dates = source.date_columns if source.date_format else frozenset()
        numbers = _in_file(source, source.numeric_columns | integer_dates)
        dates = _in_file(source, source.date_columns - integer_dates)
        links = {(role, n) for role, name in source.links.items() for n in _in_file(source, [name])}
        # Behind a query, the spec's names need not be the file's.
        keys = {(n.casefold(), str(at[0])) for n, at in source.columns.items() if not source.query}
        samples[table] = replace(
            known,
            options=known.options.model_copy(update=stated),
            columns=(*known.columns, *_columns_of_query(source), *source.all_columns),
            numbers=known.numbers | numbers,
            dates=known.dates | dates,
            labels=known.labels | (_in_file(source, source.columns) - numbers - dates),
            links=known.links | links,
            keys=known.keys | keys,
        )
    return list(samples.values())


def _in_file(source: Input, names: Iterable[str]) -> frozenset[str]:
    """The file's names for these columns. A query may rename them, or compute them."""
    found = _folded(names)
    # From the outermost SELECT inwards.
    for select in source.query.tree.find_all(exp.Select) if source.query else ():
        aliases = {item.alias.casefold(): item.this for item in select.expressions if item.alias}
        renamed = (value for name, value in aliases.items() if name in found)
        plain = _folded(value.name for value in renamed if isinstance(value, exp.Column))
        found = found.difference(aliases) | plain
    return found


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
    """A key that is 007 or 2.5 in one file keeps that type in a file that has only 12 and 15."""
    linked = [sample for sample in samples if sample.links]
    if len(linked) < 2:
        return samples
    kinds = defaultdict(set)
    texts: dict[str, list[Labels]] = defaultdict(list)
    with closing(DuckDB()) as reader:
        for place, sample in enumerate(linked):
            load_sample(reader, sample, table := f"sample{place}")
            found = reader.column_types(table)
            for (role, link), (name, kind) in product(sorted(sample.links), found.items()):
                if name.casefold() == link:
                    kinds[role].add(kind)
                    texts[role] += [Labels(sample, table, name)] if kind == "VARCHAR" else []
        for columns in texts.values():
            warn_of_look_alikes(reader, columns)
    return [
        replace(
            sample,
            texts=frozenset(name for role, name in sample.links if "VARCHAR" in kinds[role]),
            floats=frozenset(n for role, n in sample.links if kinds[role] == {"BIGINT", "DOUBLE"}),
        )
        for sample in samples
    ]


def _copy_to_server(server: Server, sample: Sample) -> None:
    with closing(DuckDB()) as reader:
        load_sample(reader, sample, "sample")
        found = reader.column_types("sample")
        types = {name: portable_type(kind, server.sample_types) for name, kind in found.items()}
        casts = ", ".join(f"CAST({reader.quote(name)} AS {kind})" for name, kind in types.items())
        rows = reader.connection.execute(f"SELECT {casts} FROM sample").fetchall()
        server.create_table(sample.table, types, rows)


def portable_type(kind: str, known: Collection[str]) -> str:
    """The nearest to a type of DuckDB's among those that every engine has."""
    if kind in known:
        return kind
    if kind.endswith(("INT", "INTEGER")):
        return "BIGINT"
    return "DOUBLE" if kind == "FLOAT" or kind.startswith("DECIMAL") else "VARCHAR"


def _folded(names: Iterable[str]) -> frozenset[str]:
    return frozenset(name.casefold() for name in names)
