"""Runs the history, and tells it what the devices do."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from bridge.contract import Reading
from bridge.devices import Device, Hub, Output, WriteRecord
from bridge.history import History
from bridge.recorder.backfill import Backfill
from bridge.recorder.track import Track

LONGEST_START = 2.0
LONGEST_STOP = 10.0

log = logging.getLogger("history")


class Recorder(Output):
    def __init__(self, hub: Hub, history: History) -> None:
        self._history = history
        self._backfill = Backfill(hub, history)
        self._tracks = {name: Track(device, history) for name, device in hub.devices.items()}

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
        self._tracks[device.name].record(changed)

    def on_poll(self, device: Device) -> None:
        self._tracks[device.name].refresh()

    def on_write(self, device: Device, record: WriteRecord) -> None:
        self._tracks[device.name].record_write(record)

    async def _keep_ending_runs(self) -> None:
        while True:
            await self._history.next_batch()
            self._end_runs()

    def _end_runs(self) -> None:
        for track in self._tracks.values():
            track.end_runs()

    async def _close(self) -> None:
        self._end_runs()
        try:
            await asyncio.wait_for(self._history.close(), LONGEST_STOP)
        except TimeoutError:
            log.error("the disk does not answer, so the last batch may be lost")
