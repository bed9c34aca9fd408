"""Tells of each write, whichever way it came in, for Home Assistant's `Last write`."""

from contextlib import suppress

from bridge.broker import NotTaken
from bridge.devices import Device, Observer, WriteRecord
from bridge.mqtt.commands import ORIGIN
from bridge.mqtt.connection import Connection
from bridge.mqtt.topics import Topics, encode
from bridge.payloads import iso_time, value_payload


class Outcomes(Observer):
    def __init__(self, connection: Connection, topics: Topics) -> None:
        self._connection = connection
        self._topics = topics
        self._latest: dict[tuple[str, str], object] = {}  # by device and point

    def on_write(self, device: Device, record: WriteRecord) -> None:
        if record.point not in device.points or self._is_repetition(device, record) or self._connection.full:
            return
        outcome = {
            "status": "error" if record.error else "ok",
            "point": record.point,
            "value": value_payload(record.new),
            "origin": record.origin,
            "error": str(record.error) if record.error else None,
            "time": iso_time(record.time),
        }
        with suppress(NotTaken):
            self._connection.publish(self._topics.outcome(device.name), encode(outcome))

    def _is_repetition(self, device: Device, record: WriteRecord) -> bool:
        """A PLC may write the same value in every cycle, and get the same refusal."""
        key, outcome = (device.name, record.point), (record.new, record.origin, record.outcome)
        before, self._latest[key] = self._latest.get(key), outcome
        return record.origin != ORIGIN and (record.skipped or outcome == before)
