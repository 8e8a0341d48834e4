model: forecast
source: {table: data, file: data.csv}
series: [store]
time: day
value: units
frequency: week
as_of: latest
horizon: 1
