#!/bin/sh
# Sets the bridge's login from the environment, keeps any other logins, and starts Mosquitto.
set -eu
: "${MQTT_PASSWORD:?the broker does not start without a password}"

umask 077
touch /mosquitto/data/passwords
mosquitto_passwd -b /mosquitto/data/passwords "$MQTT_USERNAME" "$MQTT_PASSWORD"
exec mosquitto -c /mosquitto/config/mosquitto.conf
