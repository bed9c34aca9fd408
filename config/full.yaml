# Four instruments and the outputs. A section left out is off. docs/configuration.md lists all keys.

name: lab # the first level of every topic; give each bridge on a broker its own

mqtt:
  host: 127.0.0.1
  port: 1883
  # username: pointbridge
  # password_file: mqtt-password  # or POINTBRIDGE_MQTT__PASSWORD in the environment
  # tls: {ca_file: ca.pem}

modbus:
  host: 127.0.0.1 # 0.0.0.0 lets PLCs on the network connect
  port: 5020
  word_order: ABCD # registers 4 and 5 read 123.456 when this is right
  # allow_write: [192.0.2.10]  # Modbus has no login, so name who may write

# sparkplug: {group: plant}  # for a SCADA host, on the broker above

web:
  host: 127.0.0.1
  port: 8080
  # password_file: web-password  # without a password the page only reads

history:
  path: history.db # relative to this file
  keep: 90d
  max_size: 1GB
  batch: 5s # the most that a power cut can lose; 60s spares an SD card

devices:
  climate:
    model: lb706
    port: /dev/ttyUSB0 # a name in /dev/serial/by-id outlasts replugging
    unit_id: 1 # its Modbus unit
    writes: settings # none, settings or service
    timezone: Europe/Warsaw # of the panel's clock
    deadband: {temperature: 0.05} # smaller changes wait for the next regular MQTT message

  counter:
    model: omd601
    port: /dev/ttyUSB1
    unit_id: 2
    address: 0
    protocol: ascii
    customize:
      channel_a: {label: Water, unit: m³, total: true} # a meter for Home Assistant's Energy dashboard

  light:
    model: l420
    port: socket://127.0.0.1:4001 # a serial server; rfc2217:// works too
    unit_id: 3
    address: 1
    interval: 500ms

  transformer:
    model: rtt44
    port: /dev/ttyUSB2
    unit_id: 4
    address: 02309 # its serial number
    label: Trafo główne
    confirm: true # the protocol has no checksum, so read a change again before believing it
