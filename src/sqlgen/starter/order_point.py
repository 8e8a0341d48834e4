"""Guessing which source holds the orders, the receipts and the items, and their columns."""

import re
from itertools import permutations

from sqlgen.errors import UsageError
from sqlgen.spec.items import key_meant_by
from sqlgen.starter.causes import causes_among, lives_among
from sqlgen.starter.choosing import ITEMS, Guesses, amount, chosen, dates_of, keys_among, pick
from sqlgen.starter.profile import Facts, Profile, words_of

# Each role, and words that the name of its file or table may have.
_ROLES = {
    "orders": "sales?|demand|shipments?|invoices?|usage",
    "receipts": "receipts?|purchases?|pos?|deliveries|inbound|supply",
    "items": "items?|products?|parts?|skus?|master|stock|inventory|catalog(ue)?",
}
_RECEIVED = "received|receipt|arriv(ed|al)|delivered|delivery"
_PLANNED = "scheduled|expected|due|promised|planned|requested"
_UNITS = "(qty|quantity|units)"
# The keys that may be columns of the items, and whole names for those.
_PARAMETERS = {
    "service_level": "service level",
    "lead_time_days": "lead ?time( days)?|lead days",
    "review_days": "review days",
    "days_in_stock": "days in stock",
    "unit_cost": "(unit |standard )?cost",
    "carrying_rate": "(carrying|holding) rate",
    "order_cost": "order(ing)? cost",
    "on_hand": f"({_UNITS} |stock )?(on ?hand|in stock|stock|inventory)( level| {_UNITS})?",
    "on_order": f"({_UNITS} )?on ?order( {_UNITS})?|open (po )?{_UNITS}",
    "pack_size": f"(case )?pack( size| {_UNITS})?|case (size|{_UNITS})|order multiple",
    "min_order": f"moq|minimum|min(imum)? order( {_UNITS})?",
}
_NEED_STOCK = ("on_order", "pack_size", "min_order")
_UNUSED = "no key of the spec seems to need it"


def guess(profiles: list[Profile], model: str, quantity_name: str | None) -> Guesses:
    roles = _roles(profiles)
    orders = roles["orders"]
    given = orders.find(quantity_name)
    dates = dates_of(orders, given)
    date = pick(orders, dates, "order(ed)?|requested", "a column of dates")
    rest = [column for column in orders.columns if column not in dates]
    quantity = amount(orders, rest, given)
    causes = causes_among(orders, [column for column in rest if column != quantity])
    rest = [column for column in rest if column not in causes.columns]
    keys = keys_among(orders, rest, quantity)
    keys.sort(key=lambda column: (column.is_called("order|line|invoice"), column.is_place))
    keys = [column for column in keys if not column.is_called("line")] or keys
    item = pick(orders, keys, ITEMS, "a column that names the item")
    skus = _texts(orders, item)
    key = {
        role: [item if role == "orders" else _same_item(p, item, skus)] for role, p in roles.items()
    }
    reasons = dict.fromkeys((column for column in rest if column.kind == "float"), _UNUSED)
    reasons |= _add_places(roles, key, [column for column in keys if column != item])
    otherwise = (
        "demand is summed over it; if each of its values keeps its own stock, add it to item"
    )
    guesses: Guesses = {
        "source": chosen(
            orders, [*key["orders"], date, quantity, *causes.columns], reasons, otherwise, date
        ),
        "causes": causes,
        "columns": _item(key["orders"]) | _names({"date": date, "quantity": quantity}),
        "receipts": None,
        "items": None,
        "parameters": {},
    }
    if profile := roles.get("receipts"):
        columns = _receipts(profile)
        used = [*key["receipts"], *columns.values()]
        source = chosen(profile, used, {}, _UNUSED, columns["ordered"])
        guesses["receipts"] = {
            "source": source,
            "columns": _item(key["receipts"]) | _names(columns),
        }
    if profile := roles.get("items"):
        rest = [column for column in profile.columns if column not in key["items"]]
        parameters = _parameters(rest)
        kept = [column for column in rest if column.is_called("name|description|title")][:1]
        lives = lives_among(rest)
        # A link names one column of a key of several only if its name says which.
        lives = {k: c for k, c in lives.items() if c.kind == "date" or _fits(c, key["items"])}
        used = [*key["items"], *kept, *parameters.values(), *lives.values()]
        source = chosen(profile, used, dict.fromkeys(rest, _UNUSED), "")
        named = _item(key["items"]) | ({"keep": [kept[0].name]} if kept else {}) | _names(lives)
        guesses |= {"items": {"source": source, "columns": named}, "parameters": _names(parameters)}
    return guesses


def _fits(link: Facts, key: list[Facts]) -> bool:
    return not key[1:] or bool(key_meant_by(link.name, [c.name for c in key]))


def _add_places(
    roles: dict[str, Profile], key: dict[str, list[Facts]], columns: list[Facts]
) -> dict[Facts, str]:
    """Each store keeps its own stock, so it is part of an item's `key` in every source.

    Returns the reasons for the stores that are not.
    """
    orders, items, reasons = roles["orders"], roles.get("items"), {}
    for column in sorted(columns, key=lambda column: -column.n_distinct):
        same = {role: _same_place(profile, column, orders) for role, profile in roles.items()}
        splits = items and _splits(items, key["items"], same["items"])
        is_implied = any(orders.determines(known, column) for known in key["orders"])
        if not splits and (is_implied or not column.is_place):
            continue
        found = {role: place for role, place in same.items() if place}
        if lacking := next((roles[role].label for role in roles if role not in found), None):
            if items and splits:
                raise UsageError(
                    f"{items.label} has an item's stock for each '{column.name}', but {lacking} "
                    "has no such column. Add it there, or leave that source out."
                )
            reasons[column] = f"demand is summed over it, because {lacking} has no such column"
        else:
            for role, place in found.items():
                key[role].append(place)
    return reasons


def _splits(items: Profile, key: list[Facts], column: Facts | None) -> bool:
    """Whatever its name, a column is a place if an item has a row for each of its values."""
    if column is None or column in _parameters(items.columns).values():
        return False
    fields = [f"{{{n}}}" for n in range(len(key) + 1)]
    more, fewer = (f"count(DISTINCT row({', '.join(part)}))" for part in (fields, fields[:-1]))
    return bool(items.value(f"{more} > {fewer}", *key, column))


def _same_place(profile: Profile, place: Facts, orders: Profile) -> Facts | None:
    """The column of the same name, or else a place with some of the same values."""
    named = (c for c in profile.columns if words_of(c.name) == words_of(place.name))
    others = (c for c in profile.columns if c.is_place and place.is_place)
    alike = (c for c in others if _texts(profile, c) & _texts(orders, place))
    return next(named, None) or next(alike, None)


def _roles(profiles: list[Profile]) -> dict[str, Profile]:
    """Among equals, the sources are taken as orders, receipts and items, in that order."""
    options = [
        dict(zip(roles, profiles, strict=True))
        for roles in permutations(_ROLES, len(profiles))
        if "orders" in roles
    ]
    return max(options, key=lambda option: sum(_fit(*pair) for pair in option.items()))


def _fit(role: str, profile: Profile) -> int:
    dates = dates_of(profile)
    is_named = any(re.fullmatch(_ROLES[role], word) for word in words_of(profile.stem))
    if role == "orders":
        return is_named if dates else -10
    if role == "receipts":
        return is_named + any(c.is_called(_RECEIVED) for c in dates) if len(dates) > 1 else -10
    has_key = any(
        c.n_distinct == profile.n_rows and c.is_called(ITEMS)
        for c in profile.columns
        if c.kind == "label" or c.is_code
    )
    return is_named + has_key + (not dates) - 1


def _same_item(profile: Profile, item: Facts, skus: set[str]) -> Facts:
    """The column of the same name, or else the one with the most of the orders' items."""

    def likeness(column: Facts) -> tuple[bool, int, bool]:
        shared = len(skus & _texts(profile, column))
        return column.name.casefold() == item.name.casefold(), shared, column.is_code

    best = max(profile.columns, key=likeness)
    if not any(likeness(best)[:2]):
        raise UsageError(
            f"No column of {profile.label} holds the items in the orders' '{item.name}', such as "
            f"{min(skus)!r}. Give that column the same name in both."
        )
    return best


def _receipts(profile: Profile) -> dict[str, Facts]:
    """Where the names do not tell, the earlier dates are those of the order."""
    dates = sorted(dates_of(profile), key=lambda c: (str(c.smallest), str(c.largest)))
    actual = [column for column in dates if not column.is_called(_PLANNED)]
    dates = actual if len(actual) > 1 else dates
    need = "the dates of an order and of its receipt"
    ordered = pick(profile, dates, "order(ed)?|placed|sent|po", need)
    received = pick(profile, [c for c in reversed(dates) if c != ordered], _RECEIVED, need)
    quantities = [c for c in profile.columns if c.is_measure and c.is_called(_UNITS)]
    weights = {"quantity": pick(profile, quantities, _RECEIVED, "")} if quantities else {}
    return {"ordered": ordered, "received": received} | weights


def _parameters(columns: list[Facts]) -> dict[str, Facts]:
    numbers = [column for column in columns if column.is_number]
    found = {
        parameter: column
        for parameter, names in _PARAMETERS.items()
        for column in reversed(numbers)
        if column.is_named(names)
        # 95 would be no service level.
        and (column.largest <= 1 or parameter not in ("service_level", "carrying_rate"))
    }
    return {k: c for k, c in found.items() if "on_hand" in found or k not in _NEED_STOCK}


def _texts(profile: Profile, column: Facts) -> set[str]:
    return set(profile.value("list(DISTINCT CAST({0} AS VARCHAR))", column)) - {None}


def _item(key: list[Facts]) -> dict[str, str | list[str]]:
    return {"item": [column.name for column in key] if key[1:] else key[0].name}


def _names(columns: dict[str, Facts]) -> dict[str, str]:
    return {key: column.name for key, column in columns.items()}
