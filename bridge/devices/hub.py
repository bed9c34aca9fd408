"""All devices of a bridge, and the outputs that follow them."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager

from bridge.contract import NotPermitted, Reading
from bridge.devices.bus import Buses
from bridge.devices.device import Device, Observer, WriteRecord
from bridge.devices.identity import Identity
from bridge.devices.output import Output
from bridge.devices.worker import Worker
from bridge.ports import Port, Tracer
from bridge.ports.identity import identify
from bridge.settings import DeviceConfig


class Hub:
    def __init__(self, tracer: Tracer | None = None) -> None:
        self.devices: dict[str, Device] = {}
        self.outputs: dict[str, Output] = {}  # those that are running, by the name of their section
        self.failing_outputs: set[str] = set()
        self._workers: dict[str, Worker] = {}
        self._buses = Buses(tracer)
        self._identities: defaultdict[str, list[Identity]] = defaultdict(list)  # by model
        self._observers = _Observers()

    @property
    def ports(self) -> list[Port]:
        return [bus.port for bus in self._buses.in_use]

    def port_named(self, name: str) -> Port | None:
        """The port that devices use under this name, or under another name of the same terminal."""
        named = (device.port for device in self.devices.values() if device.options.port == name)
        same = map(self._buses.holders.get, () if "://" in name else identify(name))
        return next(named, None) or next(same, None)

    def worker(self, name: str) -> Worker:
        """The way to write to a device, or to download its log."""
        if name not in self._workers:
            raise NotPermitted(f"there is no device {name[:60]!r}")
        return self._workers[name]

    def problems(self) -> list[str]:
        """What is wrong with the bridge itself. An instrument or a broker that is off is no such problem."""
        stuck = [f"device {name} is no longer polled" for name, worker in self._workers.items() if worker.stuck]
        return stuck + [f"{name} keeps failing" for name in sorted(self.failing_outputs)]

    def subscribe(self, observer: Observer, on_error: Callable[[Exception], None]) -> None:
        """An observer that raises is unsubscribed, and `on_error` is told."""
        self._observers.members = self._observers.members | {observer: on_error}

    def unsubscribe(self, observer: Observer) -> None:
        self._observers.remove(observer)

    def add(self, config: DeviceConfig) -> Worker:
        """Add a device without starting it."""
        worker = Worker(config, self._buses, self._observers, self._identities[config.adapter.model])
        self._workers[config.name] = worker
        self.devices[config.name] = worker.device
        self._observers.on_added(worker.device)
        return worker

    @asynccontextmanager
    async def trying(self, config: DeviceConfig) -> AsyncIterator[Device]:
        """A running device that no output sees. It takes turns with any others on its port."""
        worker = Worker(config, self._buses, Observer(), [])
        worker.start()
        try:
            yield worker.device
        finally:
            await asyncio.shield(self._stop([worker]))

    async def apply(self, configs: Mapping[str, DeviceConfig]) -> None:
        """Make these the running devices. Those that stay the same are not touched."""
        outdated = [device for name, device in self.devices.items() if configs.get(name) != device.config]
        await self._stop([self._workers[device.name] for device in outdated])
        for device in outdated:
            del self.devices[device.name], self._workers[device.name]
            self._observers.on_removed(device)
        for name, config in configs.items():
            if name not in self.devices:
                self.add(config).start()

    def accept_units(self) -> None:
        """Let devices that were refused for another's serial number take the units that answer now."""
        for worker in self._workers.values():
            worker.identity.start_afresh()

    async def stop(self) -> None:
        """Take every device offline and close the ports. The devices stay listed, for the outputs' last words."""
        await self._stop(list(self._workers.values()))

    async def _stop(self, workers: list[Worker]) -> None:
        await asyncio.gather(*(worker.stop() for worker in workers))
        await self._buses.close_unused()


class _Observers(Observer):
    """Tells every member, whatever one of them does."""

    def __init__(self) -> None:
        self.members: dict[Observer, Callable[[Exception], None]] = {}  # replaced, never changed in place

    def remove(self, observer: Observer) -> None:
        self.members = {member: on_error for member, on_error in self.members.items() if member is not observer}

    def on_added(self, device: Device) -> None:
        self._tell(lambda member: member.on_added(device))

    def on_removed(self, device: Device) -> None:
        self._tell(lambda member: member.on_removed(device))

    def on_readings(self, device: Device, changed: Mapping[str, Reading]) -> None:
        self._tell(lambda member: member.on_readings(device, changed))

    def on_poll(self, device: Device) -> None:
        self._tell(lambda member: member.on_poll(device))

    def on_availability(self, device: Device) -> None:
        self._tell(lambda member: member.on_availability(device))

    def on_description(self, device: Device) -> None:
        self._tell(lambda member: member.on_description(device))

    def on_write(self, device: Device, record: WriteRecord) -> None:
        self._tell(lambda member: member.on_write(device, record))

    def _tell(self, news: Callable[[Observer], None]) -> None:
        for member, on_error in self.members.items():
            try:
                news(member)
            except Exception as error:
                self.remove(member)
                on_error(error)
