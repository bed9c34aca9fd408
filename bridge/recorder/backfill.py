"""Filling the gaps in the history from the instruments' own logs."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence

from bridge.contract import (
    FAULT,
    BadReply,
    BridgeError,
    LogRecord,
    NotPermitted,
    Point,
    Quality,
    Reading,
    Sample,
)
from bridge.devices import Device, Hub
from bridge.devices.download import LogDownload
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

    async def _fill(self, device: Device, wanted: Sequence[Gap]) -> None:
        download = await self._download(device)
        await self._history.commit()  # either clock may have been set meanwhile
        gaps = [gap for gap in self._history.gaps if gap.id in {each.id for each in wanted}]
        if abs(download.clock_error) > LARGEST_CLOCK_ERROR:
            gaps = [gap._replace(in_doubt=True) for gap in gaps]
        if download.records and any(gap.in_doubt for gap in gaps):
            device.log.warning("its clock differs from the bridge's, or did, so readings from its log are uncertain")
        points = {key: point for key, point in device.points.items() if key not in device.unwanted}
        # Lazy, so that a long log is sifted in the history's thread.
        missing = _within(gaps, download.records, self._history.settings.keep)
        measurements = (each for found in missing for each in _measurements(device.name, points, *found))
        count = await self._history.fill(gaps if download.complete else (), measurements)
        device.log.info("added %d readings from its log to the history", count)
        if not download.complete:
            raise BadReply("a page did not come through")

    async def _download(self, device: Device) -> LogDownload:
        device.log.info("reading its log, to fill a gap in the history")
        try:
            download = await self._hub.worker(device.name).download_log()
        except NotPermitted as error:  # this unit keeps no log
            device.log.warning("the gap in the history stays: %s", error)
            return LogDownload(())
        for page, reason in download.damaged.items():
            device.log.warning("page %d of its log is left out of the history, whole or in part: %s", page, reason)
        return download


def _within(gaps: Sequence[Gap], records: Sequence[LogRecord], keep: float) -> Iterator[tuple[LogRecord, Quality]]:
    for record in records:
        taken = record.time.timestamp()
        if gap := next((gap for gap in gaps if max(gap.since, gap.until - keep) < taken < gap.until), None):
            yield record, Quality.UNCERTAIN if gap.in_doubt or record.time_in_doubt else Quality.GOOD


def _measurements(
    device: str, points: Mapping[str, Point], record: LogRecord, quality: Quality
) -> Iterator[Measurement]:
    for key, value in record.values.items():
        if point := points.get(key):
            sample = Sample(value, quality) if value is not None and point.holds(value) else FAULT
            yield Measurement(Series.of(device, point), Reading(*sample, record.time.timestamp()))
