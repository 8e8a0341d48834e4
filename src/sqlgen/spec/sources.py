"""The rows that a spec reads: as it writes them, and as its model needs them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator
from sqlglot import exp

from sqlgen.spec.conflicts import Conflict
from sqlgen.spec.document import KeyPath
from sqlgen.spec.fields import Name, Names, Section, TableName, Text
from sqlgen.spec.snippet import Snippet


class Use(NamedTuple):
    """A column that a source must have, and where the spec asks for it.

    Columns of different sources that share a `link` are compared with each other. A level is
    read as text. Rows in the order of the columns that `sort` lie in whole groups, and in time.
    """

    name: str | None
    path: KeyPath
    kind: Literal["label", "level", "number", "date"] = "label"
    link: str | None = None
    sorts: bool = False


_READING_KEYS = ("date_format", "decimal", "missing", "encoding", "sheet")
INTEGER_DATES = ("yyyymmdd", "yyyymm", "yyyyww", "excel")
DateFormat = Literal[
    "yyyymmdd", "yyyymm", "yyyyww", "excel", "dd/mm/yyyy", "mm/dd/yyyy", "yy/mm/dd"
]


def _check_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding '{name}'. Write it like cp1251 or gbk.") from None
    return name


class DbtName(Section):
    """What a dbt project calls the table."""

    ref: Name | None = Field(None, description="A model, seed or snapshot.")
    source: tuple[Name, ...] | None = Field(None, description="[source, table], as declared.")

    @property
    def names(self) -> tuple[str, ...]:
        return (self.ref,) if self.ref else self.source or ()

    @model_validator(mode="after")
    def _one_name(self) -> Self:
        if bool(self.ref) == (self.source is not None) or not (self.ref or len(self.names) == 2):
            raise ValueError("write either {ref: model} or {source: [source, table]}.")
        return self


class Source(Section):
    """Rows to read: a table, a view or a query."""

    SHORT_FORM: ClassVar[str | None] = "table"

    table: TableName | None = Field(None, description="A table or view. Default: the file's stem.")
    query: Text | None = Field(None, description="A SELECT, in place of a table.")
    where: Text | None = Field(None, description="A SQL condition on the rows.")
    file: Text | None = Field(None, description="A sample for run and verify, beside the spec.")
    date_format: DateFormat | None = Field(
        None, description="How numbers such as 20130208 hold dates, or the order of a sample's."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The sample's decimal mark.")
    missing: Names = Field(
        (), description="Text in the sample that means missing. * is a wildcard."
    )
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = Field(
        None, description="The sample's, if it is not Unicode or Windows-1252."
    )
    sheet: Name | None = Field(None, description="The workbook's sheet that holds the sample.")
    dbt: DbtName | None = Field(None, description="For export dbt: the table's ref or source.")

    @property
    def is_given(self) -> bool:
        return bool(self.table or self.query or self.file)

    @property
    def reading_keys(self) -> dict[str, Any]:
        """What it says about how to read the text of its sample."""
        values = {key: getattr(self, key) for key in _READING_KEYS}
        return {key: value for key, value in values.items() if value and value not in INTEGER_DATES}


@dataclass(frozen=True)
class Input:
    """A source as a model reads it, with its defaults settled."""

    path: KeyPath
    table: tuple[str, ...] | None
    query: Snippet | None
    where: Snippet | None
    file: Path | None
    columns: dict[str, KeyPath]
    numeric_columns: frozenset[str]
    expressions: tuple[Snippet, ...]
    date_columns: frozenset[str]
    options: Source
    links: dict[str, str]
    level_columns: frozenset[str]
    natural_order: tuple[str, ...]

    @property
    def date_format(self) -> str | None:
        """How the table stores its dates. The other formats end when a sample has been read."""
        return self.options.date_format if self.options.date_format in INTEGER_DATES else None

    @property
    def snippets(self) -> list[Snippet]:
        return [snippet for snippet in (self.query, self.where, *self.expressions) if snippet]

    @property
    def tables(self) -> list[tuple[str, ...]]:
        in_snippets = [table for snippet in self.snippets for table in snippet.tables]
        return list(dict.fromkeys([self.table, *in_snippets] if self.table else in_snippets))

    @property
    def all_columns(self) -> list[str]:
        """The columns that the spec names, those in its expressions included."""
        in_snippets = [name for snippet in self.snippets for name in snippet.columns]
        return list(dict.fromkeys([*self.columns, *in_snippets]))

    @property
    def may_vary(self) -> bool:
        return any(snippet.may_vary for snippet in self.snippets)

    def has_rows_of(self, other: "Input") -> bool:
        return (self.table, self.file, self.options.query, self.options.where) == (
            *(other.table, other.file, other.options.query, other.options.where),
        )

    @property
    def label(self) -> str:
        return ".".join(self.table) if self.table else f"the {self.path[0]} query"

    @property
    def sample_table(self) -> tuple[str, ...] | None:
        """The table that the sample file stands for."""
        if self.file is None:
            return None
        read = self.query.tables if self.query else []
        return self.table or (read[0] if len(read) == 1 else (file_stem(self.file),))


def source_conflicts(source: Source, key: str, required: bool = True) -> Iterator[Conflict]:
    if required and not source.is_given:
        yield Conflict((key,), "give a 'table', a 'query' or a 'file'.")
    for name in () if source.file else source.reading_keys:
        message = "this says how to read a sample, so it needs 'file'. It has no effect on a table."
        yield Conflict((key, name), message)
    if source.dbt and not source.is_given:
        yield Conflict((key, "dbt"), "this names a table in dbt, so it needs 'table'.")
    if source.table and source.query:
        yield Conflict((key, "query"), "give 'table' or 'query', not both.")


def file_stem(file: Path) -> str:
    return Path(file.name.removesuffix(".gz")).stem


def window_conflicts(later: Input) -> Iterator[Conflict]:
    """A window in an `expr` would be computed again over the `later` rows, and so change."""
    for snippet in later.expressions:
        for window in snippet.windows:
            # Among unfiltered rows, a neighbour is either the right one or NULL.
            if later.where or not isinstance(window.this, exp.Lag | exp.Lead):
                rows = "coming rows" if later.path == ("future",) else "rows to score"
                message = (
                    f"this window would be computed again over the {rows}, and so differ from that"
                    " of the fit. Write its value as a constant, as in (price - 25) / 8, or compute"
                    " the column in a view."
                )
                yield Conflict(snippet.path, message, (str(later.path[0]), "sql_dialect"))
                break
