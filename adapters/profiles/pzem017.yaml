# The PZEM-003 has the same registers.
protocol: modbus
name: PZEM-017
maker: Peacefair
defaults: {stop_bits: 2}
word_order: CDAB
points:
  voltage:            {input: 0, scale: 0.01, unit: V, example: 25.6}
  current:            {input: 1, scale: 0.01, unit: A, example: 7.5}
  power:              {input: 2, type: uint32, scale: 0.1, unit: W, example: 192}
  energy:             {input: 4, type: uint32, unit: Wh, total: true, example: 8150}
  high_voltage_alarm: {input: 6, on: other, quantity: problem}
  low_voltage_alarm:  {input: 7, on: other, quantity: problem}
