model: forecast
source: {table: data, file: data.csv}
time: week
value: units
frequency: week
as_of: latest
horizon: 2
