"""What the item master says of each item's life. Times are positions: period p lasts to p + 1."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sqlgen.demand import tuning
from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import DemandSpec
from sqlgen.verification.reference.data import Rows
from sqlgen.verification.reference.dates import read_date
from sqlgen.verification.reference.notes import Note

Key = tuple[Any, ...]


class Listing(NamedTuple):
    """By the spec's key, the texts that name another item, and the days. `kept` has each row."""

    links: dict[str, Key]
    days: dict[str, int]
    kept: list[list[Any]]


class Product(NamedTuple):
    """`family` is its last successor, and `source` that of the item that it is like."""

    item: Key
    family: Key
    source: Key | None
    is_heir: bool
    is_sold: bool
    launch: float | None
    opens: float
    closes: float
    broken: list[str]

    @property
    def borrows(self) -> bool:
        return self.is_heir or bool(self.source) or (not self.is_sold and self.launch is not None)

    def notes(self, spec: DemandSpec) -> Iterator[Note]:
        assert spec.items is not None
        for key in self.broken:
            names = (name for name in spec.items.links[key] if name not in spec.items.item)
            yield Note("broken_link", ", ".join(names), 1)


def read_listings(spec: DemandSpec, database: DuckDB) -> dict[Key, Listing]:
    if not (items := spec.items):
        return {}
    width, source = len(items.item), spec.items_input
    plain = [*items.item, *items.dates.values(), *spec.kept]
    rows = Rows(database, source, plain=plain, text=sum(items.links.values(), ()), numbers=[])
    grouped = defaultdict(list)
    for row, texts in zip(rows.plain, rows.text, strict=True):
        dates = [read_date(x, source.date_format, 1901) for x in row[width:][: len(items.dates)]]
        if None not in row[:width]:
            grouped[tuple(row[:width])].append(([*dates, *texts], row[width + len(dates) :]))
    found = {}
    for key, own in grouped.items():
        columns = zip(*(values for values, _ in own), strict=True)
        values = iter([max(filter(None, column), default=None) for column in columns])
        days = {name: day.toordinal() for name in items.dates if (day := next(values))}
        links = {name: tuple(next(values) for _ in range(width)) for name in items.links}
        links = {name: texts for name, texts in links.items() if None not in texts}
        found[key] = Listing(links, days, [kept for _, kept in own])
    return found


def products_of(
    listings: dict[Key, Listing],
    first_sold: dict[Key, float | None],
    position: Callable[[int], float],
    now: float,
) -> dict[Key, Product]:
    """Of all the items in `first_sold`."""
    by_text, empty = {tuple(map(str, key)): key for key in first_sold}, Listing({}, {}, [])
    own = {key: listings.get(key, empty) for key in first_sold}
    heirs, twins = (
        {
            key: by_text.get(listing.links[name])
            for key, listing in own.items()
            if name in listing.links and by_text.get(listing.links[name]) != key
        }
        for name in ("replaced_by", "like")
    )
    unsold = {key for key, first in first_sold.items() if first is None} - set(heirs.values())
    lenders = {key: heirs.get(key) or (twins.get(key) if key in unsold else None) for key in own}
    families = {key: _last(key, heirs) for key in own}
    days = {
        key: {name: position(day + (name == "end")) for name, day in listing.days.items()}
        for key, listing in own.items()
    }
    opens = {
        key: min((x for x in (days[key].get("launch"), first) if x is not None), default=now)
        for key, first in first_sold.items()
    }
    successors, found = {last for key, last in families.items() if last != key}, {}
    for key, family in families.items():
        twin, heir = twins.get(key), heirs.get(key) if family else None
        source = _last(twin, lenders) if twin else None
        broken = ["replaced_by"] * (key in heirs and not heir) + ["like"] * (
            key in twins and not source
        )
        found[key] = Product(
            key,
            family or key,
            None if source == key or key in successors else source,
            key in successors,
            first_sold[key] is not None,
            days[key].get("launch"),
            opens[key],
            min(days[key].get("end", 1e18), opens[heir] if heir else math.inf),
            broken,
        )
    return found


def _last(key: Key, links: dict[Key, Key | None]) -> Key | None:
    """None in a loop."""
    for _ in range(tuning.LONGEST_CHAIN + 1):
        if not (following := links.get(key)):
            return key
        key = following
    return None
