"""Guessing which columns hold prices, promotions and stock, and the lives of items."""

from typing import NamedTuple

from sqlgen.starter.profile import Facts, Profile

_PRICE = r"((unit|selling|sell|sales?|shelf|retail|net|avg|average) )?price( \w{3})?"
_PROMOTION = "(on)?promo(tion|ted)?|deal|discount|feat(ure|ured)?|offer|campaign|mechanic"
_SHARES = {
    "in_stock": "(is |was )?(in ?stock|on shelf|available|availability|stocked)( flag| share)?",
    "open": "(is |was |store )?open( flag)?",
}
_ITEM = "( (item|sku|product|part))?( (id|no|code))?"
_LINKS = {
    "replaced_by": f"(replaced by|superseded by|successor|replacement|new(?= )){_ITEM}",
    "like": f"(like|similar( to)?|reference(?= )){_ITEM}",
}
_DATES = {
    "launch": "(launch(ed)?|release|intro(duction)?|first)( (date|day|on))?",
    "end": "(end|discontinued?|delist(ed)?|end of life|eol|last(?= day))( (date|day|on))?",
}
# A column of text with more values than this names single campaigns, which do not come again.
_MOST_LEVELS = 20


class Causes(NamedTuple):
    """The entries of `drivers`, the keys `in_stock` and `open`, and the columns that they use."""

    drivers: list[dict[str, str | int]]
    shares: dict[str, str]
    columns: list[Facts]


def causes_among(profile: Profile, columns: list[Facts]) -> Causes:
    found = Causes([], {}, [])
    for column in (column for column in columns if column.n_distinct > 1 or _is_sparse(column)):
        is_flag = {str(column.smallest).lower(), str(column.largest).lower()} <= {"true", "false"}
        is_number = column.is_measure or is_flag
        share = _key_for(column, _SHARES)
        if share and is_number and (is_flag or 0 <= column.smallest <= column.largest <= 1):
            found.shares.setdefault(share, column.name)
        elif column.is_named(_PRICE) and column.is_measure and column.largest > 0:
            if any(driver.get("kind") == "price" for driver in found.drivers):
                continue
            found.drivers.append({"name": column.name, "kind": "price"})
        elif not column.is_called(_PROMOTION) or column.is_called("amount|value|total|price"):
            continue
        elif is_number:
            # A discount may also be what is left of the price, where 0 would give it away.
            usual = "mode(COALESCE(CAST({0} AS DOUBLE), 0))"
            has_default = column.n_distinct <= 2 or profile.value(usual, column) == 0
            found.drivers.append({"name": column.name, **({"default": 0} if has_default else {})})
        elif column.kind == "label" and column.n_distinct <= _MOST_LEVELS:
            found.drivers.append({"name": column.name, "kind": "category"})
        else:
            continue
        found.columns.append(column)
    return found


def lives_among(columns: list[Facts]) -> dict[str, Facts]:
    """The keys of `items` that some of its columns seem to be."""
    found: dict[str, Facts] = {}
    for column in columns:
        if key := _key_for(column, _DATES if column.kind == "date" else _LINKS):
            found.setdefault(key, column)
    return found


def _is_sparse(column: Facts) -> bool:
    """A column of promotions may be empty where there was none."""
    return column.n_distinct == 1 and bool(column.largest) and column.is_called(_PROMOTION)


def _key_for(column: Facts, patterns: dict[str, str]) -> str | None:
    return next((key for key, names in patterns.items() if column.is_named(names)), None)
