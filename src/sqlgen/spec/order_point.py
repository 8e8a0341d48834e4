"""The spec of an order point."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal

from pydantic import Field

from sqlgen.demand.grains import FISCAL, Grain, grain_of, slow_grain, usual_seasons
from sqlgen.errors import Problem
from sqlgen.spec.calendar import AsOf
from sqlgen.spec.conflicts import Conflict, repeats
from sqlgen.spec.demand import Dated, DemandSpec
from sqlgen.spec.fields import Name, Seed
from sqlgen.spec.items import ItemKey, Items
from sqlgen.spec.snippet import Snippet
from sqlgen.spec.sources import Input, Source, Use, source_conflicts
from sqlgen.spec.supply import RANGES, SERVICE_TARGETS, Arrivals, Parameter, Receipts, Supplier

# The columns that stand beside the kept ones, in `policy` and `suggestions`.
OUTPUT_COLUMNS = (
    *("status", "orders_per_day", "mean_order_quantity", "order_quantity_variance"),
    *("mean_lead_time", "lead_time_variance", "lead_time_demand", "lead_time_demand_variance"),
    *("safety_stock", "order_point", "eoq", "n_orders", "n_receipts", "days_in_stock"),
    *("position", "order_quantity", "days_of_cover"),
)
PURCHASE_COLUMNS = ("n_lines", "value", "min_value", "topped_up")


class Orders(Source):
    """Sales order lines."""

    SHORT_FORM = None

    item: ItemKey
    date: Name
    quantity: Name


class OrderPointSpec(DemandSpec):
    """An order point, a safety stock and an order quantity for every item."""

    STAND_INS: ClassVar[dict[str, Any]] = {
        **DemandSpec.STAND_INS,
        "orders": dict.fromkeys(("table", "item", "date", "quantity"), "?"),
    }

    FAMILY: ClassVar[str] = "order_point"
    ENGINE: ClassVar[str] = "forecast"

    model: Literal["order_point"]
    method: Literal["forecast", "normal", "monte_carlo"] = "normal"
    orders: Orders
    receipts: Receipts | None = None
    items: Items | None = Field(None, description="Default: the items that were ordered.")
    frequency: Literal["day", "week", "month"] | None = Field(
        None, description="The periods in which 'forecast' sums demand. Default: those of the rows."
    )
    as_of: AsOf = None
    holdout: int = Field(0, ge=0, le=100, description="How many past lead times to replay.")
    simulate: int = Field(0, ge=0, le=400, description="How many past reviews to live through.")

    service_level: Parameter = Field(0.95, description="The chance of no stock-out in a cycle.")
    fill_rate: Parameter | None = Field(None, description="The share of units served from stock.")
    shortage_cost: Parameter | None = Field(None, description="Of one unit short.")
    holding_cost: Parameter | None = Field(None, description="Of one unit for one day.")
    unmet: Literal["waits", "lost"] = Field("waits", description="Demand that finds no stock.")
    review_days: Parameter | None = Field(None, description="Orders are placed this often.")
    days_in_stock: Parameter | None = Field(None, description="Default: the span of all orders.")
    lead_time_days: Parameter | None = Field(None, description="For items without receipts.")
    fixed_lead_time_days: Parameter | None = Field(None, description="It wins over the receipts.")
    unit_cost: Parameter | None = None
    carrying_rate: Parameter | None = Field(None, description="A year, as a share of unit cost.")
    order_cost: Parameter | None = None

    on_hand: Parameter | None = Field(None, description="The stock. It adds the suggestions.")
    on_order: Parameter | None = Field(None, description="Ordered and not yet received.")
    arrivals: Arrivals | None = Field(None, description="In place of on_order, with dates.")
    pack_size: Parameter | None = Field(None, description="Orders are whole packs. Default: 1.")
    min_order: Parameter | None = Field(None, description="The least quantity to order.")
    max_cover_days: Parameter | None = Field(None, description="No delivery lasts longer.")
    supplier: Supplier | None = None

    trials: int = Field(1000, ge=2, le=10_000_000)
    seed: Seed = 1
    keep_distribution: bool = Field(False, description="Write the simulated totals too.")

    @property
    def key_names(self) -> tuple[str, ...]:
        return (self.items or self.orders).item

    @property
    def group_keys(self) -> tuple[str, ...]:
        return self.key_names

    @property
    def parameters(self) -> dict[str, float | str | None]:
        given = {name: getattr(self, name, None) for name in RANGES}
        given["min_value"] = self.supplier.min_value if self.supplier else None
        return given | dict.fromkeys(set(SERVICE_TARGETS) - {self.target})

    @property
    def target(self) -> str:
        """The key that says how much stock is wanted. Beside a level of service, a shortage cost
        only prices the simulation."""
        if self.fill_rate is not None:
            return "fill_rate"
        has_level = "service_level" in self.model_fields_set
        return "service_level" if has_level or self.shortage_cost is None else "shortage_cost"

    @property
    def kept(self) -> tuple[str, ...]:
        """The supplier stands beside each item too."""
        shown = {name.casefold() for name in (*self.key_names, *super().kept)}
        by = self.supplier.by if self.supplier else None
        return (*super().kept, by) if by and by.casefold() not in shown else super().kept

    @property
    def supplier_place(self) -> int:
        """That of the supplier's column, among the keys and the kept columns."""
        assert self.supplier is not None
        names = [name.casefold() for name in (*self.key_names, *self.kept)]
        return names.index(self.supplier.by.casefold())

    @property
    def n_replays(self) -> int:
        """The fits at past origins."""
        return self.simulate + self.holdout

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return RANGES

    @property
    def orders_input(self) -> Input:
        uses = [
            Use(self.orders.date, ("orders", "date"), "date"),
            Use(self.orders.quantity, ("orders", "quantity"), "number"),
        ]
        uses += [*self._uses(self.shares), *self._pool_uses("orders")]
        return self._keyed(self.orders, "orders", uses, self._expressions)

    @property
    def sales_input(self) -> Input:
        return self.orders_input

    @property
    def grains(self) -> list[Grain]:
        """The rows decide which it is: at least `frequency`, or as coarse as they are."""
        units, found = ["day", "week", "month"], list[Grain]()
        for unit in (
            ["day", *FISCAL] if self.calendar else units[units.index(self.frequency or "day") :]
        ):
            own = grain_of(unit, usual_seasons(unit), unit in ("day", "week"), self.holiday_reaches)
            found += filter(None, [own, slow_grain(unit)])
        return found

    @property
    def receipts_input(self) -> Input:
        assert self.receipts is not None
        dates = {"ordered": self.receipts.ordered, "received": self.receipts.received}
        uses = [Use(name, ("receipts", key), "date") for key, name in dates.items()]
        uses.append(Use(self.receipts.quantity, ("receipts", "quantity"), "number"))
        return self._keyed(self.receipts, "receipts", uses)

    @property
    def arrivals_input(self) -> Input:
        assert self.arrivals is not None
        uses = [
            Use(self.arrivals.due, ("arrivals", "due"), "date"),
            Use(self.arrivals.quantity, ("arrivals", "quantity"), "number"),
        ]
        return self._keyed(self.arrivals, "arrivals", uses)

    @property
    def items_input(self) -> Input:
        assert self.items is not None
        uses = [
            Use(v, _path(key), "number") for key, v in self.parameters.items() if isinstance(v, str)
        ]
        uses += [Use(self.supplier.by, ("supplier", "by"))] if self.supplier else []
        uses += [Use(name, ("items", "keep")) for name in self.kept]
        return self._keyed(
            self.items, "items", uses + self._pool_uses("items") + self.items.life_uses
        )

    def inputs(self, stage: str = "all") -> list[Input]:
        receipts = [self.receipts_input] if self.receipts else []
        items = [self.items_input] if self.items else []
        arrivals = [self.arrivals_input] if self.arrivals else []
        return [self.orders_input, *receipts, *items, *arrivals, *self._further_inputs]

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        sources = {"orders": self.orders, "receipts": self.receipts, "items": self.items}
        for key, source in (sources | {"arrivals": self.arrivals}).items():
            if source is not None:
                yield from source_conflicts(source, key)
                yield from repeats([((key, "item"), name) for name in source.item])
                if not source.item or len(source.item) != len(self.orders.item):
                    message = "name the item by the same number of columns in every source."
                    yield Conflict((key, "item"), message, ("orders",))
        for key, value in self.parameters.items():
            if isinstance(value, str) and not self.items:
                message = f"give a number, or add 'items', the source with the column '{value}'."
                yield Conflict(_path(key), message, ("items",))
        if not self.receipts and self.lead_time_days is None and self.fixed_lead_time_days is None:
            message = "lead times are needed. Add 'receipts' or 'lead_time_days'."
            yield Conflict(("lead_time_days",), message, ("receipts",))
        if self.keep_distribution and self.method != "monte_carlo":
            yield Conflict(("keep_distribution",), "this needs 'method: monte_carlo'.", ("method",))
        yield from self._ordering_conflicts()
        yield from self._cost_conflicts()
        yield from self._supplier_conflicts()
        yield from self._engine_conflicts(
            [
                "pool_by",
                "in_stock",
                "open",
                "holidays",
                "calendar",
                "drivers",
                "future",
                "overrides",
            ]
        )
        if self.overrides and self.overrides.by:
            yield Conflict(("overrides", "by"), "an order point has no totals. Remove this key.")
        for i, driver in enumerate(self.drivers):
            if not driver.expr and driver.name.casefold() == self.orders.quantity.casefold():
                message = f"'{driver.name}' is the quantity. Remove it here."
                yield Conflict(("drivers", i), message, ("orders",))

    def _ordering_conflicts(self) -> Iterator[Conflict]:
        if self.fill_rate is not None and "service_level" in self.model_fields_set:
            message = "give 'service_level' or 'fill_rate', not both."
            yield Conflict(("fill_rate",), message, ("service_level",))
        if self.arrivals and self.on_order is not None:
            yield Conflict(("arrivals",), "give 'arrivals' or 'on_order', not both.", ("on_order",))
        needs_stock = ["on_order", "arrivals"]
        if not self.simulate:
            needs_stock += ["max_cover_days", "supplier"]
            # The other targets depend on the size of an order.
            needs_stock += ["pack_size", "min_order"] * (self.target == "service_level")
        for key in needs_stock if self.on_hand is None else ():
            if getattr(self, key) is not None:
                message = "this is for the suggestions, which need 'on_hand'."
                yield Conflict(
                    (key,), message, ("on_hand", "fill_rate", "shortage_cost", "simulate")
                )
        dated = ("runs_out_on",) if self.arrivals else ()
        yield from self._kept_conflicts(OUTPUT_COLUMNS + dated, "the outputs have")

    def _cost_conflicts(self) -> Iterator[Conflict]:
        if self.shortage_cost is None:
            return
        if self.target != "shortage_cost" and not self.simulate:
            message = f"give 'shortage_cost' or '{self.target}', not both."
            yield Conflict(("shortage_cost",), message, (self.target, "simulate"))
        is_held_at_a_cost = self.holding_cost or (self.unit_cost and self.carrying_rate)
        if self.target == "shortage_cost" and not is_held_at_a_cost:
            message = (
                "this is weighed against the cost of stock. Add 'holding_cost', or a 'unit_cost'"
                " and a 'carrying_rate' above 0."
            )
            yield Conflict(
                ("shortage_cost",), message, ("holding_cost", "unit_cost", "carrying_rate")
            )

    def _supplier_conflicts(self) -> Iterator[Conflict]:
        if not self.supplier:
            return
        if not self.items:
            message = f"add 'items', the source with the column '{self.supplier.by}'."
            yield Conflict(("supplier", "by"), message, ("items",))
        if self.unit_cost is None:
            yield Conflict(
                ("supplier",), "the value of an order needs 'unit_cost'.", ("unit_cost",)
            )
        if self.supplier.by.casefold() in PURCHASE_COLUMNS:
            message = "purchase_orders has such a column already. Rename it in a 'query'."
            yield Conflict(("supplier", "by"), message)

    def advice(self) -> Iterator[Problem]:
        if "method" not in self.model_fields_set:
            message = (
                "not given, so it is 'normal', which assumes that the past repeats. Write"
                " 'method: forecast' to follow trends and seasons, or 'method: normal' to keep it."
            )
            yield self.origin.problem(("method",), message)
        if isinstance(self.carrying_rate, float) and self.carrying_rate >= 5:
            message = f"this is {self.carrying_rate:.0%} a year. Write 25% as 0.25."
            yield self.origin.problem(("carrying_rate",), message)

    @property
    def _sales_columns(self) -> tuple[tuple[str, ...], str | None]:
        return self.orders.item, self.orders.date

    def _placing(self, table: Dated, key: str) -> list[Use]:
        keys, time = self._columns(table)
        return [*_key_uses(keys, key), Use(time, (key, "date"), "date")]

    def _pool_uses(self, key: str) -> list[Use]:
        """A column is one of `items` where there are any, unless it is written orders.NAME."""
        uses = []
        for i, written in enumerate(self.pool_columns):
            name = written.removeprefix("orders.")
            if key == ("items" if self.items and name == written else "orders"):
                uses.append(Use(name, ("pool_by", i)))
        return uses

    def _keyed(
        self,
        source: Orders | Receipts | Items | Arrivals,
        key: str,
        uses: list[Use],
        expressions: tuple[Snippet, ...] = (),
    ) -> Input:
        return self._read(source, key, [*_key_uses(source.item, key), *uses], expressions)


def _path(parameter: str) -> tuple[str, ...]:
    return ("supplier", parameter) if parameter == "min_value" else (parameter,)


def _key_uses(names: tuple[str, ...], key: str) -> list[Use]:
    return [Use(name, (key, "item"), link=f"item {n}", sorts=True) for n, name in enumerate(names)]
