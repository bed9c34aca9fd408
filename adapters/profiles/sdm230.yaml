protocol: modbus
name: SDM230
maker: Eastron
defaults: {baud: 2400, interval: 2s}
max_gap: 4
max_read: 80
plausible: {voltage: [80, 300], frequency: [45, 65], power_factor: [-1, 1]}
points:
  voltage:                {input: 0x00, type: float32, unit: V, decimals: 1}
  current:                {input: 0x06, type: float32, unit: A, decimals: 2}
  power:                  {input: 0x0C, type: float32, unit: W, decimals: 1, example: 874}
  apparent_power:         {input: 0x12, type: float32, unit: VA, decimals: 1, example: 920}
  reactive_power:         {input: 0x18, type: float32, unit: var, decimals: 1, example: 287}
  power_factor:           {input: 0x1E, type: float32, quantity: power_factor, decimals: 2, example: 0.95}
  frequency:              {input: 0x46, type: float32, unit: Hz, decimals: 2}
  import_energy:          {input: 0x48, type: float32, unit: kWh, decimals: 3, total: true, example: 1520}
  export_energy:          {input: 0x4A, type: float32, unit: kWh, decimals: 3, total: true, example: 310}
  import_reactive_energy: {input: 0x4C, type: float32, unit: kvarh, decimals: 3, total: true, rare: true}
  export_reactive_energy: {input: 0x4E, type: float32, unit: kvarh, decimals: 3, total: true, rare: true}
  # A meter can be set to subtract the export from these, so they are no totals.
  energy:                 {input: 0x156, type: float32, unit: kWh, decimals: 3, example: 1830}
  reactive_energy:        {input: 0x158, type: float32, unit: kvarh, decimals: 3, rare: true}
  phase_angle:            {input: 0x24, type: float32, unit: °, decimals: 1, example: 18.2}
