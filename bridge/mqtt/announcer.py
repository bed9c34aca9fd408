"""Keeps the `info` and discovery topics true, and clears what is left of devices and points that have gone.

The broker is the only memory between runs: a retained `info` lists what there is to clear. So it is published before
the readings that it lists, and cleared after them.
"""

import asyncio
import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from bridge.devices import Device
from bridge.mqtt.connection import Connection, Message
from bridge.mqtt.descriptions import bridge_discovery, device_discovery, device_info
from bridge.mqtt.discovery import Discovery
from bridge.mqtt.namesakes import Namesakes
from bridge.mqtt.topics import Topics, encode
from bridge.settings.fields import topic_level
from bridge.settings.mqtt import topic_prefix

QUIET_FOR = 0.05
MOST_PARTS = 1000


@dataclass
class Announcement:
    """The last that was said about a device."""

    discovery: Discovery
    info: bytes = b"{}"


class Announcer:
    """Outlasts the connections, since a broker may come back empty."""

    def __init__(self, topics: Topics) -> None:
        self.announced: dict[str, Announcement] = {}
        self.namesakes = Namesakes(topics)
        self._topics = topics
        self._own = Discovery(topics)

    async def recall(self, connection: Connection, devices: Collection[str]) -> None:
        """Add what the broker holds from earlier runs."""
        connection.on_message = self.namesakes.take
        await self.namesakes.listen(connection)
        for topic, payload in (await self._retained(connection, [self._topics.of("+", "info")])).items():
            self._recall_info(topic.split("/")[1], payload)
        if not self._topics.discovery_prefix:
            return
        wanted = [(self._own, 1)]
        for known in map(self._known, devices):
            wanted += [(known.discovery, part) for part in _parts(json.loads(known.info))]
        unknown = {discovery.topic(part): (discovery, part) for discovery, part in wanted if not discovery.parts}
        found = await self._retained(connection, list(unknown))
        for topic in unknown.keys() & found.keys():
            discovery, part = unknown[topic]
            discovery.parts[part] = found[topic]

    def announce_bridge(self, connection: Connection) -> set[str]:
        """Returns the state topics of the entities that have changed, as `announce` does."""
        if not self._topics.discovery_prefix:
            return set()
        return self._own.publish(connection, {1: bridge_discovery(self._topics)}, again=True)

    def announce(self, connection: Connection, device: Device, *, again: bool = False) -> set[str]:
        """Publish what has changed, or `again` everything."""
        topics, known, changed = self._topics, self._known(device.name), set()
        before = json.loads(known.info)
        info = device_info(device, topics, before)
        if topics.discovery_prefix:
            name = self.namesakes.name_for(device.label)
            messages = device_discovery(device, topics, name, info, known.discovery.components())
            changed = known.discovery.publish(connection, messages, again=again)
            if len(known.discovery.parts) > 1:
                info["discovery_parts"] = sorted(known.discovery.parts)
        self._clear_leftovers(connection, device.name, before, info)
        payload = encode(info)
        if again or payload != known.info:
            connection.retain(topics.of(device.name, "info"), payload)
        known.info = payload
        return changed

    def withdraw(self, connection: Connection, name: str) -> None:
        if known := self.announced.pop(name, None):
            self._clear_leftovers(connection, name, json.loads(known.info), {"points": {}})
            connection.retain(self._topics.availability(name), b"")
            connection.retain(self._topics.of(name, "info"), b"", last=True)

    def _known(self, name: str) -> Announcement:
        return self.announced.setdefault(name, Announcement(Discovery(self._topics, name)))

    def _recall_info(self, name: str, payload: bytes) -> None:
        info = json.loads(payload)
        if info.get("bridge") == self._topics.bridge and isinstance(info.get("points"), dict):
            known = self._known(name)
            newer = json.loads(known.info)
            known.info = encode(info | newer | {"points": info["points"] | newer.get("points", {})})

    def _clear_leftovers(self, connection: Connection, name: str, before: dict[str, Any], now: dict[str, Any]) -> None:
        prefix = before.get("discovery_prefix")
        if prefix != now.get("discovery_prefix") and _passes(topic_prefix, prefix):
            old = replace(self._topics, discovery_prefix=prefix)
            for part in _parts(before):
                connection.retain(old.discovery(name, part=part), b"")
            if old != self._topics:
                connection.retain(old.discovery(), b"")
        for key in before.get("points", ()):
            if key not in now["points"] and _passes(topic_level, key):
                connection.retain(self._topics.of(name, key), b"")

    async def _retained(self, connection: Connection, patterns: list[str]) -> dict[str, bytes]:
        """The JSON objects that the broker holds, by topic. Anybody may have published them."""
        found: dict[str, bytes] = {}

        def take(message: Message) -> None:
            self.namesakes.take(message)
            if message.topic in patterns or message.topic.startswith(self._topics.of("")):
                found[message.topic] = message.payload

        connection.on_message = take
        await connection.subscribe(*patterns)
        count = None
        while patterns and count != len(found):  # nothing marks the end of the retained messages
            count = len(found)
            await connection.round_trip()
            await asyncio.sleep(QUIET_FOR)
        await connection.unsubscribe(*patterns)
        return {topic: payload for topic, payload in found.items() if _is_json_object(payload)}


def _parts(info: dict[str, Any]) -> list[int]:
    listed = info.get("discovery_parts")
    further = listed[:MOST_PARTS] if isinstance(listed, list) else []
    return [1, *(part for part in further if isinstance(part, int) and part > 1)]


def _is_json_object(payload: bytes) -> bool:
    try:
        return encode(json.loads(payload)).startswith(b"{")
    except (ValueError, RecursionError):
        return False


def _passes(check: Callable[[str], str], text: object) -> bool:
    try:
        return isinstance(text, str) and bool(check(text))
    except ValueError:
        return False
