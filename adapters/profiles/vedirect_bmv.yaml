protocol: text
name: BMV battery monitor or SmartShunt
maker: Victron Energy
defaults: {baud: 19200}
frame: '\r\n.*?Checksum\t.'
ignore: ':[0-9A-F]+\n' # messages of the HEX protocol
checksum: {kind: sum8_zero, find: '^(?P<data>.*)(?P<sum>.)$', encoding: byte}
silence: 10s
points:
  voltage: {find: '\nV\t(.*?)\r', scale: 0.001, unit: V}
  current: {find: '\nI\t(.*?)\r', scale: 0.001, unit: A, note: Negative while discharging}
  power: {find: '\nP\t(.*?)\r', unit: W}
  consumed: {find: '\nCE\t(.*?)\r', scale: 0.001, unit: Ah, no_value: ["---"]}
  state_of_charge: {find: '\nSOC\t(.*?)\r', scale: 0.1, unit: "%", quantity: battery, no_value: ["---"]}
  time_to_go: {find: '\nTTG\t(.*?)\r', unit: min, no_value: [-1, "---"], note: Fault while not discharging}
  alarm: {find: '\n(?:Alarm|ALARM)\t(.*?)\r', on: ["ON", "On"], off: ["OFF", "Off"], quantity: problem}
  relay: {find: '\n(?:Relay|RELAY)\t(.*?)\r', on: ["ON", "On"], off: ["OFF", "Off"]}
  alarm_reason: {find: '\nAR\t(.*?)\r', decimals: 0, diagnostic: true, note: A sum of bits}
  starter_voltage: {find: '\nVS\t(.*?)\r', scale: 0.001, unit: V, rare: true}
  midpoint_voltage: {find: '\nVM\t(.*?)\r', scale: 0.001, unit: V, rare: true}
  midpoint_deviation: {find: '\nDM\t(.*?)\r', scale: 0.1, unit: "%", rare: true}
  temperature: {find: '\nT\t(.*?)\r', unit: °C, no_value: ["---"], rare: true}
  discharged_energy: {find: '\nH17\t(.*?)\r', scale: 0.01, unit: kWh, total: true, group: History}
  charged_energy: {find: '\nH18\t(.*?)\r', scale: 0.01, unit: kWh, total: true, group: History}
  deepest_discharge: {find: '\nH1\t(.*?)\r', scale: 0.001, unit: Ah, group: History, diagnostic: true}
  last_discharge: {find: '\nH2\t(.*?)\r', scale: 0.001, unit: Ah, group: History, diagnostic: true}
  charge_cycles: {find: '\nH4\t(.*?)\r', decimals: 0, group: History, diagnostic: true}
  minimum_voltage: {find: '\nH7\t(.*?)\r', scale: 0.001, unit: V, group: History, diagnostic: true}
  maximum_voltage: {find: '\nH8\t(.*?)\r', scale: 0.001, unit: V, group: History, diagnostic: true}
  since_full_charge: {find: '\nH9\t(.*?)\r', unit: s, serve_as: float64, group: History, diagnostic: true}
  product_id: {find: '\nPID\t(.*?)\r', type: string, length: 8, group: Identity, diagnostic: true, label: Product ID}
  firmware: {find: '\nFW\t(.*?)\r', type: string, length: 8, group: Identity, diagnostic: true}

examples:
  - frame: "\r\nPID\t0xA381\r\nV\t25418\r\nVS\t12711\r\nVM\t12702\r\nDM\t-1\r\nT\t19\r\nI\t-3250\r\nP\t-83\
      \r\nCE\t-21400\r\nSOC\t893\r\nTTG\t1460\r\nAlarm\tOFF\r\nRelay\tOFF\r\nAR\t0\r\nBMV\t712 Smart\
      \r\nFW\t0413\r\nChecksum\t{"
    values: {voltage: 25.418, current: -3.25, power: -83, consumed: -21.4, state_of_charge: 89.3, time_to_go: 1460}
  - frame: "\r\nH1\t-98200\r\nH2\t-21400\r\nH3\t-60100\r\nH4\t37\r\nH5\t0\r\nH6\t-4210500\r\nH7\t23105\r\nH8\t28840\
      \r\nH9\t51230\r\nH10\t12\r\nH11\t1\r\nH12\t0\r\nH17\t10561\r\nH18\t11702\r\nChecksum\t\xd6"
    values: {discharged_energy: 105.61, charged_energy: 117.02, deepest_discharge: -98.2, minimum_voltage: 23.105}
  - frame: "\r\nPID\t0xA381\r\nV\t28910\r\nI\t4100\r\nP\t119\r\nCE\t---\r\nSOC\t---\r\nTTG\t-1\r\nAlarm\tON\
      \r\nRelay\tON\r\nAR\t2\r\nFW\t0413\r\nChecksum\t\x82"
    values: {voltage: 28.91, state_of_charge: fault, time_to_go: fault, alarm: on, relay: on, alarm_reason: 2}
