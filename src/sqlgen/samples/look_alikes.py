"""Labels that print alike but differ, as where one has a no-break space.

They are not merged: the table that the sample stands for holds them too, and there a script keeps
them apart.
"""

import unicodedata
from typing import NamedTuple

from sqlgen.engines.duckdb import DuckDB
from sqlgen.samples.sample import Sample

# Any blank but one plain space between words, and the characters that have no width.
_UNSEEN = r"[\p{Cf}\p{Cc}]|[^\P{Z} ]|  |^ | $"
_AS_SEEN = r"trim(regexp_replace(regexp_replace(v, '\p{Cf}', '', 'g'), '[\p{Z}\p{Cc}]+', ' ', 'g'))"


class Labels(NamedTuple):
    """A column of text in a sample's `table`, which is already quoted."""

    sample: Sample
    table: str
    name: str


def warn_of_look_alikes(engine: DuckDB, columns: list[Labels]) -> None:
    """Within and among columns that hold the same key."""
    values = [f"SELECT DISTINCT {engine.quote(c.name)} AS v FROM {c.table}" for c in columns]
    for column, own in zip(columns, values, strict=True):
        odd = f"SELECT v, {_AS_SEEN} AS seen FROM ({own}) WHERE regexp_matches(v, '{_UNSEEN}')"
        if not engine.fetch(f"{odd} LIMIT 1"):
            continue
        every = f"SELECT v AS other, {_AS_SEEN} AS seen FROM ({' UNION '.join(values)})"
        pairs = f"SELECT v, other FROM ({odd}) JOIN ({every}) USING (seen) WHERE v <> other"
        for pair in engine.fetch(f"{pairs} ORDER BY ALL LIMIT 1"):
            column.sample.warn(
                f"in '{column.name}', {pair['v']!r} looks like {pair['other']!r}, but has "
                f"{_difference(pair['v'])}. They are kept apart, as they are in a database. "
                "Correct it here and in the table."
            )


def _difference(label: str) -> str:
    for character in label:
        if not character.isprintable():
            name = unicodedata.name(character, "control character").lower()
            return f"a {name} (U+{ord(character):04X})"
    return "an extra space"
