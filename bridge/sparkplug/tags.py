"""What a host has been told about one device since its birth. No I/O."""

from collections.abc import Collection, Iterable

from bridge.contract import UNKNOWN, Point, Reading
from bridge.devices import Device
from bridge.devices.deadband import leaves_deadband
from bridge.settings.sparkplug import QualityCodes
from bridge.sparkplug.metrics import birth_metric, data_metric
from bridge.sparkplug.payloads import Metric


class Tags:
    def __init__(self, device: Device, codes: QualityCodes) -> None:
        self._device = device
        self._codes = codes
        self._outages = device.outages
        self._points = _points_of(device)
        self._published = {key: device.readings[key] for key in self._points}

    @property
    def alive(self) -> bool:
        """Whether the instrument has been online ever since. A device that is removed goes offline first."""
        return self._device.outages == self._outages

    @property
    def outdated(self) -> bool:
        """Whether it takes a new birth to describe the device."""
        return self._points != _points_of(self._device)

    def birth(self) -> list[Metric]:
        writes = self._device.options.writes
        return [birth_metric(point, self._published[key], self._codes, writes) for key, point in self._points.items()]

    def changes(self, keys: Iterable[str], written: Collection[str]) -> list[Metric]:
        """Those of `keys` that are news. A value that was `written` is news however little it differs."""
        return self.present(key for key in keys if key in self._points and self._is_news(key, key in written))

    def present(self, keys: Iterable[str]) -> list[Metric]:
        """Those of `keys` that the birth had, changed or not."""
        readings = {key: self._reading(key) for key in keys if key in self._points}
        self._published |= readings
        return [data_metric(self._points[key], reading, self._codes) for key, reading in readings.items()]

    def _is_news(self, key: str, written: bool) -> bool:
        old, new = self._published[key], self._reading(key)
        deadband = None if written else self._device.options.deadband.get(key)
        return old[:2] != new[:2] and (not deadband or leaves_deadband(old, new, deadband))

    def _reading(self, key: str) -> Reading:
        """A value must not appear under the unit that its point had at the birth, if that has changed."""
        reading, point = self._device.readings[key], self._device.points[key]
        return reading if point is self._points[key] or point == self._points[key] else Reading(*UNKNOWN, reading.time)


def _points_of(device: Device) -> dict[str, Point]:
    """Those that a host can read or write. One that this unit lacks is among them, so that tags don't come and go."""
    return {
        key: point
        for key, point in device.points.items()
        if key not in device.unwanted and (point.readable or device.options.writes.allows(point.write))
    }
