"""The labels of other bridges' devices on the broker, so that Home Assistant can tell two of one label apart."""

import json
from collections.abc import Callable
from contextlib import suppress

from bridge.mqtt.connection import Connection, Message
from bridge.mqtt.topics import Topics

MOST_REMEMBERED = 10_000
_LONGEST_COMPARED = 200


class Namesakes:
    """Outlasts the connections, since a broker may come back empty."""

    def __init__(self, topics: Topics) -> None:
        self.on_change: Callable[[], None] = lambda: None
        self._topics = topics
        self._labels: dict[str, str] = {}  # by `info` topic
        self._may_ask = bool(topics.discovery_prefix)

    async def listen(self, connection: Connection) -> None:
        """Some brokers hang up on a subscription that their access list denies, and are not asked again."""
        if self._may_ask:
            self._may_ask = False
            await connection.subscribe("+/+/info", optional=True)
            self._may_ask = True

    def take(self, message: Message) -> None:
        match message.topic.split("/"):
            case [bridge, _, "info"] if bridge != self._topics.bridge:
                before = self._labels.pop(message.topic, None)
                if (label := self._label_in(message.payload, bridge)) and len(self._labels) < MOST_REMEMBERED:
                    self._labels[message.topic] = label
                if label != before:
                    self.on_change()

    def name_for(self, label: str) -> str:
        return f"{self._topics.bridge} {label}" if _compared(label) in self._labels.values() else label

    def _label_in(self, payload: bytes, bridge: str) -> str | None:
        """Anybody may have published it."""
        with suppress(ValueError, RecursionError):
            match json.loads(payload):
                case {"bridge": owner, "label": str(label), "discovery_prefix": self._topics.discovery_prefix}:
                    return _compared(label) if owner == bridge else None
        return None


def _compared(label: str) -> str:
    return label[:_LONGEST_COMPARED].casefold()
