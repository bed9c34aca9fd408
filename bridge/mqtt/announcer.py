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
from bridge.mqtt.connection import Connection
from bridge.mqtt.descriptions import bridge_discovery, device_discovery, device_info
from bridge.mqtt.entities import Config
from bridge.mqtt.topics import Topics, encode
from bridge.settings.fields import topic_level
from bridge.settings.mqtt import topic_prefix

QUIET_FOR = 0.05


@dataclass
class Announcement:
    """The last that was said about a device, kept encoded since that is far smaller."""

    info: bytes = b"{}"
    discovery: bytes = b"{}"


class Announcer:
    """Outlasts the connections, since a broker may come back empty."""

    def __init__(self, topics: Topics) -> None:
        self.announced: dict[str, Announcement] = {}
        self._topics = topics

    async def recall(self, connection: Connection, devices: Collection[str]) -> None:
        """Add what the broker holds from earlier runs."""
        topics = self._topics
        discoveries = {topics.discovery(name): name for name in devices if topics.discovery_prefix}
        for topic, payload in (await _retained(connection, [topics.of("+", "info"), *discoveries])).items():
            if topic in discoveries:
                self._recall_discovery(discoveries[topic], payload)
            else:
                self._recall_info(topic.split("/")[1], payload)

    def announce_bridge(self, connection: Connection) -> None:
        if self._topics.discovery_prefix:
            connection.retain(self._topics.discovery(), encode(bridge_discovery(self._topics)))

    def announce(self, connection: Connection, device: Device, *, again: bool = False) -> None:
        """Publish what has changed, or `again` everything."""
        topics = self._topics
        known = self.announced.setdefault(device.name, Announcement())
        before = json.loads(known.info)
        info = device_info(device, topics, before)
        if topics.discovery_prefix:
            discovery = encode(device_discovery(device, topics, info, _components(known.discovery)))
            if again or discovery != known.discovery:
                connection.retain(topics.discovery(device.name), discovery)
            known.discovery = discovery
        self._clear_leftovers(connection, device.name, before, info)
        payload = encode(info)
        if again or payload != known.info:
            connection.retain(topics.of(device.name, "info"), payload)
        known.info = payload

    def withdraw(self, connection: Connection, name: str) -> None:
        if known := self.announced.pop(name, None):
            self._clear_leftovers(connection, name, json.loads(known.info), {"points": {}})
            connection.retain(self._topics.availability(name), b"")
            connection.retain(self._topics.of(name, "info"), b"", last=True)

    def _recall_info(self, name: str, payload: bytes) -> None:
        info = json.loads(payload)
        if info.get("bridge") == self._topics.bridge and isinstance(info.get("points"), dict):
            known = self.announced.setdefault(name, Announcement())
            newer = json.loads(known.info)
            known.info = encode(info | newer | {"points": info["points"] | newer.get("points", {})})

    def _recall_discovery(self, name: str, payload: bytes) -> None:
        known = self.announced.setdefault(name, Announcement())
        known.discovery = encode({"components": _components(payload) | _components(known.discovery)})

    def _clear_leftovers(self, connection: Connection, name: str, before: dict[str, Any], now: dict[str, Any]) -> None:
        prefix = before.get("discovery_prefix")
        if prefix != now.get("discovery_prefix") and _passes(topic_prefix, prefix):
            old = replace(self._topics, discovery_prefix=prefix)
            connection.retain(old.discovery(name), b"")
            if old != self._topics:
                connection.retain(old.discovery(), b"")
        for key in before.get("points", ()):
            if key not in now["points"] and _passes(topic_level, key):
                connection.retain(self._topics.of(name, key), b"")


async def _retained(connection: Connection, patterns: list[str]) -> dict[str, bytes]:
    """The JSON objects that the broker holds, by topic. Anybody may have published them."""
    found: dict[str, bytes] = {}
    connection.on_message = lambda message: found.update({message.topic: message.payload})
    await connection.subscribe(*patterns)
    count = None
    while count != len(found):  # nothing marks the end of the retained messages
        count = len(found)
        await asyncio.sleep(QUIET_FOR)
    await connection.unsubscribe(*patterns)
    return {topic: payload for topic, payload in found.items() if _is_json_object(payload)}


def _is_json_object(payload: bytes) -> bool:
    try:
        return encode(json.loads(payload)).startswith(b"{")
    except (ValueError, RecursionError):
        return False


def _components(discovery: bytes) -> dict[str, Config]:
    components = json.loads(discovery).get("components")
    if not isinstance(components, dict):
        return {}
    return {name: config for name, config in components.items() if isinstance(config, dict) and "platform" in config}


def _passes(check: Callable[[str], str], text: object) -> bool:
    try:
        return isinstance(text, str) and bool(check(text))
    except ValueError:
        return False
