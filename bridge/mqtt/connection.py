"""The output's connection to the broker."""

from typing import Self

from bridge import broker
from bridge.broker import Message, Traffic, Will
from bridge.mqtt.topics import OFFLINE, Topics
from bridge.settings.mqtt import MqttSettings

__all__ = ["Connection", "Message", "Traffic"]

KEEPALIVE_CHECK_PERIOD = 1.0


class Connection(broker.Connection):
    @classmethod
    async def open(cls, settings: MqttSettings, topics: Topics, traffic: Traffic) -> Self:
        will = Will(topics.availability(), OFFLINE, retain=True)
        return await cls.dial(settings, topics.unique_id(), will, traffic, check_period=KEEPALIVE_CHECK_PERIOD)
