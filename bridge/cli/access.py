"""How a single command reaches a device: on its port, or through the bridge that holds the port."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Protocol

from bridge.cli.common import device_named, tracer_for
from bridge.devices import Hub, Worker
from bridge.devices.download import Progress
from bridge.logs import set_up_logging
from bridge.payloads import reading_payload
from bridge.ports import PortInUse
from bridge.settings import Settings

ORIGIN = "command line"


class Access(Protocol):
    """The answers have the shapes of the HTTP API's."""

    async def read(self) -> dict[str, dict[str, Any]]: ...

    async def write(self, key: str, value: str) -> dict[str, Any]: ...

    async def log(self, progress: Progress) -> dict[str, Any]: ...


@asynccontextmanager
async def reach(
    settings: Settings, name: str, trace: bool, *, to_write: dict[str, str] | None = None
) -> AsyncIterator[Access]:
    """`to_write` is checked before the port is opened."""
    set_up_logging("error")  # what goes wrong is raised, and said once
    hub = Hub(tracer_for(trace))
    config = device_named(settings, name)
    for each in settings.devices.values():  # its neighbours are not started, but have a say in the bus's rules
        if each.options.port == config.options.port:
            hub.add(each)
    worker = hub.worker(name)
    try:
        worker.check(to_write or {}, ORIGIN)
        try:
            await worker.connect()
            access: Access = _OnPort(worker)
        except PortInUse as in_use:
            from bridge.cli.remote import through_bridge

            access = await through_bridge(settings, name, in_use)
        yield access
    finally:
        await hub.stop()


class _OnPort:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker

    async def read(self) -> dict[str, dict[str, Any]]:
        await self._worker.read_settings()
        device = self._worker.device
        if not device.online:
            raise device.error
        return {key: reading_payload(device.readings[key], point.unit) for key, point in device.points.items()}

    async def write(self, key: str, value: str) -> dict[str, Any]:
        return (await self._worker.write({key: value}, ORIGIN)).payload(key)

    async def log(self, progress: Progress) -> dict[str, Any]:
        return (await self._worker.download_log(progress)).payload()
