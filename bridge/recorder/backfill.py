"""Filling the gaps in the history from the instruments' own logs."""

import asyncio
import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from bridge.contract import FAULT, BridgeError, LogRecord, NotPermitted, Point, Quality, Reading, Refused, Sample
from bridge.devices import Device, Hub
from bridge.history import Gap, History, Measurement, Series

FIRST_PAUSE = 30.0
LONGEST_PAUSE = 6 * 3600.0
LARGEST_CLOCK_ERROR = 120.0


class Backfill:
    """A gap stays in the file until the commit that fills it, so a download that is cut short is only done again."""

    def __init__(self, hub: Hub, history: History) -> None:
        self._hub = hub
        self._history = history
        self._filling: set[str] = set()

    async def keep_filling(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            while True:
                await self._history.next_batch()
                for name in {gap.device for gap in self._history.gaps} - self._filling:
                    self._filling.add(name)
                    tasks.create_task(self._fill_until_done(name))

    async def _fill_until_done(self, name: str) -> None:
        pause = FIRST_PAUSE
        while gaps := [gap for gap in self._history.gaps if gap.device == name]:
            device = self._hub.devices.get(name)
            if not device or not device.online:
                await self._history.next_batch()
                continue
            try:
                await self._fill(device, gaps)
            except BridgeError as error:
                device.log.warning("cannot fill the history from its log, and will try again: %s", error)
                await asyncio.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)
        self._filling.remove(name)

    async def _fill(self, device: Device, gaps: Sequence[Gap]) -> None:
        records = await self._download(device)
        points = {key: point for key, point in device.points.items() if key not in device.unwanted}
        quality = Quality.GOOD
        if records and _clock_is_wrong(device):
            device.log.warning("its clock differs from the bridge's, so readings from its log count as uncertain")
            quality = Quality.UNCERTAIN
        # Lazy, so that a long log is sifted in the history's thread.
        missing = (record for record in records if _within(gaps, record.time.timestamp(), self._history.settings.keep))
        measurements = (each for record in missing for each in _measurements(device.name, points, record, quality))
        device.log.info("added %d readings from its log to the history", await self._history.fill(gaps, measurements))

    async def _download(self, device: Device) -> list[LogRecord]:
        device.log.info("reading its log, to fill a gap in the history")
        try:
            download = await self._hub.worker(device.name).download_log()
        except (NotPermitted, Refused) as error:  # this unit keeps no log
            device.log.warning("the gap in the history stays: %s", error)
            return []
        for page, reason in download.damaged.items():
            device.log.warning("page %d of its log is left out of the history, whole or in part: %s", page, reason)
        return download.records


def _clock_is_wrong(device: Device) -> bool:
    """As far as can be told, which takes a point keyed `clock`."""
    clock = device.readings.get("clock")
    if clock and isinstance(clock.value, datetime):
        read_ago = time.monotonic() - device.read_at["clock"]  # the bridge's own clock may have been set since
        return abs(clock.value.timestamp() + read_ago - time.time()) > LARGEST_CLOCK_ERROR
    return clock is not None and clock.quality is Quality.FAULT


def _within(gaps: Sequence[Gap], taken: float, keep: float) -> bool:
    return any(max(gap.since, gap.until - keep) < taken < gap.until for gap in gaps)


def _measurements(
    device: str, points: Mapping[str, Point], record: LogRecord, quality: Quality
) -> Iterator[Measurement]:
    for key, value in record.values.items():
        if point := points.get(key):
            sample = Sample(value, quality) if value is not None and point.holds(value) else FAULT
            yield Measurement(Series.of(device, point), Reading(*sample, record.time.timestamp()))
