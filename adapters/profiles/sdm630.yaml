protocol: modbus
name: SDM630
maker: Eastron
max_gap: 16
max_read: 80
plausible: {l1_voltage: [80, 300], l2_voltage: [80, 300], frequency: [45, 65]}
points:
  l1_voltage:       {input: 0x00, type: float32, unit: V, decimals: 1}
  l2_voltage:       {input: 0x02, type: float32, unit: V, decimals: 1}
  l3_voltage:       {input: 0x04, type: float32, unit: V, decimals: 1}
  l1_current:       {input: 0x06, type: float32, unit: A, decimals: 2}
  l2_current:       {input: 0x08, type: float32, unit: A, decimals: 2}
  l3_current:       {input: 0x0A, type: float32, unit: A, decimals: 2}
  l1_power:         {input: 0x0C, type: float32, unit: W, decimals: 1}
  l2_power:         {input: 0x0E, type: float32, unit: W, decimals: 1}
  l3_power:         {input: 0x10, type: float32, unit: W, decimals: 1}
  l1_power_factor:  {input: 0x1E, type: float32, quantity: power_factor, decimals: 2}
  l2_power_factor:  {input: 0x20, type: float32, quantity: power_factor, decimals: 2}
  l3_power_factor:  {input: 0x22, type: float32, quantity: power_factor, decimals: 2}
  power:            {input: 0x34, type: float32, unit: W, decimals: 1}
  apparent_power:   {input: 0x38, type: float32, unit: VA, decimals: 1}
  reactive_power:   {input: 0x3C, type: float32, unit: var, decimals: 1}
  power_factor:     {input: 0x3E, type: float32, quantity: power_factor, decimals: 2}
  frequency:        {input: 0x46, type: float32, unit: Hz, decimals: 2}
  import_energy:    {input: 0x48, type: float32, unit: kWh, decimals: 3, total: true}
  export_energy:    {input: 0x4A, type: float32, unit: kWh, decimals: 3, total: true}
  energy:           {input: 0x156, type: float32, unit: kWh, decimals: 3}
  l1_import_energy: {input: 0x15A, type: float32, unit: kWh, decimals: 3, total: true, rare: true}
  l2_import_energy: {input: 0x15C, type: float32, unit: kWh, decimals: 3, total: true, rare: true}
  l3_import_energy: {input: 0x15E, type: float32, unit: kWh, decimals: 3, total: true, rare: true}
  l1_export_energy: {input: 0x160, type: float32, unit: kWh, decimals: 3, total: true, rare: true}
  l2_export_energy: {input: 0x162, type: float32, unit: kWh, decimals: 3, total: true, rare: true}
  l3_export_energy: {input: 0x164, type: float32, unit: kWh, decimals: 3, total: true, rare: true}
