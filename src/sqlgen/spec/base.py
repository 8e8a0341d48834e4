"""What every spec has: a name, sources and a place for its outputs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field, PrivateAttr
from sqlglot import exp
from sqlglot.dialects.dialect import Dialects

from sqlgen.errors import Problem, suggest
from sqlgen.spec.conflicts import Conflict
from sqlgen.spec.document import KeyPath, Origin
from sqlgen.spec.fields import ExactNames, Name, Names, Section, quoted_parts, split_table_name
from sqlgen.spec.snippet import Snippet, SnippetKind
from sqlgen.spec.sources import Input, Source, Use, file_stem

NOTES = ("notes", "score_notes")
NOTE_COLUMNS = ("code", "subject", "n", "message")


class OutputOptions(Section):
    """Where the output tables go."""

    schema_name: Name | None = Field(None, alias="schema", description="An existing schema.")
    replace: bool = Field(False, description="Rebuild an output table whose columns differ.")
    notes: Name = Field(
        "notes", description="Another word for it in the names of the notes tables."
    )


def _check_sql_dialect(name: str) -> str:
    known = [dialect.value for dialect in Dialects if dialect.value]
    if name not in known:
        raise ValueError(f"unknown SQL dialect '{name}'. {suggest(name, known)}")
    return name


class Spec(Section):
    """A validated model spec. `sqlgen.load` makes one."""

    # Stand-ins for required keys that are wrong, so that the other keys can still be checked.
    STAND_INS: ClassVar[dict[str, Any]] = {"name": "model"}

    # Names its module of charts in report/, and its guesses in starter/.
    FAMILY: ClassVar[str]

    # The output whose absence shows that no fit has run.
    STORED: ClassVar[str] = "scoring"

    name: Name = Field("model", description="Prefix of the outputs. Default: the file's stem.")
    model: str
    output: OutputOptions = OutputOptions.model_construct()
    sql_dialect: Annotated[str, AfterValidator(_check_sql_dialect)] = Field(
        "duckdb", description="The dialect that where, query and expr are written in."
    )
    quoted_names: Names = Field(
        (), description="For Snowflake: the names that were created in quotes, and keep their case."
    )

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @property
    def origin(self) -> Origin:
        return self._origin

    @property
    def can_predict(self) -> bool:
        return False

    @property
    def group_keys(self) -> tuple[str, ...]:
        """The columns that tell its groups, series or items apart."""
        return ()

    @property
    def note_keys(self) -> tuple[str, ...]:
        """The same in the notes, where a key must make way for a column of theirs."""
        taken = {name.casefold() for name in (*NOTE_COLUMNS, *self.group_keys)}
        names = []
        for name in self.group_keys:
            if name.casefold() in NOTE_COLUMNS:
                while name.casefold() in taken:
                    name += "_key"
            names.append(name)
        return tuple(names)

    @property
    def exact_names(self) -> ExactNames:
        stated = frozenset(self.quoted_names)
        tables = (quoted_parts(source.options.table or "") for source in self.inputs())
        return ExactNames(stated, stated.union(*tables))

    def inputs(self, stage: str = "all") -> list[Input]:
        """The sources that a script for this stage reads."""
        raise NotImplementedError

    def conflicts(self) -> Iterator[Conflict]:
        used, is_complete = {self.output.schema_name or ""}, True
        for source in self.inputs():
            used |= {*source.columns, *(source.table or ())}
            for snippet in source.snippets:
                try:
                    used |= {name.name for name in snippet.tree.find_all(exp.Identifier)}
                except ValueError as error:
                    is_complete = False
                    yield Conflict(snippet.path, str(error), ("sql_dialect",))
        for place, name in enumerate(self.quoted_names):
            if is_complete and name not in used:
                hint = suggest(name, sorted(used - {""}))
                message = f"the spec reads nothing called '{name}', in that case. {hint}"
                yield Conflict(("quoted_names", place), message)

    def predict_stage_conflicts(self) -> Iterator[Conflict]:
        """What rules out a script that scores from an earlier fit."""
        yield from ()

    def advice(self) -> Iterator[Problem]:
        """What is allowed, but worth a word to whoever compiles it."""
        yield from ()

    def output_table(self, short_name: str) -> tuple[str, ...]:
        if short_name in NOTES:
            short_name = short_name.replace("notes", self.output.notes)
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
            level_columns=frozenset(use.name for use in uses if use.name and use.kind == "level"),
            natural_order=tuple(use.name for use in uses if use.name and use.sorts),
        )

    def _locate(self, source: Source) -> tuple[tuple[str, ...] | None, Path | None]:
        """A source's table name and sample file."""
        folder = self.origin.file.parent if self.origin.file else Path()
        file = folder / source.file if source.file else None
        if source.table:
            return split_table_name(source.table), file
        return (file_stem(file),) if file and not source.query else None, file
