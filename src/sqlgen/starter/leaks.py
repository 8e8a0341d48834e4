"""Columns that restate a regression's target, and so are not known before it is.

Strength alone proves nothing, since an honest predictor may be very strong. A leak is exact: it is
the target on another scale, in bands, or in whether it has a value at all.
"""

import numpy as np

from sqlgen.starter.profile import FEW_VALUES, Facts, Profile

# In fewer rows, an exact pattern may be chance.
_MIN_ROWS = 30
_MIN_EVENTS = 10
# Rounding to a few digits keeps a correlation above this.
_EXACT = 0.9999
# The share of rows that may break a pattern, as records are never quite clean.
_STRAYS = 0.01


def leak(profile: Profile, column: Facts, target: Facts, has_classes: bool) -> str | None:
    """The reason to leave the column out, if it is one."""
    is_repeated = column.n_distinct <= column.n_values / 2
    settles = is_repeated and profile.determines(column, target)
    # A number may as well be the target's exact cause, on a curve.
    is_renaming = settles and (has_classes or not column.is_number)
    if is_renaming and column.n_distinct <= FEW_VALUES and profile.determines(target, column):
        return "it is the target in other words"
    if profile.n_rows < _MIN_ROWS:
        return None
    if _is_rescaled(profile, column, target):
        return "it is the target on another scale"
    if min(profile.n_unusual(column), profile.n_unusual(target)) < _MIN_EVENTS:
        return None
    if settles and has_classes and column.n_distinct <= profile.n_unusual(target) / 2:
        return "each of its values has only one outcome, so it gives the target away"
    if _are_bands(profile, column, target):
        return "it is the target in bands"
    if _are_bands(profile, target, column):
        return "the target is this column in bands"
    if _follows_the_event(profile, column, target):
        return "it is set only where the target is, so it seems to give the target away"
    return None


def exact_parts(profile: Profile, features: list[Facts], target: Facts) -> list[Facts]:
    """The features of which the target is a weighted sum or a product, if it is one."""
    if not (features and target.is_number):
        return []
    columns = ", ".join(
        f"CAST({profile.engine.quote(c.name)} AS DOUBLE)" for c in (target, *features)
    )
    found = profile.engine.connection.execute(
        f"SELECT {columns} FROM sample LIMIT 10000"
    ).fetchall()
    values = np.array(found, dtype=float)
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < _MIN_ROWS + len(features):
        return []
    # The log of a column that is not positive becomes a constant, which explains nothing.
    for scale in (values, np.log(np.where((values > 0).all(axis=0), values, 1))):
        spread = scale.std(axis=0)
        scores = (scale - scale.mean(axis=0)) / np.where(spread > 0, spread, 1)
        slopes = np.linalg.lstsq(scores[:, 1:], scores[:, 0])[0]
        if (scores[:, 1:] @ slopes).std() > _EXACT:
            return [c for c, slope in zip(features, slopes, strict=True) if abs(slope) > 0.01]
    return []


def _is_rescaled(profile: Profile, column: Facts, target: Facts) -> bool:
    """In other units, or on a curve such as the log, which keeps the rows in their order."""
    if not (column.is_number and target.is_number):
        return False
    if profile.correlation(("{0}", "{1}"), column, target) > _EXACT:
        return True
    fewer, more = sorted((column.n_distinct, target.n_distinct))
    if fewer <= max(2, more / 2):
        return False
    [row] = profile.engine.fetch(f"""
        WITH steps AS (
          SELECT a - lag(a) OVER up AS step, min(b) >= lag(max(b)) OVER up AS rises,
            max(b) <= lag(min(b)) OVER up AS falls
          FROM ({_pairs(profile, column, target)}) GROUP BY a WINDOW up AS (ORDER BY a)
        )
        SELECT bool_and(rises) OR bool_and(falls) AS is_in_order,
          max(step) < 1.5 * min(step) AS is_even
        FROM steps""")
    # Even steps are those of a year or a dose, with which a target may well grow steadily.
    return bool(row["is_in_order"] and not row["is_even"])


def _are_bands(profile: Profile, bands: Facts, number: Facts) -> bool:
    """Each value covers a range of its own. Unlike kinds that differ widely, the ranges touch.

    Two bands for 0 and for more are left to `_follows_the_event`.
    """
    if not number.is_number or not bands.n_distinct <= number.n_distinct / 2:
        return False
    [row] = profile.engine.fetch(f"""
        WITH steps AS (
          SELECT a, b, a <> lag(a) OVER up AS is_edge, b - lag(b) OVER up AS gap
          FROM ({_pairs(profile, bands, number)}) WINDOW up AS (ORDER BY b, a)
        )
        SELECT count(*) FILTER (is_edge) = count(DISTINCT a) - 1 AND min(gap) > 0
          AND bool_or(is_edge AND b <> gap)
          AND min(gap) FILTER (is_edge) <= max(gap) FILTER (NOT is_edge) AS fits
        FROM steps""")
    return bool(row["fits"])


def _pairs(profile: Profile, *columns: Facts) -> str:
    """A query for the distinct values `a` and `b` that two columns have together."""
    a, b = (
        f"CAST({profile.engine.quote(c.name)} AS {'DOUBLE' if c.is_number else 'VARCHAR'})"
        for c in columns
    )
    return f"FROM (SELECT DISTINCT {a} AS a, {b} AS b FROM sample) WHERE a NOTNULL AND b NOTNULL"


def _follows_the_event(profile: Profile, column: Facts, target: Facts) -> bool:
    """As a claim's cost does: blank or 0 wherever nothing happened, and mostly set elsewhere.

    Where something happens on most rows, such a flag is more likely a cause, as `is_open` is. So
    is an amount, such as a price, where something happens on nearly all.
    """
    usual, nothing = (f"(SELECT mode([{{{n}}}]) FROM sample)[1]" for n in (0, 1))
    is_set, is_event = f"{{0}} IS DISTINCT FROM {usual}", f"{{1}} <> {nothing}"
    if target.is_number and target.smallest == 0 and column.n_distinct > 2:
        is_event = "{1} > 0"
        is_set = "{0} <> 0" if column.is_number else is_set
    conditions = (
        is_event,
        f"NOT {is_event}",
        f"{is_event} AND {is_set}",
        f"NOT {is_event} AND {is_set}",
    )
    counts = ", ".join(f"count(*) FILTER ({condition})" for condition in conditions)
    events, others, hits, strays = profile.value(f"[{counts}]", column, target)
    # A flag that marks only some of the events may be one of their causes.
    needed = 0.5 if column.n_distinct > 2 else 1 - _STRAYS
    is_common = min(hits, others) >= _MIN_EVENTS and hits >= needed * events
    is_cause = events > others * (1 if column.n_distinct == 2 else 10)
    return bool(is_common and not is_cause and strays <= _STRAYS * min(hits, others))
