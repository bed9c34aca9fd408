"""Which of a device's readings and writes are worth a row."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace

from bridge.contract import UNKNOWN, Reading
from bridge.devices import Device, WriteRecord
from bridge.history import BLANK, REFRESH, History, Measurement, Resumption, Series

MOST_RUNS = 200  # beyond it, the runs so far are ended


def clock_offset() -> float:
    """It changes when the clock that stamps the readings is set."""
    return time.time() - time.monotonic()


class Track:
    def __init__(self, device: Device, history: History) -> None:
        self._device = device
        self._history = history
        self._last: dict[str, Reading] = {}  # as recorded, of the points that are not blank
        self._refreshed = -math.inf
        self._broken_off = False
        self._runs: dict[str, WriteRecord] = {}  # by point: its last write in this batch, counting the repeats since
        history.note_interval(device.name, device.options.interval)

    def record(self, readings: Mapping[str, Reading]) -> None:
        """Of a measurement that goes blank, only that moment is recorded."""
        for key, reading in readings.items():
            point = self._device.points[key]
            if not point.polled or reading == self._last.get(key):
                continue
            if reading.quality in BLANK and key not in self._last:
                continue
            if self._history.overflowing:
                self._break_off(reading.time)
            elif reading.quality in BLANK:
                del self._last[key]
            else:
                if not self._last:
                    self._note_resumption(reading.time)
                self._last[key] = reading
            self._history.add(Measurement(Series.of(self._device.name, point), reading))

    def refresh(self) -> None:
        """After a poll: record the steady values as well, if the next poll would be too late for that."""
        now = time.monotonic()
        due = now + self._device.options.interval - self._refreshed >= REFRESH
        if due or (self._broken_off and not self._history.overflowing):
            self._refreshed, self._broken_off = now, False
            self.record(self._device.readings)

    def record_write(self, write: WriteRecord) -> None:
        """A PLC may write on every scan, so repeats within a batch are counted and share one further row."""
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

    def note_lost_time(self) -> None:
        """The clock has jumped, and the rows so far keep their times."""
        if self._last:
            self._note_resumption(time.time())

    def _note_resumption(self, taken: float) -> None:
        if self._device.adapter.has_log:
            tolerated = self._history.settings.shortest_gap + self._device.options.interval
            self._history.add(Resumption(device=self._device.name, time=taken, tolerated=tolerated), always=True)

    def _break_off(self, taken: float) -> None:
        """Readings are being dropped, so the record shows an outage from here on."""
        for key in self._last:
            series = Series.of(self._device.name, self._device.points[key])
            self._history.add(Measurement(series, Reading(*UNKNOWN, taken)), always=True)
        self._last.clear()
        self._broken_off = True
