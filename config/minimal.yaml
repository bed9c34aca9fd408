# One instrument, read-only, to a broker on this machine. `pointbridge scan PORT` prints the device's line.

mqtt: {host: 127.0.0.1}

devices:
  climate: {model: lb706, port: /dev/ttyUSB0}
