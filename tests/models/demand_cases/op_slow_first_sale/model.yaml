model: order_point
method: forecast
orders: {file: data.csv, item: s, date: day, quantity: qty}
items: {file: items.csv, item: s}
lead_time_days: 90
on_hand: stock
