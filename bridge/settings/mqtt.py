"""The `mqtt` section."""

from typing import Annotated

from pydantic import AfterValidator

from bridge.contract import Switch
from bridge.settings.broker import BrokerSettings, MqttVersion, TlsSettings
from bridge.settings.fields import topic_level

__all__ = ["MqttSettings", "MqttVersion", "TlsSettings", "topic_prefix"]


def topic_prefix(prefix: str) -> str:
    prefix = prefix.strip().rstrip("/")
    for level in prefix.split("/"):
        topic_level(level)
    return prefix


class MqttSettings(BrokerSettings):
    discovery: Switch = True
    discovery_prefix: Annotated[str, AfterValidator(topic_prefix)] = "homeassistant"
