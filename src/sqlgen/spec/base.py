"""What every spec has: a name, sources and a place for its outputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import AfterValidator, Field, PrivateAttr
from sqlglot.dialects.dialect import Dialects

from sqlgen.errors import suggest
from sqlgen.spec.document import KeyPath, Origin
from sqlgen.spec.fields import Name, Names, Section, TableName, Text, split_table_name
from sqlgen.spec.snippet import Snippet, SnippetKind


class Conflict(NamedTuple):
    """A fault that no single value shows. `other_keys` are the further keys that it rests on."""

    path: KeyPath
    message: str
    other_keys: tuple[str, ...] = ()


class Use(NamedTuple):
    """A column that a source must have, and where the spec asks for it.

    Columns of different sources that share a `link` are compared with each other.
    """

    name: str | None
    path: KeyPath
    kind: Literal["label", "number", "date"] = "label"
    link: str | None = None


# The keys of a source that say how to read its sample.
FILE_KEYS = ("date_format", "decimal", "missing", "encoding", "sheet")
INTEGER_DATES = ("yyyymmdd", "yyyymm")


def _check_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding '{name}'. Write it like cp1251 or gbk.") from None
    return name


class Source(Section):
    """Rows to read: a table, a view or a query."""

    SHORT_FORM: ClassVar[str | None] = "table"

    table: TableName | None = Field(None, description="A table or view. Default: the file's stem.")
    query: Text | None = Field(None, description="A SELECT, in place of a table.")
    where: Text | None = Field(None, description="A SQL condition on the rows.")
    file: Text | None = Field(None, description="A sample for run and verify, beside the spec.")
    date_format: Literal["yyyymmdd", "yyyymm", "dd/mm/yyyy", "mm/dd/yyyy", "yy/mm/dd"] | None = (
        Field(
            None,
            description="yyyymmdd for integers such as 20130208, or the order of a sample's dates.",
        )
    )
    decimal: Literal[".", ","] | None = Field(None, description="The sample's decimal mark.")
    missing: Names = Field(
        (), description="Text in the sample that means missing. * is a wildcard."
    )
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = Field(
        None, description="The sample's, if it is not Unicode or Windows-1252."
    )
    sheet: Name | None = Field(None, description="The workbook's sheet that holds the sample.")

    @property
    def is_given(self) -> bool:
        return bool(self.table or self.query or self.file)


class OutputOptions(Section):
    """Where the output tables go."""

    schema_name: Name | None = Field(None, alias="schema", description="An existing schema.")
    replace: bool = Field(False, description="Rebuild an output table whose columns differ.")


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

    @property
    def label(self) -> str:
        return ".".join(self.table) if self.table else f"the {self.path[0]} query"

    @property
    def sample_table(self) -> tuple[str, ...] | None:
        """The table that the sample file stands for."""
        if self.file is None:
            return None
        read = self.query.tables if self.query else []
        return self.table or (read[0] if len(read) == 1 else (_stem(self.file),))


def _check_sql_dialect(name: str) -> str:
    known = [dialect.value for dialect in Dialects if dialect.value]
    if name not in known:
        raise ValueError(f"unknown SQL dialect '{name}'. {suggest(name, known)}")
    return name


class Spec(Section):
    """A validated model spec. `sqlgen.load` makes one."""

    # Stand-ins for required keys that are wrong, so that the other keys can still be checked.
    STAND_INS: ClassVar[dict[str, Any]] = {"name": "model"}

    # The output whose absence shows that no fit has run.
    STORED: ClassVar[str] = "scoring"

    name: Name = Field("model", description="Prefix of the outputs. Default: the file's stem.")
    model: str
    output: OutputOptions = OutputOptions.model_construct()
    sql_dialect: Annotated[str, AfterValidator(_check_sql_dialect)] = Field(
        "duckdb", description="The dialect that where, query and expr are written in."
    )

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @property
    def origin(self) -> Origin:
        return self._origin

    @property
    def can_predict(self) -> bool:
        return False

    def inputs(self, stage: str = "all") -> list[Input]:
        """The sources that a script for this stage reads."""
        raise NotImplementedError

    def conflicts(self) -> Iterator[Conflict]:
        for source in self.inputs():
            for snippet in source.snippets:
                try:
                    _ = snippet.tree
                except ValueError as error:
                    yield Conflict(snippet.path, str(error), ("sql_dialect",))

    def output_table(self, short_name: str) -> tuple[str, ...]:
        name = f"{self.name}_{short_name}"
        return (self.output.schema_name, name) if self.output.schema_name else (name,)

    def _snippet(self, path: KeyPath, text: str | None, kind: SnippetKind) -> Snippet | None:
        return None if text is None else Snippet(path, text, kind, self.sql_dialect)

    def _read(
        self, source: Source, key: str, uses: list[Use], expressions: tuple[Snippet, ...] = ()
    ) -> Input:
        table, file = self._locate(source)
        return Input(
            path=(key,),
            table=table,
            query=self._snippet((key, "query"), source.query, "query"),
            where=self._snippet((key, "where"), source.where, "condition"),
            file=file,
            columns={use.name: use.path for use in reversed(uses) if use.name},
            numeric_columns=frozenset(u.name for u in uses if u.name and u.kind == "number"),
            expressions=expressions,
            date_columns=frozenset(use.name for use in uses if use.name and use.kind == "date"),
            options=source,
            links={use.link: use.name for use in uses if use.link and use.name},
        )

    def _locate(self, source: Source) -> tuple[tuple[str, ...] | None, Path | None]:
        """A source's table name and sample file."""
        folder = self.origin.file.parent if self.origin.file else Path()
        file = folder / source.file if source.file else None
        if source.table:
            return split_table_name(source.table), file
        return (_stem(file),) if file and not source.query else None, file


def repeats(names: list[tuple[KeyPath, str]]) -> Iterator[Conflict]:
    seen = set()
    for path, name in names:
        if name.casefold() in seen:
            yield Conflict(path, f"'{name}' is listed twice. Remove or rename one.")
        seen.add(name.casefold())


def source_conflicts(source: Source, key: str, required: bool = True) -> Iterator[Conflict]:
    if required and not source.is_given:
        yield Conflict((key,), "give a 'table', a 'query' or a 'file'.")
    for name in () if source.file else FILE_KEYS:
        if getattr(source, name) not in (None, (), *INTEGER_DATES):
            message = (
                "this says how to read a sample, so it needs 'file'. It has no effect on a table."
            )
            yield Conflict((key, name), message)
    if source.table and source.query:
        yield Conflict((key, "query"), "give 'table' or 'query', not both.")


def _stem(file: Path) -> str:
    return Path(file.name.removesuffix(".gz")).stem
