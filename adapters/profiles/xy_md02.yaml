protocol: modbus
name: XY-MD02
plausible: {humidity: [1, 100], temperature: [-40, 80], address: [1, 247]}
points:
  temperature: {input: 1, type: int16, scale: 0.1, unit: °C}
  humidity:    {input: 2, scale: 0.1, unit: "%", quantity: humidity}
  temperature_correction: {holding: 0x103, type: int16, scale: 0.1, write: settings, minimum: -10, maximum: 10,
                           note: In kelvin}
  humidity_correction:    {holding: 0x104, type: int16, scale: 0.1, write: settings, minimum: -10, maximum: 10, unit: "%"}
  address: {holding: 0x101, own_address: true, write: service, minimum: 1, maximum: 247, label: Modbus address}
