"""The output's connection to the broker."""

from typing import Self

from bridge import broker
from bridge.broker import Message, Traffic, Will
from bridge.mqtt.topics import OFFLINE, Topics
from bridge.settings.mqtt import MqttSettings

__all__ = ["Connection", "Message", "Traffic"]

KEEPALIVE_CHECK_PERIOD = 1.0


class Connection(broker.Connection):
    unchecked: dict[
        str, bytes
    ]  # what each retained topic should hold, the latest last, until `Receipts` has seen to it
    _never_subscribed: str

    @classmethod
    async def open(cls, settings: MqttSettings, topics: Topics, traffic: Traffic) -> Self:
        will = Will(topics.availability(), OFFLINE, retain=True)
        connection = await cls.dial(settings, topics.unique_id(), will, traffic, check_period=KEEPALIVE_CHECK_PERIOD)
        connection.unchecked, connection._never_subscribed = {}, topics.of("nothing")
        return connection

    def retain(self, topic: str, payload: bytes, *, last: bool = False) -> None:
        self.unchecked.pop(topic, None)
        self.unchecked[topic] = payload
        super().retain(topic, payload, last=last)

    async def round_trip(self) -> None:
        """The broker answers an unsubscription in order, whatever its topic, and no subscriber sees it."""
        await self.unsubscribe(self._never_subscribed)
