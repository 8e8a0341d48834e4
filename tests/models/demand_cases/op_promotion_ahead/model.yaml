model: order_point
method: forecast
orders: {table: data, file: data.csv, where: units IS NOT NULL, item: sku, date: week, quantity: units}
lead_time_days: 6
review_days: 1
service_level: 0.9
