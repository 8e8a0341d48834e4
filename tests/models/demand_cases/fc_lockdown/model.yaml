model: forecast
source: {file: data.csv}
series: [s]
time: day
value: qty
horizon: 12
