# The hardest case: every reply is a bare number, and a write gets none.
protocol: text
send_end: "\n"
points:
  voltage: {ask: "MEAS:VOLT?", unit: V}
  current: {ask: "MEAS:CURR?", unit: A}
  limit: {ask: "VOLT?", set: "VOLT {value:.2f}", unit: V, write: settings, minimum: 0, maximum: 35}
  clear: {type: action, set: "*CLS"}
examples:
  - {ask: "MEAS:VOLT?", frame: "11.98", values: {voltage: 11.98}}
  - {ask: "MEAS:CURR?", frame: "0.47", values: {current: 0.47}}
  - {ask: "VOLT?", frame: "12.00", values: {limit: 12}}
