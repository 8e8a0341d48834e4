model: forecast
source: {file: data.csv}
series: [s]
time: day
value: qty
frequency: day
horizon: 28
drivers: [available]
future: {file: plan.csv}
