# Simulated instruments, the bridge and Mosquitto, for this machine only:
#   MQTT_PASSWORD=... docker compose -f compose.demo.yaml up --build

name: pointbridge-demo

services:
  pointbridge:
    extends: {file: common.yaml, service: pointbridge}
    depends_on: [mosquitto]
    command: [demo, --listen, 0.0.0.0, --broker, mosquitto]
    ports:
      - 127.0.0.1:5020:5020
      - 127.0.0.1:8080:8080

  mosquitto:
    extends: {file: common.yaml, service: mosquitto}
    ports:
      - 127.0.0.1:1883:1883

volumes:
  broker:
