# A planner's week: totals, overrides, an archive and exceptions. One feed has stopped, one week is
# three times too high, and one override names no product. Made-up data.
name: weekly_plan
model: forecast
source: {file: sales.csv}
series: [store, sku]
time: week
value: units
frequency: week
horizon: 4
drivers: [{name: promo, default: 0}]
future: {file: promos.csv}
items: {file: products.csv, item: sku, keep: name}
totals: [[category], [store], []]
overrides: {file: edits.csv, value: quantity, by: [category]}
archive: 104
exceptions: 10
unit_cost: cost
explain: true
