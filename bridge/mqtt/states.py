"""One device's readings and availability on the broker."""

import asyncio
import random
from collections.abc import Collection, Iterable
from functools import lru_cache

from bridge.contract import Quality, Reading
from bridge.devices import Device
from bridge.devices.deadband import leaves_deadband
from bridge.mqtt.connection import Connection
from bridge.mqtt.topics import OFFLINE, ONLINE, Topics, encode, has_state
from bridge.payloads import iso_time, value_payload

REFRESH_PERIOD = 55.0  # so that a subscriber never waits for a whole minute


class States:
    """Publishes everything at once, and again each period until stopped."""

    def __init__(self, device: Device, connection: Connection, topics: Topics) -> None:
        self._device = device
        self._connection = connection
        self._availability = topics.availability(device.name)
        self._topics = {key: topics.of(device.name, key) for key, point in device.points.items() if has_state(point)}
        self._deadbands = device.options.deadband
        self._published: dict[str, Reading] = {}  # of the points with a deadband
        self._refresh(next_in=REFRESH_PERIOD * random.uniform(0.5, 1))  # so that devices don't all come at once

    def stop(self) -> None:
        self._timer.cancel()

    def publish_changes(self, keys: Iterable[str]) -> None:
        published, readings = self._published, self._device.readings
        for key in keys:
            if key not in published or leaves_deadband(published[key], readings[key], self._deadbands[key]):
                self._publish(key)

    def publish_held_back(self, key: str) -> None:
        """A written value is shown however little it differs."""
        if key in self._published and self._published[key].value != self._device.readings[key].value:
            self._publish(key)

    def publish_availability(self) -> None:
        self._connection.retain(self._availability, ONLINE if self._device.online else OFFLINE, last=True)

    def publish_all(self) -> None:
        """Readings come before `online`, which vouches for them."""
        for key in self._topics:
            self._publish(key)
        self.publish_availability()

    def repeat(self, topics: Collection[str]) -> None:
        for key, topic in self._topics.items():
            if topic in topics:
                self._publish(key)
        if self._availability in topics:
            self.publish_availability()

    def _refresh(self, next_in: float) -> None:
        self._timer = asyncio.get_running_loop().call_later(next_in, self._refresh, REFRESH_PERIOD)
        self.publish_all()

    def _publish(self, key: str) -> None:
        device = self._device
        if key in self._topics and key not in device.unwanted:
            reading = device.readings[key]
            self._connection.retain(self._topics[key], _encoded(reading, device.points[key].unit))
            if key in self._deadbands:
                self._published[key] = reading


def _encoded(reading: Reading, unit: str | None) -> bytes:
    """As `reading_payload` in JSON, of which all but the value is the same for most readings of a poll."""
    value, quality, time = reading
    shown = b"%r" % value if type(value) in (float, int) else encode(value_payload(value))
    return b"".join((b'{"value":', shown, _with_quality(quality), _encoded_time(time), _with_unit(unit)))


@lru_cache
def _with_quality(quality: Quality) -> bytes:
    return b',"quality":%b,"time":' % encode(quality.label)


@lru_cache(1)
def _encoded_time(seconds: float) -> bytes:
    return b'"%b"' % iso_time(seconds).encode()


@lru_cache
def _with_unit(unit: str | None) -> bytes:
    return b',"unit":%b}' % encode(unit)
