"""Readings to an MQTT broker, commands from it, and discovery for Home Assistant."""

from bridge.mqtt.output import MqttOutput

__all__ = ["MqttOutput"]
