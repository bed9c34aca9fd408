"""Simulated instruments on pseudo-terminals, and the real bridge in front of them."""

from contextlib import AsyncExitStack
from typing import NamedTuple

import yaml

from bridge.contract import Quality
from bridge.service import Service
from bridge.settings import find_adapter, settings_from
from bridge.simulation import SimulatedTerminal
from tests.support.processes import POINTBRIDGE, running
from tests.support.waiting import until

# A generous time-out, so that a busy test machine is not taken for a silent instrument.
QUICK = {"interval": 0.05, "timeout": 1}


class Instrument(NamedTuple):
    keys: dict  # its entry under `devices`
    simulator: object
    port: SimulatedTerminal


class Bench:
    """A simulated instrument and its running device. Each protocol's tests add their own view of the line."""

    def __init__(self, instrument, worker):
        self.simulator = instrument.simulator
        self.port = instrument.port
        self.worker = worker
        self.device = worker.device

    def shown(self, key):
        return shown(self.device, key)

    async def write(self, **changes):
        return await self.worker.write(changes, "test")


class Rig(AsyncExitStack):
    """The `rig` fixture. All that it starts ends with the test."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self._ports = 0

    def simulator(self, model, variant=None, **keys):
        """One with steady values. `variant` holds the simulator's own arguments, and `keys` are device keys."""
        adapter = find_adapter(model)
        options = adapter.options.model_validate({"port": "simulated", **adapter.example, **keys})
        return adapter.simulator(options, **{"drift": False, **(variant or {})})

    async def port(self, *simulators, paced=False):
        self._ports += 1
        link = self.folder / f"tty{self._ports}"
        return await self.enter_async_context(SimulatedTerminal(*simulators, link=link, paced=paced))

    async def instrument(self, model, variant=None, **keys):
        """A simulator on a port of its own."""
        simulator = self.simulator(model, variant, **keys)
        port = await self.port(simulator)
        example = find_adapter(model).example
        return Instrument({"model": model, "port": port.name, **example, **QUICK, **keys}, simulator, port)

    async def bridge(self, devices, **sections):
        """The whole bridge in this process. `devices` holds instruments, or keys, by name."""
        settings = settings_from({"devices": _keys(devices), **sections}, self.folder)
        return await self.enter_async_context(Service(settings))

    async def worker(self, instrument):
        """A running device whose points have all been read. `worker.device` has its state."""
        worker = (await self.bridge({"unit": instrument})).hub.worker("unit")
        await settled(worker.device)
        return worker

    def config_file(self, devices, **sections):
        path = self.folder / "pointbridge.yaml"
        path.write_text(yaml.safe_dump({**sections, "devices": _keys(devices)}, allow_unicode=True, sort_keys=False))
        return path

    async def process(self, devices, *arguments, env=None, **sections):
        """The installed `pointbridge run`, once it is up."""
        command = (POINTBRIDGE, "run", "-c", self.config_file(devices, **sections), *arguments)
        process = await self.enter_async_context(running(*command, env=env))
        await process.prints("is running")
        return process


async def settled(device):
    """Wait until the device is online and every readable point has been read."""
    keys = [key for key, point in device.points.items() if point.readable]
    await until(lambda: device.online and all(device.readings[key].quality is not Quality.OFFLINE for key in keys))


def shown(device, key):
    """A point's value and quality, as in `(21.5, "good")`."""
    reading = device.readings[key]
    return reading.value, reading.quality.label


def _keys(devices):
    return {name: device.keys if isinstance(device, Instrument) else device for name, device in devices.items()}
