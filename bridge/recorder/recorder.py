"""Runs the history, and tells it what the devices do."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from bridge.contract import Reading
from bridge.devices import Device, Hub, Output, WriteRecord
from bridge.history import ClockStep, History, WrongClock
from bridge.recorder.backfill import LARGEST_CLOCK_ERROR, Backfill
from bridge.recorder.track import Track, clock_offset

LONGEST_START = 2.0
LONGEST_STOP = 10.0
SMALLEST_CLOCK_STEP = 2.0
LONGEST_RUN_MOVED = 86400.0  # a later step may as well be drift, or a mistake

log = logging.getLogger("history")


class Recorder(Output):
    def __init__(self, hub: Hub, history: History) -> None:
        self._history = history
        self._backfill = Backfill(hub, history)
        self._tracks = {name: Track(device, history) for name, device in hub.devices.items()}
        self._started = time.monotonic()
        self._clock_offset = clock_offset()
        self._slept = _time_asleep()

    async def run(self, ready: Callable[[], None]) -> None:
        try:
            with suppress(TimeoutError):  # a slow disk must not hold up the live path
                await asyncio.wait_for(self._history.commit(), LONGEST_START)
            ready()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._history.keep_committing())
                tasks.create_task(self._history.keep_pruning())
                tasks.create_task(self._backfill.keep_filling())
                await self._keep_ending_runs()
        finally:
            await self._close()

    def status(self) -> Mapping[str, Any]:
        return self._history.status()

    def on_added(self, device: Device) -> None:
        self._tracks[device.name] = Track(device, self._history)

    def on_removed(self, device: Device) -> None:
        self._tracks.pop(device.name).end_runs()

    def on_readings(self, device: Device, changed: Mapping[str, Reading]) -> None:
        self._track(device).record(changed)

    def on_poll(self, device: Device) -> None:
        self._track(device).refresh()

    def on_write(self, device: Device, record: WriteRecord) -> None:
        self._track(device).record_write(record)

    def _track(self, device: Device) -> Track:
        """Any news of the clocks is queued first."""
        self._watch_clock()
        while device.clock_errors:
            if abs(device.clock_errors.pop()) > LARGEST_CLOCK_ERROR:
                self._history.add(WrongClock(device.name), always=True)
        return self._tracks[device.name]

    def _watch_clock(self) -> None:
        """A computer without a clock of its own learns how long it was off only when its clock is set."""
        before, self._clock_offset = self._clock_offset, clock_offset()
        step = self._clock_offset - before
        if abs(step) < SMALLEST_CLOCK_STEP:
            return
        slept, self._slept = self._slept, _time_asleep()
        self._end_runs()
        if time.monotonic() - self._started <= LONGEST_RUN_MOVED and self._slept - slept < SMALLEST_CLOCK_STEP:
            log.warning("the clock has stepped by %+.1f s, and the rows since the start are moved with it", step)
            self._history.add(ClockStep(step), always=True)
        else:
            log.warning("the clock has stepped by %+.1f s, and the earlier rows keep their times", step)
            for track in self._tracks.values():
                track.note_lost_time()

    async def _keep_ending_runs(self) -> None:
        while True:
            await self._history.next_batch()
            self._watch_clock()
            self._end_runs()

    def _end_runs(self) -> None:
        for track in self._tracks.values():
            track.end_runs()

    async def _close(self) -> None:
        self._watch_clock()
        self._end_runs()
        try:
            await asyncio.wait_for(self._history.close(), LONGEST_STOP)
        except TimeoutError:
            log.error("the disk does not answer, so the last batch may be lost")


def _time_asleep() -> float:
    """While a computer is suspended, its clock goes on and monotonic time does not."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)) - time.monotonic()
