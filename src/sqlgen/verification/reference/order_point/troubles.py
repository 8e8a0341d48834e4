"""What a first run finds wrong with each item."""

import math
from collections import defaultdict
from collections.abc import Iterator

from sqlgen.demand import tuning
from sqlgen.verification.reference.exceptions import Trouble, stop_of
from sqlgen.verification.reference.order_point.ordering import runs_out_in
from sqlgen.verification.reference.order_point.plan import Plan
from sqlgen.verification.reference.order_point.suggestions import supplies_of


def troubles_of(plan: Plan, outage: int) -> Iterator[Trouble]:
    periods, sold = plan.periods, defaultdict[int, float](float)
    for sold_on, quantity in plan.orders:
        sold[periods.age(sold_on)] += quantity
    unit = "month" if periods.days > 7 else "week" if periods.days > 1 else "day"
    if (stop := stop_of(sold, tuning.RECENT[unit], outage)) and not plan.is_closed:
        since = periods.last_day - math.ceil(stop[0] * periods.days) + int(periods.row_days)
        yield Trouble("sales_stopped", 2, since, stop[1], 0)
    if math.isnan(plan.given["on_hand"]) or math.isnan(plan.demand):
        return
    supplies = supplies_of(plan)
    days = sorted({supply.due for supply in supplies})
    for day, following in zip(days, [*days[1:], math.inf], strict=True):
        units = sum(supply.quantity for supply in supplies if supply.due <= day)
        until = following if math.isnan(plan.lead_time) else min(following, plan.lead_time)
        for start, end, rate, before in plan.stretches if not day or day < plan.lead_time else ():
            demand = before + (until - start) * rate
            if start <= until < end and demand > units + 1e-6:
                short_from = periods.today + (runs_out_in(plan, supplies) or 0)
                yield Trouble("stock_out", 1, short_from, demand, units)
    rate = max(plan.rate, sum(plan.quantities) / plan.days)
    enough = plan.order_point + max(plan.lot, plan.given["pack_size"], tuning.EXCESS_DAYS * rate)
    enough += sum(
        q for step, q in plan.overrides.items() if step * periods.days <= tuning.EXCESS_DAYS
    )
    is_awaited = not plan.orders and plan.history.product and plan.history.product.borrows
    if units > enough + 1e-6 and not is_awaited:
        yield Trouble("excess_stock", 3, periods.today, enough, units)
