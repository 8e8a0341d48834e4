model: forecast
source: {file: data.csv}
time: day
value: qty
frequency: day
horizon: 1
drivers: [promo, price]
future: {file: plan.csv}
