protocol: text
name: DSMR 4 or 5 smart meter
defaults: {baud: 115200}
frame: '/[^/!]*![0-9A-Fa-f]{0,4}\r\n'
checksum: {kind: crc16_arc, find: '^(?P<data>/.*!)(?P<sum>[0-9A-Fa-f]+)\r\n$'}
complete_frames: true
points:
  power_in: {find: '\n1-0:1\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kW}
  power_out: {find: '\n1-0:2\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kW}
  energy_in_tariff_1: {find: '\n1-0:1\.8\.1\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kWh, total: true}
  energy_in_tariff_2: {find: '\n1-0:1\.8\.2\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kWh, total: true}
  energy_out_tariff_1: {find: '\n1-0:2\.8\.1\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kWh, total: true}
  energy_out_tariff_2: {find: '\n1-0:2\.8\.2\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kWh, total: true}
  # Some countries' meters have these in place of tariffs.
  energy_in: {find: '\n1-0:1\.8\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kWh, total: true}
  energy_out: {find: '\n1-0:2\.8\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kWh, total: true}
  tariff: {find: '\n0-0:96\.14\.0\((\w*)\)', decimals: 0}
  voltage_l1: {find: '\n1-0:32\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: V, label: Voltage L1, group: Phases}
  current_l1: {find: '\n1-0:31\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: A, label: Current L1, group: Phases}
  power_in_l1: {find: '\n1-0:21\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kW, label: Power in L1, group: Phases}
  power_out_l1: {find: '\n1-0:22\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kW, label: Power out L1, group: Phases}
  voltage_l2: {find: '\n1-0:52\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: V, label: Voltage L2, group: Phases}
  current_l2: {find: '\n1-0:51\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: A, label: Current L2, group: Phases}
  power_in_l2: {find: '\n1-0:41\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kW, label: Power in L2, group: Phases}
  power_out_l2: {find: '\n1-0:42\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kW, label: Power out L2, group: Phases}
  voltage_l3: {find: '\n1-0:72\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: V, label: Voltage L3, group: Phases}
  current_l3: {find: '\n1-0:71\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: A, label: Current L3, group: Phases}
  power_in_l3: {find: '\n1-0:61\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kW, label: Power in L3, group: Phases}
  power_out_l3: {find: '\n1-0:62\.7\.0\(([0-9.]*)\*(?P<unit>\w+)\)', unit: kW, label: Power out L3, group: Phases}
  # A meter on the M-Bus tells its type, perhaps its number and its valve, and then its reading, on any channel.
  gas:
    find: '(?::24\.1\.0\(0*3\)|\n(?:0-0|1-\d):[^\r]*)\r\n(?:0-\d:(?:96\.1|24\.4)[^\r]*\r\n)*0-\d:24\.2\.[13]\(\w*\)\(([0-9.]+)\*m3\)'
    unit: m³
    quantity: gas
    total: true
  water:
    find: ':24\.1\.0\(0*7\)\r\n(?:0-\d:(?:96\.1|24\.4)[^\r]*\r\n)*0-\d:24\.2\.[13]\(\w*\)\(([0-9.]+)\*m3\)'
    unit: m³
    total: true
  heat: {find: '\n0-\d:24\.2\.1\(\w*\)\(([0-9.]+)\*GJ\)', unit: GJ, total: true}
  power_failures: {find: '\n0-0:96\.7\.21\((\w*)\)', decimals: 0, diagnostic: true}
  long_power_failures: {find: '\n0-0:96\.7\.9\((\w*)\)', decimals: 0, diagnostic: true}
  serial_number: {find: '\n0-0:96\.1\.1\((\w*)\)', type: string, length: 48, group: Identity, diagnostic: true}

examples:
  - frame: "/XYZ5EXAMPLE\r\n\r\n1-3:0.2.8(50)\r\n0-0:1.0.0(260131120000W)\r\n0-0:96.1.1(5445535430303432)\r\n\
      1-0:1.8.1(004512.307*kWh)\r\n1-0:1.8.2(003876.044*kWh)\r\n1-0:2.8.1(000612.950*kWh)\r\n\
      1-0:2.8.2(001493.518*kWh)\r\n0-0:96.14.0(0002)\r\n1-0:1.7.0(01.384*kW)\r\n1-0:2.7.0(00.000*kW)\r\n\
      0-0:96.7.21(00004)\r\n0-0:96.7.9(00001)\r\n1-0:32.7.0(231.4*V)\r\n1-0:52.7.0(230.2*V)\r\n\
      1-0:72.7.0(232.0*V)\r\n1-0:31.7.0(004*A)\r\n1-0:51.7.0(001*A)\r\n1-0:71.7.0(001*A)\r\n\
      1-0:21.7.0(00.912*kW)\r\n1-0:41.7.0(00.251*kW)\r\n1-0:61.7.0(00.221*kW)\r\n1-0:22.7.0(00.000*kW)\r\n\
      1-0:42.7.0(00.000*kW)\r\n1-0:62.7.0(00.000*kW)\r\n0-1:24.1.0(007)\r\n0-1:96.1.1(5445535430303433)\r\n\
      0-1:24.2.1(260131115500W)(00187.402*m3)\r\n0-2:24.1.0(003)\r\n0-2:96.1.0(5445535430303434)\r\n\
      0-2:24.2.1(260131115500W)(02741.665*m3)\r\n!7C25\r\n"
    values: {power_in: 1.384, energy_in_tariff_1: 4512.307, voltage_l2: 230.2, gas: 2741.665, water: 187.402, heat: absent}
