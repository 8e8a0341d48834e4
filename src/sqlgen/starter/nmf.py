"""Guessing a matrix's rows, columns and values."""

from itertools import permutations

from sqlgen.starter.choosing import AMOUNTS, ITEMS, Guesses, amount, chosen, keys_among, pick
from sqlgen.starter.profile import Facts, Profile

_ROWS = "user|customer|client|member|viewer|reader|basket|invoice|order|document|doc"
_COLUMNS = f"{ITEMS}|movie|film|book|song|track|word|term"


def guess(profiles: list[Profile], model: str, value_name: str | None) -> Guesses:
    [profile] = profiles
    value = profile.find(value_name)
    keys = [c for c in keys_among(profile, profile.columns, value) if c.n_distinct > 1]
    pairs = sorted(permutations(keys, 2), key=lambda pair: _likelihood(*pair), reverse=True)
    # If one key followed from the other, each row or column of the matrix would have one cell.
    crossed = (p for p in pairs if not (profile.determines(*p) or profile.determines(*p[::-1])))
    pair = next(crossed, ())
    pick(profile, pair, "", "two columns of keys, of which neither follows from the other")
    value = amount(profile, [column for column in profile.columns if column not in pair], value)
    quoted = value.name.replace('"', '""')
    return {
        "source": chosen(profile, [*pair, value], {}, "a matrix has only two keys and a value"),
        "pair": [key.name for key in pair],
        "value": value.name,
        "where": f'CAST("{quoted}" AS DOUBLE) >= 0' if value.smallest < 0 else None,
        "missing": "ignore" if value.is_called("rating|stars|score") else "zero",
        "rank": max(min(10, *(key.n_distinct // 2 for key in pair)), 1),
    }


def _likelihood(row: Facts, column: Facts) -> tuple[int, ...]:
    """Among equals, the first in the table's order wins."""
    pair = (row, column)
    return (
        -sum(key.kind == "date" or (key.is_measure and key.is_called(AMOUNTS)) for key in pair),
        row.is_called(_ROWS) + column.is_called(_COLUMNS),
        sum(key.is_code and not key.is_called("timestamp") for key in pair),
    )
