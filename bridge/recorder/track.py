"""Which of a device's readings and writes are worth a row."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace

from bridge.contract import Quality, Reading
from bridge.devices import Device, WriteRecord
from bridge.history import REFRESH, History, Measurement, Resumption, Series, Write

SMALLEST_CLOCK_STEP = 10.0
MOST_RUNS = 200  # beyond it, the runs so far are ended
_BLANK = (Quality.OFFLINE, Quality.ABSENT)


class Track:
    def __init__(self, device: Device, history: History) -> None:
        self._device = device
        self._history = history
        self._last: dict[str, Reading] = {}  # as recorded, of the points that are not blank
        self._refreshed = -math.inf
        self._clock_offset = 0.0
        self._runs: dict[str, Write] = {}  # by point: its last write in this batch, counting the repeats since

    def record(self, readings: Mapping[str, Reading]) -> None:
        """Of a measurement that goes blank, only that moment is recorded."""
        for key, reading in readings.items():
            point = self._device.points[key]
            if not point.polled or reading == self._last.get(key):
                continue
            if reading.quality not in _BLANK:
                self._note_resumption(reading.time)
                self._last[key] = reading
            elif not self._last.pop(key, None):
                continue
            self._history.add(Measurement(Series.of(self._device.name, point), reading))

    def refresh(self) -> None:
        """After a poll: record the steady values as well, if the next poll would be too late for that."""
        now = time.monotonic()
        if now + self._device.options.interval - self._refreshed >= REFRESH:
            self._refreshed = now
            self.record(self._device.readings)

    def record_write(self, record: WriteRecord) -> None:
        """A PLC may write on every scan, so repeats within a batch are counted and share one further row."""
        write = Write(
            time=record.time,
            device=self._device.name,
            point=record.point,
            old=record.old,
            new=record.new,
            origin=record.origin,
            outcome=record.outcome,
        )
        run = self._runs.get(write.point)
        if run and replace(run, time=write.time, count=1) == write:
            self._runs[write.point] = replace(run, count=run.count + 1) if run.count else write
            return
        if (run and run.count) or len(self._runs) >= MOST_RUNS:
            self.end_runs()
        self._history.add(write)
        self._runs[write.point] = replace(write, count=0)

    def end_runs(self) -> None:
        for run in self._runs.values():
            if run.count:
                self._history.add(run)
        self._runs.clear()

    def _note_resumption(self, taken: float) -> None:
        # A computer without a clock of its own learns how long it was off only when its clock is set.
        offset = time.time() - time.monotonic()
        stepped = abs(offset - self._clock_offset) > SMALLEST_CLOCK_STEP
        self._clock_offset = offset
        if self._device.adapter.has_log and (stepped or not self._last):
            tolerated = self._history.settings.shortest_gap + self._device.options.interval
            self._history.add(Resumption(device=self._device.name, time=taken, tolerated=tolerated))
