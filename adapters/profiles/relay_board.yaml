# Relays at the coils 0 to 7. On a smaller board the rest are absent.
protocol: modbus
name: Relay board
points:
  relay_1: &relay {coil: 0, write: settings, read: poll, volatile: true, group: Relays}
  relay_2: {<<: *relay, coil: 1}
  relay_3: {<<: *relay, coil: 2}
  relay_4: {<<: *relay, coil: 3}
  relay_5: {<<: *relay, coil: 4}
  relay_6: {<<: *relay, coil: 5}
  relay_7: {<<: *relay, coil: 6}
  relay_8: {<<: *relay, coil: 7}
