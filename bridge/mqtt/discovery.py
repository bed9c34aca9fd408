"""One device's discovery messages, kept true on the broker and in a running Home Assistant."""

import json
import time
from collections.abc import Mapping
from contextlib import suppress

from bridge.broker import NotTaken
from bridge.mqtt.connection import Connection
from bridge.mqtt.entities import Config
from bridge.mqtt.topics import Topics, encode

UNLOADED_WITHIN = 3.0

# On this, Home Assistant lets go of a topic's entities, and keeps their ids and settings for another topic.
_UNLOAD = encode({"migrate_discovery": True})


class Discovery:
    """Outlasts the connections, since a broker may come back empty. Parts are numbered from 1."""

    def __init__(self, topics: Topics, *device: str) -> None:
        """Without a device it is the bridge's own."""
        self.parts: dict[int, bytes] = {}  # as last said, kept encoded since that is far smaller
        self._topics = topics
        self._device = device
        self._unloading: tuple[Connection, float] | None = None  # and until when

    @property
    def waiting(self) -> bool:
        """Whether `publish` has held its messages back, and must be called again."""
        return self._unloading is not None

    def topic(self, part: int) -> str:
        return self._topics.discovery(*self._device, part=part)

    def components(self) -> dict[int, dict[str, Config]]:
        return {part: _components(json.loads(payload)) for part, payload in self.parts.items()}

    def publish(self, connection: Connection, messages: Mapping[int, Config], *, again: bool) -> set[str]:
        """Those that have changed, or `again` all. Returns the state topics of entities that have changed."""
        before = {part: json.loads(payload) for part, payload in self.parts.items()}
        again = again or self.waiting
        if self._must_wait(connection, before, messages):
            return set()
        for part in before.keys() - messages.keys():
            connection.retain(self.topic(part), b"")
        known, self.parts = self.parts, {part: encode(message) for part, message in messages.items()}
        for part, payload in self.parts.items():
            if again or payload != known.get(part):
                connection.retain(self.topic(part), payload)
        return {topic for part in before.keys() & messages.keys() for topic in _changed(before[part], messages[part])}

    def _must_wait(self, connection: Connection, before: Mapping[int, Config], now: Mapping[int, Config]) -> bool:
        """Home Assistant refuses an entity from one topic while it has it from another."""
        places = {name: part for part, message in now.items() for name in _entities(message)}
        left = [part for part in before if any(places.get(name, part) != part for name in _entities(before[part]))]
        if left and not (self._unloading and self._unloading[0] is connection):
            self._unloading = connection, time.monotonic() + UNLOADED_WITHIN
            for part in left:
                gone = {name: config for name, config in _entities(before[part]).items() if name not in places}
                self._unload(connection, part, now[1], gone)
        elif not left or (self._unloading and time.monotonic() >= self._unloading[1]):
            self._unloading = None
        return self.waiting

    def _unload(self, connection: Connection, part: int, first: Config, gone: Mapping[str, Config]) -> None:
        """An entity can be removed only while it is loaded."""
        with suppress(NotTaken):
            if gone:
                connection.publish(self.topic(part), encode(first | {"components": removals(gone)}))
            connection.publish(self.topic(part), _UNLOAD)


def removals(components: Mapping[str, Config]) -> dict[str, Config]:
    """A component that is its platform alone removes the entity."""
    return {name: {"platform": config["platform"]} for name, config in components.items()}


def _components(message: Config) -> dict[str, Config]:
    """Anybody may have published it."""
    components = message.get("components")
    if not isinstance(components, dict):
        return {}
    return {name: config for name, config in components.items() if isinstance(config, dict) and "platform" in config}


def _entities(message: Config) -> dict[str, Config]:
    return {name: config for name, config in _components(message).items() if "unique_id" in config}


def _changed(before: Config, now: Config) -> set[str]:
    earlier = _entities(before)
    all_of_them = any(before.get(shared) != now[shared] for shared in ("device", "origin"))
    return {
        str(config.get("state_topic"))
        for name, config in _entities(now).items()
        if name in earlier and "expire_after" in config and (all_of_them or config != earlier[name])
    }
