"""One run: the bridge's own hub on a simulated wire, and a record of all that it claims."""

import asyncio
from contextlib import asynccontextmanager
from functools import cache
from typing import NamedTuple

from bridge.contract import BridgeError, Quality
from bridge.devices import Hub, Observer
from bridge.ports import port
from bridge.settings import find_adapter, settings_from
from tests.explore.clock import START, Clock
from tests.explore.wire import Wire

NAMES = ("first", "second")
LOOK_EVERY = 0.25


class Value(NamedTuple):
    time: float
    unit: int
    key: str
    value: object


class Write(NamedTuple):
    began: float
    time: float
    key: str
    value: object
    outcome: object  # `Written`, or the error


class Download(NamedTuple):
    time: float
    outcome: object


@cache
def configs_of(subject, serial_number=None):
    keys = {"model": subject.model, "port": "/dev/simulated", "writes": "service"}
    keys |= dict(find_adapter(subject.model).example) | subject.keys
    devices = [keys | ({"serial_number": serial_number} if serial_number else {})]
    devices += [keys | subject.neighbour] if subject.neighbour else []
    return list(settings_from({"devices": dict(zip(NAMES, devices, strict=False))}).devices.values())


def new_simulator(subject, unit, *, other=False):
    """As at the start of every run."""
    now, Clock.now = Clock.now, START
    config = configs_of(subject)[unit]
    simulator = config.adapter.simulator(config.options, drift=False)
    Clock.now = now
    subject.prepare(simulator)
    if unit or other:
        subject.tell_apart(simulator)
    return simulator


class World(Observer):
    def __init__(self, subject, configs, simulators, foreign_requests=()):
        self.subject = subject
        self.wire = Wire(simulators, lambda: new_simulator(subject, 0, other=True), foreign_requests)
        self.hub = Hub()
        self.hub.subscribe(self, self._crash)
        self.workers = [self.hub.add(config) for config in configs]
        self.devices = [worker.device for worker in self.workers]
        self.values, self.writes, self.downloads = [], [], []

    @asynccontextmanager
    async def wired(self):
        async def identities(name):
            return set()

        real = dict(vars(port))
        port.open_link, port.identities_of = self.wire.open, identities
        try:
            yield self
        finally:
            self.wire.plan = None
            await self.hub.stop()
            vars(port).update(real)

    def on_readings(self, device, changed):
        unit = self.devices.index(device)
        self.values += [Value(Clock.now, unit, key, r.value) for key, r in changed.items() if r.quality is Quality.GOOD]

    def good(self, unit):
        return {key: r.value for key, r in self.devices[unit].readings.items() if r.quality is Quality.GOOD}

    async def write(self, key, value):
        began = Clock.now
        outcome = await _outcome(self.workers[0].write({key: value}, "explorer"))
        self.writes.append(Write(began, Clock.now, key, value, outcome))

    async def download(self):
        outcome = await _outcome(self.workers[0].download_log())
        self.downloads.append(Download(Clock.now, outcome))

    async def until(self, condition, within):
        """Whether it came true in time."""
        deadline = Clock.now + within
        while not condition():
            if Clock.now > deadline:
                return False
            await asyncio.sleep(LOOK_EVERY)
        return True

    def _crash(self, error):
        raise error


async def _outcome(operation):
    try:
        return await operation
    except BridgeError as error:
        return error
