# Totals of 4-4-5 periods with prices and offers. One product replaces another, one is new, and one
# ends. Made-up data.
name: product_range
model: forecast
source: {file: sales.csv}
series: [store, sku]
time: period_start
value: units
calendar: {file: fiscal_days.csv, date: day, period: period_start}
horizon: 4
as_of: latest
holidays: {country: DE, years: [2022, 2025]}
drivers:
  - {name: price, kind: price, after: 1}
  - {name: offer, kind: category}
future: {file: plan.csv}
items:
  file: products.csv
  item: sku
  keep: name
  like: similar_sku
  replaced_by: new_sku
  launch: first_day
  end: last_day
