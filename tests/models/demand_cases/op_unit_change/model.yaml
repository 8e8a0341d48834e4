model: order_point
method: forecast
orders: {file: data.csv, item: s, date: day, quantity: qty}
lead_time_days: 14
