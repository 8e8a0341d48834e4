"""A dialect: the data in dialects/NAME/dialect.toml."""

import tomllib
from dataclasses import dataclass, field
from functools import cache

from sqlgen.errors import UsageError, suggest
from sqlgen.resources import DIALECTS


@dataclass(frozen=True)
class Features:
    """What the engine can do. docs/dialects.md describes each flag."""

    procedural_loops: bool
    recursive_ctes: bool
    temp_views: bool
    snapshot_reads: bool
    replaceable_tables: bool
    nested_ctes: bool
    exact_text_casts: bool
    costly_statements: bool = False
    serial_work_tables: bool = False
    clustered_indexes: bool = False
    underflow_errors: bool = False
    refills_in_place: bool = False
    unordered_tables: bool = False


@dataclass(frozen=True)
class Limits:
    aggregates: int
    name_length: int
    name_encoding: str = "utf-8"
    window_rows: int | None = None
    case_depth: int = 1000
    query_depth: int = 1000
    expression_size: int | None = None
    table_reads: int | None = None
    forbidden_in_names: tuple[str, ...] = ()
    plain_output_names: bool = False
    script_bytes: int | None = None


@dataclass(frozen=True)
class Names:
    """How the engine reads names. docs/dialects.md describes each key."""

    folds_to_upper: bool = False
    temp_tables_have_a_schema: bool = False
    # Separated by spaces.
    reserved: str = ""
    not_in_columns: str = ""
    not_in_tables: str = ""
    doubtful_in_columns: str = ""
    doubt: str = ""
    backslash_escapes: bool = False


@dataclass(frozen=True, eq=False)
class Dialect:
    name: str
    title: str
    sqlglot: str
    work_table: str
    rewrites: list[str]
    features: Features
    limits: Limits
    syntax: dict[str, str]
    types: dict[str, str]
    functions: dict[str, str]
    round_number: dict[str, str]
    names: Names
    # Other spellings of `functions`, for a query that runs outside a script.
    query_functions: dict[str, str] = field(default_factory=dict)
    # The `type` of each dbt adapter that reaches the engine.
    dbt_adapters: list[str] = field(default_factory=list)
    # If it has stored procedures: their `work_table`, and the `schema` for outputs without one.
    procedure: dict[str, str] = field(default_factory=dict)
    # For each product that has better words for some of `syntax`. It is named as its dbt adapter.
    variants: dict[str, dict[str, str]] = field(default_factory=dict)


def dialect_names() -> list[str]:
    return sorted(path.parent.name for path in DIALECTS.glob("*/dialect.toml"))


@cache
def load_dialect(name: str) -> Dialect:
    if name not in dialect_names():
        raise UsageError(f"Unknown dialect '{name}'. {suggest(name, dialect_names())}")
    data = tomllib.loads((DIALECTS / name / "dialect.toml").read_text(encoding="utf-8"))
    features, limits = Features(**data.pop("features")), Limits(**data.pop("limits"))
    names = Names(**data.pop("names", {}))
    return Dialect(name=name, features=features, limits=limits, names=names, **data)
