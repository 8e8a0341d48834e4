model: order_point
method: forecast
orders: {file: data.csv, item: sku, date: week, quantity: qty}
lead_time_days: 14
review_days: 7
fill_rate: 0.98
