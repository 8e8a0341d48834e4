"""Columns that name a row or a customer, and say nothing about it."""

import re

from sqlgen.starter.profile import FEW_VALUES, MIN_ROWS_A_LEVEL, Facts, Profile, words_of

_PEOPLE = "user|cust(omer)?|client|member|patient|person|subject|employee|student|account|pol(icy)?"
_RECORDS = f"{_PEOPLE}|row|line|record|obs|case|order|invoice|claim|loan|ticket|session|serial"
_SUFFIX = "id|key|no|nr|num|number|code|ref"
# Whole names, without their spaces. Programs write the last few over a column of row numbers.
_OF_RECORD = rf".*({_RECORDS})({_SUFFIX})|id({_RECORDS})|index|idx|rownames?|unnamed\d+|column\d+"
# These may be amounts too, as `loan` and `paid` are.
_PERHAPS = rf"{_RECORDS}|.*({_SUFFIX})"
# Numbers drawn by chance would hardly avoid this many expected repeats.
_EXPECTED_REPEATS = 5
_STRONG = 0.5


def identifiers(profile: Profile, columns: list[Facts], target: Facts) -> list[Facts]:
    """The best key for holding rows out comes first: a customer's rows belong on one side."""
    found = [c for c in columns if _is_identifier(profile, c, target)]
    return sorted(
        found, key=lambda c: (c.n_values < profile.n_rows, not _is_person(c), -c.n_distinct)
    )


def is_distinct_beyond_chance(column: Facts) -> bool:
    """Whole numbers that lie too close together not to repeat, unless they were issued."""
    if column.kind != "integer" or not column.n_distinct == column.n_values > 20:
        return False
    span = column.largest - column.smallest + 1
    return bool(column.n_values**2 / 2 / span >= _EXPECTED_REPEATS)


def _is_person(column: Facts) -> bool:
    return _is_named(column, f".*({_PEOPLE})({_SUFFIX})?|id({_PEOPLE})")


def _is_named(column: Facts, pattern: str) -> bool:
    return re.fullmatch(pattern, "".join(words_of(column.name))) is not None


def _is_identifier(profile: Profile, column: Facts, target: Facts) -> bool:
    is_named = _is_named(column, _OF_RECORD)
    if column.n_distinct < column.n_values:
        # A store's or a product's key makes good levels, if each has enough rows.
        is_rare = column.n_distinct * MIN_ROWS_A_LEVEL > column.n_values
        is_named |= is_rare and column.is_called("id")
        is_named |= column.kind == "label" and _is_person(column)
        return is_named and column.n_distinct > FEW_VALUES
    if is_named or column.is_called("id|key"):
        return True
    if column.kind == "label":
        # Codes, and not names or remarks.
        return not profile.value("bool_or(contains(CAST({0} AS VARCHAR), ' '))", column)
    if not (is_distinct_beyond_chance(column) or _has_fixed_width(column)):
        return False
    # A year or a dose may count the rows too, but then the target goes with it.
    outcome = "{1}" if target.is_number else "CAST({1} = (SELECT mode({1}) FROM sample) AS INT)"
    is_unrelated = profile.correlation(("{0}", outcome), column, target) < _STRONG
    return is_unrelated or _is_named(column, _PERHAPS)


def _has_fixed_width(column: Facts) -> bool:
    """As an account's number does, which is too long to fill its range."""
    is_long = column.kind == "integer" and column.smallest >= 10**6 and column.n_values > 20
    return is_long and len(str(column.smallest)) == len(str(column.largest))
