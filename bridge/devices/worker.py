"""One device's parts, put together."""

import asyncio
from collections.abc import Mapping

from bridge.devices.bus import Buses
from bridge.devices.device import SERIAL_NUMBER, Device, Observer
from bridge.devices.download import LogDownload, Progress, download_log
from bridge.devices.identity import Identity
from bridge.devices.schedule import Schedule
from bridge.devices.session import Session
from bridge.devices.writer import Writer, Written
from bridge.settings import DeviceConfig


class Worker:
    """`start` keeps the device up to date. A single command calls `connect` in its place."""

    def __init__(self, config: DeviceConfig, buses: Buses, observer: Observer, kin: list[Identity]) -> None:
        self.device = Device(config, buses.named(config.options).port, observer)
        self.identity = Identity(self.device, kin)
        self._session = Session(self.device, buses, self.identity)
        self._schedule = Schedule(self._session)
        self._writer = Writer(self._session, self._schedule)
        self._tasks: list[asyncio.Task[None]] = []
        self._stopping: asyncio.Task[None] | None = None

    @property
    def stuck(self) -> bool:
        return not self._stopping and any(task.done() for task in self._tasks)

    def start(self) -> None:
        self._tasks = [
            asyncio.create_task(self._schedule.keep_polling()),
            asyncio.create_task(self._schedule.keep_settings_fresh()),
        ]

    async def stop(self) -> None:
        """Once begun it runs to its end, also when the bridge is told to stop in the middle of a reload."""
        self._stopping = self._stopping or asyncio.create_task(self._stop())
        await asyncio.shield(self._stopping)

    async def connect(self) -> None:
        """Poll once. Raises the reason if the instrument is offline."""
        await self._schedule.poll()
        if not self.device.online:
            raise self.device.error

    async def serial_number(self) -> str | None:
        """After `connect`: what the unit calls itself, for the key of that name."""
        if SERIAL_NUMBER in self.device.points and SERIAL_NUMBER not in self.device.identity:
            await self._schedule.read(self.device.points[SERIAL_NUMBER])
        return self.device.identity.get(SERIAL_NUMBER)

    async def read_settings(self) -> None:
        """Read every point that polls don't cover and that is not fresh."""
        await self._schedule.read_settings()

    def check(self, changes: Mapping[str, object], origin: str) -> None:
        """Raise what `write` would raise before sending anything."""
        self._writer.check(changes, origin)

    async def write(self, changes: Mapping[str, object], origin: str) -> Written:
        """Write values by point key: text as a user types it, a JSON value, a `datetime` or a `Pulse`."""
        return await self._writer.write(changes, origin)

    async def download_log(self, progress: Progress = lambda done, pages: None) -> LogDownload:
        return await download_log(self._session, progress)

    async def _stop(self) -> None:
        await self._writer.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._session.close()
        self.device.stop()
