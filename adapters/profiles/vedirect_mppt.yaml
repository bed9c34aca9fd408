protocol: text
name: BlueSolar or SmartSolar MPPT
maker: Victron Energy
defaults: {baud: 19200}
frame: '\r\n.*?Checksum\t.'
ignore: ':[0-9A-F]+\n' # messages of the HEX protocol
checksum: {kind: sum8_zero, find: '^(?P<data>.*)(?P<sum>.)$', encoding: byte}
silence: 10s
complete_frames: true
points:
  voltage: {find: '\nV\t(.*?)\r', scale: 0.001, unit: V, label: Battery voltage}
  current: {find: '\nI\t(.*?)\r', scale: 0.001, unit: A, label: Battery current}
  panel_voltage: {find: '\nVPV\t(.*?)\r', scale: 0.001, unit: V}
  panel_power: {find: '\nPPV\t(.*?)\r', unit: W}
  state:
    find: '\nCS\t(.*?)\r'
    options: {0: "off", 2: fault, 3: bulk, 4: absorption, 5: float, 6: storage, 7: equalize, 245: starting,
      246: repeated_absorption, 247: auto_equalize, 248: battery_safe, 252: external_control}
  tracker: {find: '\nMPPT\t(.*?)\r', options: {0: "off", 1: limited, 2: tracking}, diagnostic: true}
  error: {find: '\nERR\t(.*?)\r', decimals: 0, diagnostic: true, note: "Victron's error code, or 0"}
  load: {find: '\nLOAD\t(.*?)\r', on: ["ON", "On"], off: ["OFF", "Off"], label: Load output}
  load_current: {find: '\nIL\t(.*?)\r', scale: 0.001, unit: A}
  relay: {find: '\n(?:Relay|RELAY)\t(.*?)\r', on: ["ON", "On"], off: ["OFF", "Off"]}
  yield_total: {find: '\nH19\t(.*?)\r', scale: 0.01, unit: kWh, total: true, group: History}
  yield_today: {find: '\nH20\t(.*?)\r', scale: 0.01, unit: kWh, total: true, group: History}
  maximum_power_today: {find: '\nH21\t(.*?)\r', unit: W, group: History}
  yield_yesterday: {find: '\nH22\t(.*?)\r', scale: 0.01, unit: kWh, group: History}
  maximum_power_yesterday: {find: '\nH23\t(.*?)\r', unit: W, group: History}
  product_id: {find: '\nPID\t(.*?)\r', type: string, length: 8, group: Identity, diagnostic: true, label: Product ID}
  firmware: {find: '\nFW\t(.*?)\r', type: string, length: 8, group: Identity, diagnostic: true}
  serial_number: {find: '\nSER#\t(.*?)\r', type: string, length: 16, group: Identity, diagnostic: true}

examples:
  - frame: "\r\nPID\t0xA053\r\nFW\t159\r\nSER#\tHQ0000TEST1\r\nV\t13310\r\nI\t4200\r\nVPV\t38120\r\nPPV\t58\r\nCS\t3\
      \r\nMPPT\t2\r\nOR\t0x00000000\r\nERR\t0\r\nLOAD\tON\r\nIL\t300\r\nH19\t20417\r\nH20\t34\r\nH21\t96\
      \r\nH22\t51\r\nH23\t142\r\nHSDS\t88\r\nChecksum\tL"
    values: {voltage: 13.31, current: 4.2, panel_voltage: 38.12, state: bulk, yield_total: 204.17, relay: absent}
  - frame: "\r\nPID\t0xA053\r\nFW\t159\r\nSER#\tHQ0000TEST1\r\nV\t12780\r\nI\t-300\r\nVPV\t10\r\nPPV\t0\r\nCS\t0\
      \r\nMPPT\t0\r\nOR\t0x00000001\r\nERR\t0\r\nLOAD\tON\r\nIL\t300\r\nH19\t20417\r\nH20\t34\r\nH21\t96\
      \r\nH22\t51\r\nH23\t142\r\nHSDS\t88\r\nChecksum\t&"
    values: {current: -0.3, panel_power: 0, state: "off", load: on, serial_number: HQ0000TEST1}
