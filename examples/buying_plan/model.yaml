# What a grocer should order from each supplier, at the least cost. Made-up data.
name: buying_plan
model: order_point
method: forecast
orders: {file: weekly_sales.csv, item: sku, date: week, quantity: quantity}
items: {file: products.csv, item: sku, keep: name}
arrivals: {file: open_orders.csv, item: sku, due: due_on, quantity: quantity}
lead_time_days: lead_days
review_days: 7
shortage_cost: margin
unit_cost: cost
carrying_rate: 0.5
unmet: lost
on_hand: stock
pack_size: pack
max_cover_days: shelf_life
supplier: {by: vendor, min_value: vendor_minimum}
simulate: 4
