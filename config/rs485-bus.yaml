# Three counters on one RS-485 line, and a block of integers that a PLC reads in one request.

modbus:
  maps:
    100: # a unit id of the site's own
      - {address: 0, point: line_1.value, type: int32}
      - {address: 2, point: line_2.value, type: int32}
      - {address: 4, point: line_3.value, type: int32}
      - {address: 6, point: line_1.value, field: quality} # 1 is good
      - {address: 7, point: line_1.limit_1, type: int16, scale: 10} # writable, in tenths

devices:
  # Devices that name one port share it. They need the same line settings, and an address each.
  line_1: &counter
    model: omd601
    port: /dev/ttyUSB0
    address: 1
    unit_id: 1
    writes: settings
    points: [value, relay_1, relay_2, limit_1] # each value costs two exchanges, so poll only these
  line_2: {<<: *counter, address: 2, unit_id: 2}
  line_3: {<<: *counter, address: 3, unit_id: 3}
