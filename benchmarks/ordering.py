"""What the suggestions cost on public data: `python benchmarks/ordering.py [game] [parts]`.

`game` plays the VN2 inventory competition's rules, with a run of the script before each week.
`parts` simulates two years of the RAF's spare parts, for the curve of stock against fill rate.
It needs SQLGEN_PUBLIC_DATA.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from harness import database

import sqlgen

ORDERS = {"table": "orders", "item": "series", "date": "time", "quantity": "value"}
ITEMS = {"table": "items", "item": "series"}
GAMES = ("2023-06-12", "2024-01-22")
WEEKS, LEAD_WEEKS, SHORTAGE_COST, WEEKLY_HOLDING_COST = 12, 2, 1.0, 0.2
GAME = {
    "model": "order_point",
    "method": "forecast",
    "orders": ORDERS,
    "items": ITEMS,
    "in_stock": "in_stock",
    "lead_time_days": 7 * LEAD_WEEKS,
    "review_days": 7,
    "shortage_cost": SHORTAGE_COST,
    "holding_cost": WEEKLY_HOLDING_COST / 7,
    "unmet": "lost",
    "on_hand": "stock",
    "arrivals": {"table": "arrivals", "item": "series", "due": "due", "quantity": "quantity"},
}
MONTH_DAYS = 365.25 / 12
PARTS = {
    "model": "order_point",
    "orders": ORDERS,
    "items": ITEMS,
    "lead_time_days": "lead_time",
    "review_days": MONTH_DAYS,
    "unit_cost": "price_gbp",
    "carrying_rate": 0.25,
    "simulate": 24,
}
FILL_RATES = (0.8, 0.95, 0.99)
SHORTAGE_COSTS = (20, 500)


def read(name, **options):
    return pd.read_csv(Path(os.environ["SQLGEN_PUBLIC_DATA"], "demand", name), **options)


def play(first_week):
    """The costs of stock and of shortages in the game that starts then."""
    rows = read("vn2_weekly.csv.gz", parse_dates=["time"])
    sales = rows.pivot(index="series", columns="time", values="value").fillna(0)
    weeks = pd.date_range(first_week, periods=WEEKS, freq="7D")
    stock = sales.loc[:, sales.columns < weeks[0]].iloc[:, -8:].mean(axis=1).round()
    due = dict.fromkeys(weeks[:LEAD_WEEKS], stock)
    script, costs = sqlgen.compile(GAME, "duckdb"), np.zeros(2)
    for n, week in enumerate(weeks):
        if n + LEAD_WEEKS < WEEKS:
            arrivals = pd.concat(due, names=["due"]).reset_index(name="quantity")
            items = stock.reset_index(name="stock")
            connection = database(orders=rows[rows.time < week], items=items, arrivals=arrivals)
            connection.execute(script)
            suggested = connection.sql("FROM model_suggestions").df().set_index("series")
            due[weeks[n + LEAD_WEEKS]] = suggested.order_quantity
        balance = stock + due.pop(week) - sales[week]
        stock = balance.clip(lower=0)
        if n >= LEAD_WEEKS:
            costs += WEEKLY_HOLDING_COST * stock.sum(), SHORTAGE_COST * (stock - balance).sum()
    return costs


def simulate(**keys):
    """The fill rate in both years and in the second, and the mean value of the stock."""
    items = read("raf_items.csv")
    items["lead_time"] = items.lead_time_months * MONTH_DAYS
    connection = database(orders=read("raf_monthly.csv.gz", parse_dates=["time"]), items=items)
    connection.execute(sqlgen.compile(PARTS | keys, "duckdb"))
    months = connection.sql("FROM model_simulation ORDER BY origin").df()
    value = months.holding_cost.mean() * 365 / MONTH_DAYS / PARTS["carrying_rate"]
    return *(m.served.sum() / m.demand.sum() for m in (months, months[12:])), value


def print_games():
    print("| Game from | Stock | Shortages | Total |\n|---|---|---|---|")
    for first_week in GAMES:
        costs = play(first_week)
        cells = [f"{cost:,.0f}" for cost in (*costs, costs.sum())]
        print("|", " | ".join([first_week, *cells]), "|", flush=True)


def print_curves():
    print("| Method | Target | Fill rate | In the second year | Stock, £ million |")
    print("|---" * 5 + "|")
    methods = ("forecast", "normal", "monte_carlo")
    runs = [(method, "fill_rate", rate) for method in methods for rate in FILL_RATES]
    for method, key, target in runs + [("forecast", "shortage_cost", c) for c in SHORTAGE_COSTS]:
        both, second, value = simulate(method=method, **{key: target})
        cells = [f"`{method}`", f"`{key}: {target}`", f"{both:.1%}", f"{second:.1%}"]
        print("|", " | ".join([*cells, f"{value / 1e6:.2f}"]), "|", flush=True)


def main(names):
    tables = {"game": print_games, "parts": print_curves}
    if unknown := set(names) - set(tables):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose from: {', '.join(tables)}.")
    if "SQLGEN_PUBLIC_DATA" not in os.environ:
        sys.exit("Set SQLGEN_PUBLIC_DATA to the folder of third-party data sets.")
    for name in names or tables:
        tables[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
