"""Guessing a regression's target and terms."""

import re

from sqlgen.samples.advice import YES, in_snippet
from sqlgen.spec.regression import RegressionSpec
from sqlgen.starter.choosing import Guesses, chosen, pick, require_number
from sqlgen.starter.identifiers import identifiers, is_distinct_beyond_chance
from sqlgen.starter.leaks import exact_parts, leak
from sqlgen.starter.profile import FEW_VALUES, MIN_ROWS_A_LEVEL, Facts, Profile

_MAX_TERMS = 30
_OUTCOMES = "y|target|label|class|outcome|price|sales|revenue|mpg|quality|survived|churn(ed)?"
_COUNTS = "count|n?claims|orders|visits|calls|units|quantity|qty"
_SUMS = "amount|costs?|loss(es)?|incurred|spend|paid|price|revenue|sales"
_EXPOSURES = "exposure"
_CLASSIFIERS = ("logistic_regression", "multinomial_regression")
# With fewer, a fifth of the rows says little about the fit, and the fit misses them.
_ROWS_TO_TEST = 500
_KEYS_TO_TEST = _EVENTS_TO_TEST = 50
# That of an exponential distribution. A longer tail gives wild predictions through a log link.
_SKEWED = 2


def guess(profiles: list[Profile], model: str, target_name: str | None) -> Guesses:
    [profile] = profiles
    # A column that is often missing would cost most of the rows.
    sparse = [c for c in profile.columns if c.n_values < 0.75 * profile.n_rows]
    usable = [c for c in profile.columns if c.n_distinct > 1 and c not in sparse]
    target = _target(profile, model, usable, profile.find(target_name))
    family = _family(profile, target) if model == "glm" else None
    has_log_link = family not in (None, "binomial")
    exposures = [c for c in usable if c != target and c.is_measure and c.is_called(_EXPOSURES)]
    exposures = [c for c in exposures if has_log_link and c.smallest >= 0][:1]
    times = [c for c in usable if c.kind == "date" or c.is_called("timestamp")]
    others = [column for column in usable if column not in (target, *exposures, *times)]
    keys = identifiers(profile, others, target)
    reasons = dict.fromkeys(sparse, "over a quarter of it is empty")
    reasons |= dict.fromkeys(keys, "it looks like an identifier")
    candidates = [column for column in others if column not in keys]
    leaks = {c: r for c in candidates if (r := leak(profile, c, target, model in _CLASSIFIERS))}
    # Made-up rows often follow a formula, and then there is nothing else to fit.
    reasons |= leaks if len(leaks) < len(candidates) else {}
    features, categorical = _terms(profile, model, target, candidates, reasons)
    used = [target, *features, *categorical]
    skewed = [c for c in features if has_log_link and _is_skewed(profile, c)]
    logs = {c: _log(c) for c in skewed if c.smallest > 0}
    return {
        "source": chosen(profile, [*used, *exposures], reasons, "this model takes only categories"),
        "target": target.name,
        "target_in_sql": in_snippet(target.name),
        "family": family,
        "exposure": exposures[0].name if exposures else None,
        "rate": _rate(target, *exposures) if exposures and family != "poisson" else None,
        "positive": _positive(profile, target) if model == "logistic_regression" else None,
        "features": [logs.get(column, column.name) for column in features],
        "has_logs": bool(logs),
        "possible_logs": [_log(column) for column in skewed if column not in logs],
        "categorical": [column.name for column in categorical],
        "counters": [column.name for column in features if is_distinct_beyond_chance(column)],
        "formula": [column.name for column in exact_parts(profile, features, target)],
        "has_gaps": any(column.n_values < profile.n_rows for column in used[1:]),
        "test": _test(profile, target, keys),
    }


def _target(profile: Profile, model: str, usable: list[Facts], given: Facts | None) -> Facts:
    if model == "logistic_regression":
        options, need = [c for c in usable if c.n_distinct == 2], "a column with two values"
    elif model == "multinomial_regression":
        options = [c for c in usable if 2 < c.n_distinct <= FEW_VALUES and c.kind != "date"]
        options, need = [c for c in options if c.kind == "label"] or options, "a column of classes"
    else:
        options, need = [c for c in usable if c.is_measure], "a column of numbers"
        require_number(given)
    if model == "glm":
        options = [c for c in options if c.smallest >= 0 and not c.is_called(_EXPOSURES)]
        need = "a column of numbers that are not negative"
        return given or pick(profile, reversed(options), f"{_COUNTS}|{_SUMS}|{_OUTCOMES}", need)
    return given or pick(profile, reversed(options), _OUTCOMES, need)


def _family(profile: Profile, target: Facts) -> str:
    if target.smallest >= 0 and target.largest <= 1 and not target.is_called(_COUNTS):
        return "binomial"
    # An export writes counts as 3.0 once the column has a gap.
    if profile.value("bool_and({0} = floor({0}))", target) and not target.is_called(_SUMS):
        return "poisson"
    return "gamma" if target.smallest > 0 else "tweedie"


def _positive(profile: Profile, target: Facts) -> dict[str, str | float]:
    """The rarer value is the event. Where neither is rare, a yes is."""
    counts = profile.value("histogram(CAST({0} AS VARCHAR))", target)
    shares = {value: counts[value] / target.n_values for value in sorted(counts, reverse=True)}
    agreeing = [value for value in shares if re.fullmatch(YES, value) and shares[value] <= 2 / 3]
    value = min(agreeing or shares, key=shares.__getitem__)
    return {"value": value, "share": shares[value]}


def _terms(
    profile: Profile, model: str, target: Facts, columns: list[Facts], reasons: dict[Facts, str]
) -> tuple[list[Facts], list[Facts]]:
    """The features and the categoricals. It adds to `reasons` for the rest."""
    columns = [column for column in columns if column not in reasons]
    labels = [c for c in columns if c.kind == "label" or (c.kind == "integer" and c.is_named_code)]
    numbers = [column for column in columns if column not in labels]
    if model == "group_by_regression":
        few = [c for c in numbers if c.n_distinct <= min(FEW_VALUES, profile.n_rows / 2)]
        numbers, labels = (
            [],
            labels if any(_has_levels(profile, c) for c in labels) else labels + few,
        )
    # Each class but one has its own levels, and the rows that were not read may hold more.
    room = RegressionSpec.model_fields["max_levels"].default // (2 if profile.is_cut else 1)
    room //= max(target.n_distinct - 1, 1) if model == "multinomial_regression" else 1
    for column in sorted(labels, key=lambda label: label.n_distinct):
        if not _has_levels(profile, column):
            reasons[column] = f"its {column.n_distinct:,} values have too few rows each for levels"
        elif (room := room - column.n_distinct) < 0:
            reasons[column] = f"its {column.n_distinct:,} values are too many for levels"
    labels = [column for column in labels if column not in reasons]
    if model == "group_by_regression":
        pick(profile, labels, "", "a column of a few categories")
    reasons |= _redundant(profile, labels, numbers)
    features, categorical = ([c for c in kind if c not in reasons] for kind in (numbers, labels))
    for column in (*features[_MAX_TERMS:], *categorical[_MAX_TERMS:]):
        reasons[column] = f"init takes only the first {_MAX_TERMS} of its kind"
    return features[:_MAX_TERMS], categorical[:_MAX_TERMS]


def _has_levels(profile: Profile, column: Facts) -> bool:
    rows_a_level = 2 if column.n_distinct <= FEW_VALUES else MIN_ROWS_A_LEVEL
    return column.n_distinct * rows_a_level <= profile.n_rows


def _redundant(profile: Profile, labels: list[Facts], numbers: list[Facts]) -> dict[Facts, str]:
    """A term that follows from a categorical cannot be told apart from its levels."""
    kept: list[Facts] = []
    reasons = {}
    for column in (*sorted(labels, key=lambda label: -label.n_distinct), *numbers):
        finer = (
            k for k in kept if k.n_values >= column.n_values and k.n_distinct >= column.n_distinct
        )
        if cause := next((k for k in finer if profile.determines(k, column)), None):
            reasons[column] = f"it follows from {cause.name!r}"
        elif cause := next((k for k in kept if _nearly_follows(profile, column, k)), None):
            reasons[column] = f"it nearly follows from {cause.name!r}"
        elif column in labels:
            kept.append(column)
    return reasons


def _nearly_follows(profile: Profile, column: Facts, finer: Facts) -> bool:
    """As a product's code does from its name, where a few names were changed."""
    if column.is_measure or column.n_distinct <= FEW_VALUES:
        return False
    pairs = "count(DISTINCT ({0}, {1})) FILTER ({0} IS NOT NULL AND {1} IS NOT NULL)"
    return bool(profile.value(pairs, finer, column) <= 1.1 * finer.n_distinct)


def _is_skewed(profile: Profile, column: Facts) -> bool:
    if column.smallest < 0 or column.n_distinct <= FEW_VALUES:
        return False
    return bool(profile.value(f"skewness({{0}}) FILTER (isfinite({{0}})) > {_SKEWED}", column))


def _log(column: Facts) -> dict[str, str]:
    shift = "" if column.smallest > 0 else "1 + "
    return {"name": f"ln_{column.name}", "expr": f"ln({shift}{in_snippet(column.name)})"}


def _rate(amount: Facts, exposure: Facts) -> dict[str, str]:
    """With an offset, only Poisson weighs each row by its exposure, and so keeps the total."""
    top, bottom = (f"CAST({in_snippet(column.name)} AS DOUBLE)" for column in (amount, exposure))
    return {"name": f"{amount.name}_per_{exposure.name}", "expr": f"{top} / nullif({bottom}, 0)"}


def _test(profile: Profile, target: Facts, keys: list[Facts]) -> dict[str, str | bool] | None:
    """The key to draw the test rows by, and whether there are enough rows to spare some."""
    key = next((column for column in keys if column.n_values == profile.n_rows), None)
    if key is None:
        return None
    is_large = profile.n_rows >= _ROWS_TO_TEST and key.n_distinct >= _KEYS_TO_TEST
    return {"by": key.name, "is_on": is_large and profile.n_unusual(target) >= _EVENTS_TO_TEST}
