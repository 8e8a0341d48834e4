model: forecast
source: {file: data.csv}
time: day
value: qty
frequency: day
series: [sku]
horizon: 10
holidays: US
