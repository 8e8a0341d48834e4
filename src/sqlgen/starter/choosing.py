"""What the guesses of several models share."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlgen.errors import UsageError
from sqlgen.starter.profile import Facts, Profile

# The values for one model's template in specs/.
Guesses = dict[str, Any]

AMOUNTS = "quantity|qty|units|demand|value|sales|amount|count|rating|stars"
ITEMS = "item|sku|product|part|stock|article|material|series"
# Likely names of keys that the outputs need for themselves.
_TAKEN = ("status", "method", "period", "step", "level", "trend", "factor", "weight", "rank")


class Chosen(NamedTuple):
    """A source of the spec: its `entries`, and the reason for each column that is `left_out`."""

    profile: Profile
    entries: dict[str, str]
    left_out: dict[str, str]

    @property
    def stem(self) -> str:
        return self.profile.stem


def chosen(
    profile: Profile,
    used: Iterable[Facts],
    reasons: dict[Facts, str],
    otherwise: str,
    date: Facts | None = None,
) -> Chosen:
    """A column without a reason of its own gets a general one."""
    used = list(used)
    left_out = {
        column.name: reasons.get(column) or _reason(profile, column, used) or otherwise
        for column in profile.columns
        if column not in used
    }
    stored = {"date_format": date.date_format} if date and date.date_format else {}
    return Chosen(profile, profile.keys | stored, left_out | profile.unusable)


def pick(profile: Profile, options: Iterable[Facts], pattern: str, need: str) -> Facts:
    """The first whose name fits, or else the first."""
    ranked = sorted(options, key=lambda column: not column.is_called(pattern))
    if not ranked:
        found = ", ".join(f"{column.name} ({column.kind})" for column in profile.columns[:30])
        raise UsageError(f"This model needs {need}, but {profile.label} has only: {found}.")
    return ranked[0]


def keys_among(profile: Profile, columns: Iterable[Facts], value: Facts | None) -> list[Facts]:
    """A column that is different on every row numbers the rows, and groups nothing."""
    keys = [c for c in columns if c != value and c.kind != "float" and c.name.lower() not in _TAKEN]
    return [column for column in keys if column.n_distinct < profile.n_rows] or keys


def require_number(column: Facts | None) -> None:
    if column and not column.is_number:
        raise UsageError(f"'{column.name}' must hold numbers for this model, not {column.kind}s.")


def amount(profile: Profile, columns: list[Facts], given: Facts | None) -> Facts:
    require_number(given)
    numbers = [c for c in columns if c.is_measure] or [c for c in columns if c.kind == "integer"]
    for column in () if given or any(c.is_called(AMOUNTS) for c in numbers) else columns:
        if column.kind == "label" and column.is_called(AMOUNTS):
            raise UsageError(
                f"{profile.label}: '{column.name}' holds text, such as {column.largest!r}. "
                "Make it plain numbers, or name another column with --target."
            )
    named = [column for column in numbers if column.is_called("quantity|qty")]
    return given or pick(profile, named or reversed(numbers), AMOUNTS, "a column of numbers")


def dates_of(profile: Profile, value: Facts | None = None) -> list[Facts]:
    """Those that vary come first, and of those the real dates."""
    dates = [column for column in profile.columns if column.kind == "date"]
    stamps = [c for c in profile.columns if c.date_format and c != value]
    stamps = [
        c for c in stamps if c.date_format == "yyyymmdd" or not c.is_called(AMOUNTS)
    ] or stamps
    return sorted(dates + stamps, key=lambda column: column.n_distinct == 1)


def _reason(profile: Profile, column: Facts, used: list[Facts]) -> str | None:
    if column.n_distinct == 1 and profile.n_rows > 1:
        return "it has only one value"
    if column.name.lower() in _TAKEN and column.kind == "label":
        return "the outputs have a column of this name"
    if column.kind == "date" or column.date_format or column.is_called("timestamp"):
        return "it holds dates that the model does not need"
    if not column.is_measure and column.n_distinct == profile.n_rows > 1:
        return "it is different on every row"
    for key in (c for c in used if not c.is_measure or c.is_called(ITEMS)):
        is_key = key.kind != "date" and key.n_distinct < key.n_values
        if is_key and profile.determines(key, column):
            return f"it follows from {key.name!r}"
    return None
