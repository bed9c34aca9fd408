"""The primary host, as its STATE messages show it. No I/O."""

import json
import logging

from bridge.sparkplug.topics import state_topic

LARGEST_STATE = 1024  # bytes

log = logging.getLogger("sparkplug")


class PrimaryHost:
    def __init__(self, name: str) -> None:
        self.name = name
        self.topic = state_topic(name)
        self.online = False
        self.has_left = False  # one that returns at once needs births all the same
        self._newest = 0  # timestamp; it outlasts a connection, as a late will may

    def forget(self) -> None:
        """The broker tells each connection anew."""
        self.online = self.has_left = False

    def hear(self, payload: bytes) -> None:
        """A will repeats the timestamp of its birth, so an equal one counts."""
        match _parsed(payload):
            case {"online": bool(online), "timestamp": int(timestamp)} if timestamp >= self._newest:
                self.has_left |= self.online and not online
                self.online, self._newest = online, timestamp
            case {"online": bool(), "timestamp": int()}:
                log.warning("ignored a message on %s that is older than the last; check that host's clock", self.topic)
            case _ if payload:
                log.warning('ignored a message on %s: expected JSON with "online" and "timestamp"', self.topic)


def _parsed(payload: bytes) -> object:
    try:
        return json.loads(payload) if len(payload) <= LARGEST_STATE else None
    except (ValueError, RecursionError):
        return None
