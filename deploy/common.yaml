# What compose.yaml and compose.demo.yaml both extend.

x-confined: &confined
  read_only: true
  tmpfs: ["/tmp:size=64m"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local
    options: {max-size: 5m, max-file: "3"}

services:
  pointbridge:
    <<: *confined
    build: {context: .., dockerfile: deploy/Dockerfile}
    environment:
      POINTBRIDGE_MQTT__USERNAME: &username ${MQTT_USERNAME:-pointbridge}
      POINTBRIDGE_MQTT__PASSWORD: &password ${MQTT_PASSWORD:?choose a password for the broker and put it in deploy/.env}
      POINTBRIDGE_WEB__PASSWORD: ${WEB_PASSWORD:-}
    stop_grace_period: 30s

  mosquitto:
    <<: *confined
    image: docker.io/library/eclipse-mosquitto:2.0
    user: mosquitto
    entrypoint: [sh, /mosquitto/config/start.sh]
    environment:
      MQTT_USERNAME: *username
      MQTT_PASSWORD: *password
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - broker:/mosquitto/data
