"""Questions about one column of a file, while its cells are still text."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from sqlgen.compiler.filters import literal
from sqlgen.engines.duckdb import DuckDB
from sqlgen.samples.sample import Sample

CELLS = "temp.sqlgen_cells"
# The first rows, which answer many a question about a long file.
HEAD_ROWS = 2000
# Among numbers, dates and booleans, these mean that the value is missing.
_MARKERS = (
    *("NA", "N/A", "#N/A", "NULL", "\\N", "NAN", "NAT", "NONE", "?", "0000-00-00"),
    # A spreadsheet's errors, in English, German, French and Spanish.
    *("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!"),
    *("#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#VALEUR!", "#NOM?", "#NOMBRE!"),
    *("#N/D", "#¡DIV/0!", "#¡VALOR!", "#¡REF!", "#¡NUM!"),
)
_BLANKS = " \t\u00a0"
GUARDED_FORMULA = r"^'(\s*[-+=@])"
BOOLEAN = "(?i:true|false|t|f)"


class Finding(NamedTuple):
    """The first of the `total` cells that meet a condition. Rows count from 1."""

    row: int
    text: str
    total: int


@dataclass
class Column:
    """`cell` is its name in CELLS. Conditions and expressions call its value `v`.

    `rows` are those that it is asked about. `cleaned` is an expression on a cell's text, `{}`.
    If it has a `kind`, DuckDB has already read its cells as that type.
    """

    engine: DuckDB
    sample: Sample
    cell: str
    name: str
    rows: str = CELLS
    cleaned: str = "{}"
    kind: str | None = None

    def within(self, condition: str) -> Self:
        return replace(self, rows=f"(FROM {self.rows} WHERE {condition})")

    def is_in(self, names: frozenset[str]) -> bool:
        return self.name.casefold() in names

    @property
    def is_computed_with(self) -> bool:
        """Whether the spec, in a key or in its SQL, uses it as more than a label."""
        is_named = self.name.casefold() in map(str.casefold, self.sample.columns)
        return self.is_in(self.sample.numbers) or (is_named and not self.is_in(self.sample.labels))

    @cached_property
    def text(self) -> str:
        """The value as a label: trimmed, and NULL if it is empty or the spec says it is missing."""
        if self.kind:
            return f"CAST({self.cell} AS VARCHAR)"
        trimmed = f"trim({self.cell}, {literal(_BLANKS)})"
        tests = [f"{trimmed} = ''"]
        for marker in self.sample.options.missing:
            pattern = marker.replace("[", "[[]").replace("?", "[?]").replace("\\", "\\\\")
            tests.append(f"{trimmed} GLOB {literal(pattern)}")
        # Trimming is slow, and few cells need it.
        ends = (
            f"{end}({self.cell}, {literal(c)})" for end in ("prefix", "suffix") for c in _BLANKS
        )
        as_it_is = f"WHEN NOT ({' OR '.join(ends)}) THEN {self.cell} " if len(tests) == 1 else ""
        return f"CASE {as_it_is}WHEN NOT ({' OR '.join(tests)}) THEN {trimmed} END"

    @cached_property
    def value(self) -> str:
        markers = ", ".join(map(literal, _MARKERS))
        cleaned = self.cleaned.replace("{}", self.text)
        return f"CASE WHEN upper({self.text}) NOT IN ({markers}) THEN {cleaned} END"

    def summarise(self, *aggregates: str) -> list[Any]:
        """Aggregates over the distinct values that are not missing."""
        named = ", ".join(f"{aggregate} AS a{n}" for n, aggregate in enumerate(aggregates))
        values = (
            f"SELECT DISTINCT {self.value} AS v FROM (SELECT DISTINCT {self.cell} FROM {self.rows})"
        )
        [row] = self.engine.fetch(f"SELECT {named} FROM ({values}) WHERE v IS NOT NULL")
        return list(row.values())

    def first(self, condition: str) -> Finding | None:
        rows = f"SELECT rowid + 1 AS n, {self.value} AS v, {self.text} AS label FROM {CELLS}"
        query = (
            f"SELECT n, label, count(*) OVER () FROM ({rows}) WHERE {condition} ORDER BY n LIMIT 1"
        )
        return next((Finding(*row.values()) for row in self.engine.fetch(query)), None)

    def applied(self, expression: str) -> str:
        """An expression on `v` as one on the cell."""
        return f"list_transform([{self.value}], lambda v: {expression})[1]"


def is_marker(text: str) -> bool:
    return text.upper() in _MARKERS


def matches(pattern: str) -> str:
    return f"regexp_full_match(v, {literal(pattern)})"
