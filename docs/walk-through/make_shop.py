"""Writes shop.duckdb: a garden shop's made-up sales, purchases and products.

An argument adds that many later weeks, in which a trouble begins and a planner edits a forecast.
"""

import math
import random
import sys
from datetime import date, timedelta

import duckdb

WEEKS = int(sys.argv[1]) if sys.argv[1:] else 0
FIRST, LAST = date(2022, 1, 1), date(2025, 3, 31) + timedelta(weeks=WEEKS)
# From this day on, the sales of gloves no longer reach the database.
GLOVES_LOST = date(2025, 4, 1)
# Name, sales a day, strength of the season, its peak as a day of the year, stock, on order, pack.
PRODUCTS = {
    "G100": ("Work gloves", 2.0, 0.1, 120, 260, 0, 12),
    "H210": ("Garden hose", 2.5, 0.9, 180, 60, 24, 6),
    "P440": ("Pump seal", 0.2, 0.0, 0, 3, 0, 5),
    "S330": ("Snow shovel", 1.0, 1.0, 10, 90, 0, 4),
}
uniform = random.Random(1).random

sales, purchases = [], []
for n in range((LAST - FIRST).days + 1):
    day = FIRST + timedelta(n)
    for sku, (_, rate, strength, peak, *_) in PRODUCTS.items():
        season = 1 + strength * math.cos(2 * math.pi * (n - peak) / 365.25)
        for _ in range(8):
            if uniform() < rate * season * (1 + n / 4000) / 8:
                store = "North" if uniform() < 0.6 else "South"
                quantity = 1 + int(3 * uniform())
                line = f"({len(sales) + 1}, DATE '{day}', '{store}', '{sku}', {quantity})"
                sales += [line] if sku != "G100" or day < GLOVES_LOST else []
        arrival = day + timedelta(12 + int(6 * uniform()))
        if n % 45 == 0 and arrival <= LAST:
            purchases.append((sku, day, arrival))

with duckdb.connect("shop.duckdb") as shop:
    shop.execute(f"""
        CREATE OR REPLACE TABLE sales AS
        FROM (VALUES {", ".join(sales)}) AS t (line_id, sold_on, store, sku, quantity);
        CREATE OR REPLACE TABLE purchases (sku TEXT, ordered_on DATE, received_on DATE);
        CREATE OR REPLACE TABLE products
            (sku TEXT, name TEXT, on_hand INT, on_order INT, pack_size INT);
        CREATE OR REPLACE TABLE edits (sku TEXT, sold_on DATE, quantity INT);
    """)
    shop.executemany("INSERT INTO purchases VALUES (?, ?, ?)", purchases)
    for sku, (name, *_, on_hand, on_order, pack) in PRODUCTS.items():
        shop.execute(
            "INSERT INTO products VALUES (?, ?, ?, ?, ?)", [sku, name, on_hand, on_order, pack]
        )
    if WEEKS:
        shop.execute("INSERT INTO edits VALUES ('H210', '2025-04-07', 60)")
    else:
        print(shop.sql("FROM sales LIMIT 3"))
