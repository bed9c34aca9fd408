protocol: modbus
name: Tracer
maker: EPEver
defaults: {baud: 115200, interval: 2s}
word_order: CDAB
plausible: {charging_voltage: [8, 68], battery_temperature: [-40, 80], state_of_charge: [0, 100]}
points:
  array_voltage:       {input: 0x3100, scale: 0.01, unit: V, example: 36.5}
  array_current:       {input: 0x3101, scale: 0.01, unit: A, example: 3.1}
  array_power:         {input: 0x3102, type: uint32, scale: 0.01, unit: W, example: 113.2}
  charging_voltage:    {input: 0x3104, scale: 0.01, unit: V, example: 13.6}
  charging_current:    {input: 0x3105, scale: 0.01, unit: A, example: 8}
  charging_power:      {input: 0x3106, type: uint32, scale: 0.01, unit: W, example: 108.8}
  load_voltage:        {input: 0x310C, scale: 0.01, unit: V, example: 13.5}
  load_current:        {input: 0x310D, scale: 0.01, unit: A, example: 1.5}
  load_power:          {input: 0x310E, type: uint32, scale: 0.01, unit: W, example: 20.3}
  battery_temperature: {input: 0x3110, type: int16, scale: 0.01, unit: °C}
  case_temperature:    {input: 0x3111, type: int16, scale: 0.01, unit: °C, diagnostic: true, example: 31}
  state_of_charge:     {input: 0x311A, unit: "%", quantity: battery, example: 82}
  battery_voltage:     {input: 0x331A, scale: 0.01, unit: V, example: 13.55}
  battery_current:     {input: 0x331B, type: int32, scale: 0.01, unit: A, example: 6.5, note: Negative while discharging}

  running:        {input: 0x3201, bit: 0, quantity: running, group: State, example: on}
  fault:          {input: 0x3201, bit: 1, quantity: problem, group: State}
  charging_stage: {input: 0x3201, bits: 2-3, options: [not_charging, float, boost, equalize], group: State, example: boost}
  array_state:    {input: 0x3201, bits: 14-15, options: [normal, no_power, too_high, error], group: State}
  night:          {discrete: 0x200C, group: State}

  highest_battery_voltage: {input: 0x3302, scale: 0.01, unit: V, read: settings, group: Today, example: 14.4}
  lowest_battery_voltage:  {input: 0x3303, scale: 0.01, unit: V, read: settings, group: Today, example: 12.4}
  consumed_today:   {input: 0x3304, type: uint32, scale: 0.01, unit: kWh, total: true, read: settings, group: Today}
  generated_today:  {input: 0x330C, type: uint32, scale: 0.01, unit: kWh, total: true, read: settings, group: Today}
  consumed_energy:  {input: 0x330A, type: uint32, scale: 0.01, unit: kWh, total: true, example: 212}
  generated_energy: {input: 0x3312, type: uint32, scale: 0.01, unit: kWh, total: true, example: 245}

  battery_type:     {holding: 0x9000, options: [user, sealed, gel, flooded], read: settings, group: Settings}
  battery_capacity: {holding: 0x9001, unit: Ah, read: settings, group: Settings}
  load:             {coil: 2, write: settings, read: poll, note: Switches the load while the charger is in manual mode}
