# The PZEM-014 and PZEM-016 have the same registers.
protocol: modbus
name: PZEM-004T v3
maker: Peacefair
word_order: CDAB
demo: {name: mains, unit_id: 5, watch: voltage}
plausible: {voltage: [80, 280], frequency: [45, 65], power_factor: [0, 1]}
points:
  voltage:         {input: 0, scale: 0.1, unit: V, example: 230.4}
  current:         {input: 1, type: uint32, scale: 0.001, unit: A, example: 4.2}
  power:           {input: 3, type: uint32, scale: 0.1, unit: W, example: 919.3}
  energy:          {input: 5, type: uint32, unit: Wh, total: true, example: 52840}
  frequency:       {input: 7, scale: 0.1, unit: Hz}
  power_factor:    {input: 8, scale: 0.01, quantity: power_factor, example: 0.95}
  power_alarm:     {input: 9, on: other, quantity: problem}
  alarm_threshold: {holding: 1, unit: W, write: settings, minimum: 0, maximum: 25000, example: 2300}
  address:         {holding: 2, own_address: true, write: service, minimum: 1, maximum: 247, label: Modbus address}
  reset_energy:    {command: 42, write: service}
