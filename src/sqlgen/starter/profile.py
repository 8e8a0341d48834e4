"""What a sample's columns hold, as far as guessing their roles needs."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError, UsageError, suggest
from sqlgen.samples.reading import load_sample
from sqlgen.samples.sample import Sample
from sqlgen.spec.date_numbers import likely_date_format
from sqlgen.spec.sources import Source

Kind = Literal["integer", "float", "date", "label"]

# So many values are categories even in a short sample. More need this many rows each, on average.
FEW_VALUES = 12
MIN_ROWS_A_LEVEL = 5

_KINDS: dict[Kind, str] = {
    "integer": r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?",
    "float": r"DOUBLE|FLOAT|DECIMAL.*",
    "date": r"DATE|TIMESTAMP.*",
}
_DATE_LIKE = (
    r"(\d\d?[-/.]\w+[-/.]\d{2,4}|\d{4}([-/]\d\d?){1,2}|[A-Za-z]{3,9}[- ]\d{4}"
    r"|(?i:\d{4}[- /]?[QMW]\d\d?|Q\d[- /]\d{4}))( .*)?"
)
_WEEKS = "(year|yr|iso|cal)?(week|wk)|yw|yyyyww|kw"
_TIMES = f"date|day|dt|time|period|(year)?month|ym|yyyymm|datum|ordered|received|{_WEEKS}"
_CODES = r"(id|sku) .*|(.* )?(id|key|code|no|sku|zip|(zip|post|postal)code)( nr| num(ber)?| \d+)?"
_PLACES = (
    r"(.* )?(store|shop|outlet|branch|warehouse|whse?|depot|dc|plant|site|location|loc|facility)"
    r" ?(id|key|code|no|nr|nbr|num|number|name)?"
)


def words_of(name: str) -> list[str]:
    """In lower case, whichever of the usual cases the name is in."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


@dataclass(frozen=True)
class Facts:
    """`looks_like` is the date_format that its numbers would fit."""

    name: str
    kind: Kind
    n_values: int
    n_distinct: int
    smallest: Any
    largest: Any
    looks_like: str | None

    def is_called(self, pattern: str) -> bool:
        """Whether a word of its name fits the pattern."""
        return any(re.fullmatch(pattern, word) for word in words_of(self.name))

    def is_named(self, pattern: str) -> bool:
        """Whether its whole name, in words, fits the pattern."""
        return bool(re.fullmatch(pattern, " ".join(words_of(self.name))))

    @property
    def is_number(self) -> bool:
        return self.kind in ("integer", "float")

    @property
    def is_place(self) -> bool:
        """Whether its name is that of somewhere that keeps stock."""
        return self.kind != "float" and self.is_named(_PLACES)

    @property
    def is_named_code(self) -> bool:
        """`part_no` and `zip` are, and `no_of_parts` and `zip_population` are not."""
        return self.is_place or self.is_named(_CODES)

    @property
    def is_code(self) -> bool:
        is_counter = self.kind == "integer" and self.largest - self.smallest + 1 == self.n_values
        is_counter = is_counter and self.n_distinct == self.n_values > 20
        return is_counter or self.is_named_code or self.is_called("timestamp")

    @property
    def is_measure(self) -> bool:
        return self.kind == "float" or (self.kind == "integer" and not self.is_code)

    @property
    def date_format(self) -> str | None:
        """The form of the dates that its numbers seem to be. An amount may look like most."""
        if self.is_called("id|no|code|sku") and not self.is_called(_TIMES):
            return None
        if self.looks_like == "yyyymm" and self.is_called(_WEEKS):
            return "yyyyww"
        is_clear = self.looks_like == "yyyymmdd" or (
            self.looks_like == "yyyyww" and self.n_distinct > 12
        )
        is_named = self.is_called(_TIMES) or words_of(self.name)[-1:] in (["on"], ["at"])
        return self.looks_like if is_clear or is_named else None

    def lies_within(self, low: int, high: int) -> bool:
        return self.kind == "integer" and low <= self.smallest and self.largest <= high


class Profile:
    """The table `sample` in `engine`. `keys` are those that name it as a source in a spec.

    `columns` leaves out the `unusable` ones, each of which has a reason. The sample stands for
    `n_all` rows.
    """

    def __init__(self, engine: DuckDB, label: str, stem: str, keys: dict[str, str]) -> None:
        self.engine, self.label, self.stem, self.keys = engine, label, stem, keys
        self.n_rows: int = self.value("count(*)")
        if not self.n_rows:
            raise RunError(f"{label} has columns, but no rows.")
        facts = [self._facts(name, kind) for name, kind in engine.column_types("sample").items()]
        self.columns = [column for column in facts if column.n_values]
        self.unusable = {column.name: "it is empty" for column in facts if not column.n_values}
        self.n_all: int = self.n_rows
        self.is_table = False

    @property
    def is_cut(self) -> bool:
        return self.n_all > self.n_rows

    @classmethod
    def of_query(cls, query: str) -> Self:
        engine = DuckDB()
        engine.execute(f"CREATE TABLE sample AS {query}")
        return cls(engine, "the built-in rows", "my", {"query": query})

    @classmethod
    def of_file(cls, file: Path, date_format: str | None, n_dates: int) -> Self:
        """Some spellings are dates only if a spec says so. `n_dates` columns are tried as such."""
        options = Source.model_validate({"date_format": date_format})
        profile, dates = cls._load(Sample(file, ("sample",), options)), frozenset[str]()
        for column in profile.columns:
            if sum(c.kind == "date" and c.n_distinct > 1 for c in profile.columns) >= n_dates:
                break
            if column.kind == "label" and re.fullmatch(_DATE_LIKE, str(column.smallest)):
                dates |= {column.name.casefold()}
                try:
                    profile = cls._load(Sample(file, ("sample",), options, dates=dates))
                except RunError as error:
                    hint = str(error).replace("Give the source", "Add")
                    raise RunError(hint.replace("date_format: ", "--date-format ")) from None
        return profile

    def find(self, name: str | None) -> Facts | None:
        if name is None:
            return None
        for column in sorted(self.columns, key=lambda column: column.name != name):
            if column.name.casefold() == name.casefold():
                return column
        names = [column.name for column in self.columns]
        raise UsageError(f"{self.label} has no values in a column '{name}'. {suggest(name, names)}")

    def value(self, aggregate: str, *columns: Facts) -> Any:
        """An aggregate over the sample, with {0}, {1}, ... as the columns."""
        quoted = (self.engine.quote(column.name) for column in columns)
        return self.engine.fetch(f"SELECT {aggregate.format(*quoted)} AS v FROM sample")[0]["v"]

    def n_unusual(self, column: Facts) -> int:
        """The rows that have a value other than its commonest."""
        return int(self.value("count(*) FILTER ({0} <> (SELECT mode({0}) FROM sample))", column))

    def correlation(self, pair: tuple[str, str], *columns: Facts) -> float:
        """Of two expressions, without its sign. 0 if there is none."""
        one, other = (f"CAST({expression} AS DOUBLE)" for expression in pair)
        is_usable = f"abs({one}) < 1e100 AND abs({other}) < 1e100"
        found = self.value(f"corr({one}, {other}) FILTER ({is_usable})", *columns)
        return abs(found) if found and math.isfinite(found) else 0.0

    def determines(self, one: Facts, other: Facts) -> bool:
        """Whether each value of `one` has only one of `other` beside it."""
        same = "count(DISTINCT ({0}, {1})) FILTER ({0} IS NOT NULL AND {1} IS NOT NULL)"
        same += " = count(DISTINCT {0}) FILTER ({1} IS NOT NULL)"
        return bool(self.value(same, one, other))

    @classmethod
    def _load(cls, sample: Sample) -> Self:
        engine = DuckDB()
        load_sample(engine, sample, "sample")
        stem = re.sub(r"\W+", "_", sample.file.name.split(".")[0]) or "sample"
        keys = {"table": stem, "file": sample.file.as_posix()} | sample.options.reading_keys
        return cls(engine, str(sample.file), stem, keys)

    def _facts(self, name: str, type_name: str) -> Facts:
        kind = next((k for k, pattern in _KINDS.items() if re.fullmatch(pattern, type_name)), None)
        column, is_number = self.engine.quote(name), kind in ("integer", "float")
        values = (
            f"(SELECT {column if is_number else f'CAST({column} AS VARCHAR)'} AS v FROM sample)"
        )
        query = f"SELECT count(v), count(DISTINCT v), min(v), max(v) FROM {values}"
        n_values, n_distinct, smallest, largest = self.engine.fetch(query)[0].values()
        # 0 often stands for no date.
        some = f"SELECT DISTINCT CAST(v AS DOUBLE) AS v FROM {values} WHERE v <> 0"
        some += " ORDER BY hash(v) LIMIT 1000"
        numbers = [row["v"] for row in self.engine.fetch(some)] if is_number else []
        looks_like = likely_date_format(numbers)
        return Facts(name, kind or "label", n_values, n_distinct, smallest, largest, looks_like)
