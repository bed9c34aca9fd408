# One entity for each thing that `import` carries over. tests/consumers runs Home Assistant itself on this file.
modbus:
  - name: Boiler house
    type: tcp
    host: 127.0.0.1
    port: 5502
    sensors:
      - {name: Plain, address: 0, scan_interval: 5}
      - name: Flow temperature
        address: 1
        input_type: input
        scale: 0.1
        offset: -40
        precision: 1
        unit_of_measurement: °C
        device_class: temperature
      - {name: Unsigned, address: 0, data_type: uint16}
      - {name: Bytes swapped, address: 2, data_type: uint16, swap: byte}
      - name: Heat
        address: 4
        data_type: uint32
        swap: word
        scale: 0.01
        precision: 2
        unit_of_measurement: kWh
        device_class: energy
        state_class: total_increasing
        scan_interval: 600
      - {name: Balance, address: 6, data_type: int32, swap: word_byte, unit_of_measurement: Wh, state_class: total}
      - {name: Wide, address: 8, data_type: int64, swap: word}
      - {name: Pressure, address: 12, data_type: float32, unit_of_measurement: bar, device_class: pressure}
      - {name: Double, address: 14, data_type: float64, swap: byte, precision: 3}
      - {name: Half, address: 18, data_type: float16}
      - {name: Type plate, address: 20, data_type: string, count: 3}
      - {name: Missing, address: 23, nan_value: 0x8000}
      - {name: Not missing, address: 24, nan_value: 0xFFFF}
      - {name: Zone, address: 25, data_type: uint16, virtual_count: 2}
      - {name: Little, address: 28, data_type: custom, structure: <f, count: 2}
      - {name: Low byte, address: 30, data_type: custom, structure: ">xb", count: 1}
      - {name: Damp, address: 31, unit_of_measurement: "%", device_class: humidity}
    binary_sensors:
      - {name: Burner, address: 0, device_class: running, slave_count: 1}
      - {name: Door, address: 3, input_type: discrete_input}
      - {name: Even, address: 32, input_type: holding}
      - {name: Odd, address: 33, input_type: holding}
    switches:
      - {name: Pump, address: 8, write_type: coil, verify: }
      - {name: Boost, address: 40, command_on: 0xAA, command_off: 0x55, verify: }
      - name: Valve
        address: 41
        write_type: holdings
        verify: {input_type: input, address: 2, state_on: [2, 3], state_off: 0, delay: 1}
