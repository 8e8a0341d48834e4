model: order_point
method: forecast
orders: {table: data, file: data.csv, item: sku, date: week, quantity: units}
lead_time_days: 14
review_days: 7
