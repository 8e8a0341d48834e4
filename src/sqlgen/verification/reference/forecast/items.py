"""The items of a forecast's series, and the series that they need."""

from datetime import date

from sqlgen.spec.forecast import ForecastSpec
from sqlgen.table import Row
from sqlgen.verification.reference.demand.products import (
    Key,
    Listing,
    Product,
    kept_columns,
    products_of,
)
from sqlgen.verification.reference.forecast.history import Series
from sqlgen.verification.reference.forecast.periods import first_day, fiscal_of, period_of
from sqlgen.verification.reference.notes import Notes


def with_products(
    every: list[Series], listings: dict[Key, Listing], last_period: int, notes: Notes
) -> list[Series]:
    """Each with its product, in the order of their keys, and then the new ones."""
    spec = every[0].spec
    every = sorted(every, key=lambda series: series.place)
    sales: dict[Key, list[int]] = {key: [] for key in listings}
    for series in every:
        sales.setdefault(series.item, []).extend(p for p, y in series.values.items() if y > 0)
    first_sold: dict[Key, float | None] = {
        key: min(own, default=None) for key, own in sales.items()
    }
    products = products_of(
        listings, first_sold, lambda day: _position(day, spec, last_period), last_period + 1
    )
    sites: dict[Key | None, set[Key]] = {None: set()}
    for series in every:
        for family in (None, *products[series.item].lineage):
            sites.setdefault(family, set()).add(series.site)
    known = {series.key for series in every}
    for product in products.values():
        for note in product.notes(spec):
            notes.add(_key(product.item, (None,) * len(spec.series), spec), *note)
        keys = {_key(product.item, site, spec) for site in _sites_of(product, sites)}
        every += [Series(spec, key, 0, is_added=True) for key in keys - known]
    for series in every:
        series.product = products[series.item]
        if series.product.borrows and not series.observed:
            series.first, series.length, series.values = last_period, 1, {last_period: 0.0}
    return every


def kept(series: Series, listings: dict[Key, Listing]) -> Row:
    names = series.spec.kept
    rows = listings[series.item].kept if series.item in listings else [[None] * len(names)]
    return kept_columns(names, rows)


def _sites_of(product: Product, sites: dict[Key | None, set[Key]]) -> set[Key]:
    if not product.borrows or (product.is_sold and not product.is_heir):
        return set()
    return sites.get(product.item if product.is_heir else product.source, set())


def _key(item: Key, site: Key, spec: ForecastSpec) -> Key:
    parts, others = dict(zip(spec.item_places, item, strict=True)), iter(site)
    return tuple(parts[n] if n in parts else next(others) for n in range(len(spec.series)))


def _position(day: int, spec: ForecastSpec, last_period: int) -> float:
    period = period_of(date.fromordinal(day), spec)
    if spec.unit in ("hour", "day"):
        return period
    if period < 0 and (fiscal := fiscal_of(spec)):
        return 1e9 if day > fiscal.start_of(last_period) else -1e9
    first, following = (first_day(period + n, spec).toordinal() for n in (0, 1))
    return period + (day - first) / (following - first)
