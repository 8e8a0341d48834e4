"""What the item master says of each item's life. Times are positions: period p lasts to p + 1."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sqlgen.demand import tuning
from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import DemandSpec
from sqlgen.table import Row
from sqlgen.verification.expected import ANYTHING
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
    """`lineage` has itself and the successors that take its history. It is like `source`."""

    item: Key
    lineage: list[Key]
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
        columns = iter([{*filter(None, x)} for x in zip(*(row for row, _ in own), strict=True)])
        days = {name: max(given).toordinal() for name in items.dates if (given := next(columns))}
        values = iter(["(several)" if len(x) > 1 else min(x, default=None) for x in columns])
        links = {name: tuple(next(values) for _ in range(width)) for name in items.links}
        links = {name: texts for name, texts in links.items() if None not in texts}
        found[key] = Listing(links, days, [kept for _, kept in own])
    return found


def kept_columns(names: tuple[str, ...], rows: list[list[Any]]) -> Row:
    """Which of two listings comes first depends on the engine's collation."""
    return {
        name: rows[0][n] if all(row[n] == rows[0][n] for row in rows) else ANYTHING
        for n, name in enumerate(names)
    }


def products_of(
    listings: dict[Key, Listing],
    first_sold: dict[Key, float | None],
    position: Callable[[int], float],
    now: float,
) -> dict[Key, Product]:
    """Of all the items in `first_sold`."""
    own = {key: listings.get(key, Listing({}, {}, [])) for key in first_sold}
    heirs, twins = (_linked(own, name) for name in ("replaced_by", "like"))
    unsold = {key for key, first in first_sold.items() if first is None} - set(heirs.values())
    lenders = {key: heirs.get(key) or (twins.get(key) if key in unsold else None) for key in own}
    chains = {key: _chain(key, heirs) for key in own}
    days = {
        key: {name: position(day + (name == "end")) for name, day in listing.days.items()}
        for key, listing in own.items()
    }
    handovers = defaultdict(list)
    for key, heir in heirs.items():
        handovers[heir].append(days[key].get("end", now))
    opens, closes = {}, {}
    for key, first in first_sold.items():
        known = [time for time in (days[key].get("launch"), first) if time is not None]
        opens[key] = min(known, default=max(min(handovers[key], default=now), now))
    for key, chain in chains.items():
        closes[key] = min([days[key].get("end", 1e18), *(opens[heir] for heir in chain[1:2])])
    lineage = {
        key: [key, *(heir for heir in chain[1:] if heir == chain[-1] or closes[heir] > now)]
        for key, chain in chains.items()
    }
    successors, found = {heir for line in lineage.values() for heir in line[1:]}, {}
    for key, chain in chains.items():
        source = next(reversed(_chain(twin, lenders)), None) if (twin := twins.get(key)) else None
        broken = {
            "replaced_by": key in heirs and not chain[1:],
            "like": key in twins and not source,
        }
        found[key] = Product(
            key,
            lineage[key],
            None if source == key or key in successors else source,
            key in successors,
            first_sold[key] is not None,
            days[key].get("launch"),
            opens[key],
            closes[key],
            [name for name, is_broken in broken.items() if is_broken],
        )
    return found


def _linked(listings: dict[Key, Listing], name: str) -> dict[Key, Key | None]:
    """The other item that each names, or None if that is unknown."""

    def spelt(key: Key) -> Key:
        return tuple(str(part).removesuffix(".0") for part in key)

    by_text = {spelt(key): key for key in listings}
    named = {key: own.links[name] for key, own in listings.items() if name in own.links}
    return {
        key: other for key, texts in named.items() if (other := by_text.get(spelt(texts))) != key
    }


def _chain(key: Key, links: dict[Key, Key | None]) -> list[Key]:
    """The item and all that follow it, or nothing in a loop."""
    chain = [key]
    while following := links.get(chain[-1]):
        chain.append(following)
        if len(chain) > tuning.LONGEST_CHAIN + 1:
            return []
    return chain
