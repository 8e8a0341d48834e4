model: order_point
method: forecast
orders: {file: data.csv, item: s, date: day, quantity: qty}
lead_time_days: 14
items: {file: items.csv, item: s}
on_hand: stock
