# The bridge and Mosquitto. Passwords and addresses come from .env, and the devices from the page or from
# config/pointbridge.yaml. See docs/deploy.md.

name: pointbridge

services:
  pointbridge:
    extends: {file: common.yaml, service: pointbridge}
    restart: unless-stopped
    environment:
      POINTBRIDGE_MQTT__HOST: ${MQTT_HOST:-mosquitto}
      POINTBRIDGE_MODBUS__HOST: 0.0.0.0
      POINTBRIDGE_MODBUS__PORT: 5020
      POINTBRIDGE_WEB__HOST: 0.0.0.0
      POINTBRIDGE_WEB__PORT: 8080
      POINTBRIDGE_WEB__SETUP: ${WEB_SETUP:-}
      POINTBRIDGE_WEB__READ_PASSWORD: ${WEB_READ_PASSWORD:-}
      POINTBRIDGE_DEVICES_FILE: /data/devices.yaml
      POINTBRIDGE_HISTORY__PATH: /data/history.db
      TZ: ${TZ:-UTC}
    extra_hosts:
      - host.docker.internal:host-gateway # for a broker or a serial server on this machine
    ports:
      - ${MODBUS_ADDRESS:-0.0.0.0}:502:5020
      - ${WEB_ADDRESS:-0.0.0.0}:8080:8080
    volumes:
      # The folder, since a mounted file would stay as it was when an editor replaces it.
      - ./config:/etc/pointbridge:ro
      - data:/data
      # `devices:` would copy a port once, at the start. The host's own /dev follows replugging and has the by-id
      # names. Of its devices, the container can open only those that the rules below allow.
      - /dev:/dev:ro
    device_cgroup_rules:
      - c 188:* rw # ttyUSB
      - c 166:* rw # ttyACM
      - c 204:* rw # ttyAMA, a Raspberry Pi's own ports
      - c 4:64 rw # ttyS0
    group_add:
      - ${SERIAL_GROUP:-20} # dialout on Debian, Ubuntu and Raspberry Pi OS

  mosquitto:
    extends: {file: common.yaml, service: mosquitto}
    restart: unless-stopped
    deploy:
      replicas: ${BUNDLED_BROKER:-1}
    ports:
      - ${MQTT_ADDRESS:-0.0.0.0}:1883:1883

volumes:
  data:
  broker:
