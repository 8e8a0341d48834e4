"""What a self-test carries: samples in place of the user's tables, and the right answers."""

from dataclasses import dataclass

from sqlgen.compiler.dialect import Dialect
from sqlgen.compiler.program import Literals
from sqlgen.compiler.stand_ins import STAND_IN, Tables

PASSED = "The self-test passed"
FAILED = "The self-test failed. See the first error above."


@dataclass
class CarriedSample:
    table: tuple[str, ...]
    rows: Literals


@dataclass
class Field:
    """An output's column. The expected rows hold it as `alias`, and perhaps as ALIAS_margin."""

    name: str
    alias: str
    is_always_null: bool
    is_inexact: bool
    has_nulls: bool
    has_undecided: bool


@dataclass
class Answer:
    """`rows` also have a row_id, and their number of copies. Rows like the `unsure` are skipped."""

    output: str
    keys: list[Field]
    fields: list[Field]
    rows: Literals
    n_rows: int
    unsure: Literals | None


@dataclass
class Evidence:
    samples: list[CarriedSample]
    answers: list[Answer]

    @property
    def tables(self) -> Tables:
        return [sample.table for sample in self.samples]


def with_sample_tables(script: str, dialect: Dialect) -> str:
    """The finished text, with the work table of each sample in place of its stand-in."""
    return STAND_IN.sub(lambda match: dialect.work_table.format(f"sample_{match[1]}"), script)
