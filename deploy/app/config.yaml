name: pointbridge
slug: pointbridge
description: Serial and Modbus instruments to MQTT, Modbus and Sparkplug B, with write-back
arch: [aarch64, amd64]

uart: true
services: ["mqtt:need"]
map: [app_config]

ingress: true
ingress_port: 8080
panel_icon: mdi:serial-port
watchdog: "http://[HOST]:[PORT:8080]/healthz"

timeout: 30 # for writes under way to end
backup: cold # a copy of the open history might not be whole

ports: {502/tcp: null, 8080/tcp: null}
ports_description:
  502/tcp: Modbus TCP, which needs the option "Modbus TCP" too
  8080/tcp: The page, the API and the metrics from outside Home Assistant, which need a password

options:
  modbus: false
schema:
  modbus: bool
  name: str?
  password: password?
  read_password: password?
  log_level: list(debug|info|warning|error)?
