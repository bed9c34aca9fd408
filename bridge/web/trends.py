"""The past of the main measurements: from the history where that is on, else from a short buffer."""

import math
import time
from array import array
from typing import TypeAlias

from bridge.contract import Number
from bridge.devices import Device
from bridge.history import History
from bridge.web.descriptions import is_main

BUFFERED_SECONDS = 900
MOST_SAMPLES = 600  # of each point; the oldest go
SAMPLE_EVERY = BUFFERED_SECONDS / MOST_SAMPLES
BUCKETS = 450
_HISTORY_SPANS = (3600, 6 * 3600, 86400, 7 * 86400, 30 * 86400)

Series: TypeAlias = list[tuple[float, float | None]]
"""Unix times with the value then, or None in a gap."""


class Trends:
    def __init__(self, history: History | None) -> None:
        self.spans = (BUFFERED_SECONDS, *(_HISTORY_SPANS if history else ()))
        self._history = history
        self._buffers: dict[str, _Buffer] = {}

    def sample(self, device: Device) -> None:
        if not self._history:
            self._buffers.setdefault(device.name, _Buffer()).sample(device)

    def forget(self, device: Device) -> None:
        self._buffers.pop(device.name, None)

    async def series(self, device: Device, since: float, until: float) -> dict[str, Series]:
        points = [point for point in _plotted(device) if point.key not in device.absent]
        if history := self._history:
            return {point.key: await history.trend(device.name, point.key, since, until, BUCKETS) for point in points}
        buffer = self._buffers.get(device.name, _Buffer())
        return {point.key: buffer.series(point, since) for point in points}


class _Buffer:
    """Times are monotonic, so that setting the clock does not disorder them. NaN stands for no value."""

    def __init__(self) -> None:
        self._times = array("d")
        self._values: dict[tuple[str, str | None], array[float]] = {}  # by key and unit; each ends with `_times`

    def sample(self, device: Device) -> None:
        now = time.monotonic()
        if device.online and self._times and now - self._times[-1] < SAMPLE_EVERY:
            return
        self._times.append(now)
        columns = ((point.key, point.unit) for point in _plotted(device))
        self._values = {column: self._values.get(column, array("d")) for column in columns}
        for (key, _), values in self._values.items():
            value = device.readings[key].value
            values.append(value if device.online and isinstance(value, int | float) else math.nan)
        for numbers in (self._times, *self._values.values()):
            del numbers[:-MOST_SAMPLES]

    def series(self, point: Number, since: float) -> Series:
        values = self._values.get((point.key, point.unit), array("d"))
        started = time.time() - time.monotonic()
        times = (round(started + moment, 2) for moment in self._times[len(self._times) - len(values) :])
        pairs = zip(times, values, strict=True)
        return [(moment, None if math.isnan(value) else value) for moment, value in pairs if moment >= since]


def _plotted(device: Device) -> list[Number]:
    return [point for point in device.points.values() if isinstance(point, Number) and is_main(point)]
