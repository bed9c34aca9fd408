"""Values from a PLC, which writes on every scan: what is known to be in force is not sent again."""

import time
from typing import NamedTuple

from bridge.contract import Point, Quality, Receipt, Refused, Value
from bridge.devices.device import Device

FRESH_READING = 2.0
RUN_OF_REPEATS = 60.0
REFUSAL_HOLDS = 10.0
# What nothing acknowledges is sent a second time at once. Then the pause doubles, to spare the EEPROM.
RESEND_PAUSES = (2.0, 3600.0)


class _Last(NamedTuple):
    value: Value
    time: float
    outages: int
    refusal: Refused | None


class _Unacknowledged(NamedTuple):
    value: Value
    sent_at: float
    pause: float
    note: str | None


class Repeats:
    """Tells which writes would change nothing, so that they wear no EEPROM."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._last: dict[str, _Last] = {}
        self._unacknowledged: dict[str, _Unacknowledged] = {}
        self._sent_at = 0.0

    def read_since_sending(self, point: Point) -> bool:
        return self._device.read_at.get(point.key, -1.0) >= self._sent_at

    def needs_reading(self, point: Point, now: float) -> bool:
        """Whether `point` must be read before it can be compared. Any write may have changed any point."""
        fresh = self.read_since_sending(point) and now - self._device.read_at[point.key] <= FRESH_READING
        return point.readable and not point.volatile and not fresh

    def is_repeat(self, point: Point, value: Value, now: float) -> bool:
        """Whether `value` is in force, or was sent just now. Raises a recent refusal of the same value."""
        last = self._last.get(point.key)
        if last and (last.value, last.outages) != (value, self._device.outages):
            last = None
            del self._last[point.key]
        if last and last.refusal and now - last.time < REFUSAL_HOLDS:
            raise last.refusal.with_traceback(None)
        if point.volatile:
            return False
        reading = self._device.readings[point.key]
        if point.readable:
            stored = not self.needs_reading(point, now) and reading[:2] == (value, Quality.GOOD)
            return stored and (not point.staged or bool(last and not last.refusal))
        if not last or last.refusal or now - last.time > RUN_OF_REPEATS:
            return False
        self._last[point.key] = last._replace(time=now)
        if (doubtful := self._unacknowledged.get(point.key)) and now >= doubtful.sent_at + doubtful.pause:
            return False
        return point.secret or reading.quality is Quality.ASSUMED

    def note_on(self, point: Point) -> str | None:
        """What a repeat must say, since the write that it stands for may have been lost."""
        doubtful = self._unacknowledged.get(point.key)
        return doubtful.note if doubtful else None

    def sent(self, point: Point) -> None:
        self._sent_at = time.monotonic()
        self._last.pop(point.key, None)

    def refused(self, point: Point, value: Value, refusal: Refused) -> None:
        self._last[point.key] = _Last(value, time.monotonic(), self._device.outages, refusal)

    def taken(self, point: Point, value: Value, receipt: Receipt) -> None:
        now = time.monotonic()
        self._last[point.key] = _Last(value, now, self._device.outages, None)
        before = self._unacknowledged.pop(point.key, None)
        if not receipt.acknowledged and not point.readable:
            shortest, longest = RESEND_PAUSES
            pause = min(max(shortest, 2 * before.pause), longest) if before and before.value == value else 0.0
            self._unacknowledged[point.key] = _Unacknowledged(value, now, pause, receipt.note)
