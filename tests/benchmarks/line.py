"""The share of a 9600-baud line that is in use with `interval: 0`."""

import asyncio
import statistics
import sys
import time
from pathlib import Path

from bridge.settings import find_adapter, installed_models
from bridge.simulation import SimulatedTerminal
from tests.benchmarks.harness import Row, require_sound, start, start_bridge, start_broker
from tests.support.processes import free_port
from tests.support.rig import Rig

WARM_UP = 1
WINDOWS, SECONDS = 7, 1
LEAST_BARE_SHARE = 0.6


class Timed(SimulatedTerminal):
    """Adds up the time that bytes take on the wire, and the silences between a reply and the next request.

    This process wakes a little late to end each reply. That is no silence of the master's, and is in neither sum.
    """

    def __init__(self, simulator):
        super().__init__(simulator, paced=True)
        self.requests = []
        self._carried = 0
        self._silence = 0.0
        self._quiet_since = None

    async def share_in_use(self):
        self.requests, self._carried, self._silence = [], 0, 0.0
        await asyncio.sleep(SECONDS)
        busy = self.simulators[0].options.line_settings.duration(self._carried)
        return busy / (busy + self._silence) if busy else 0.0

    def inject(self, data):
        self._carried += len(data)
        self._quiet_since = time.monotonic()
        super().inject(data)

    def _on_data(self, data):
        self.requests.append(data.hex())
        self._carried += len(data)
        if self._wire_free_at:  # before the first request there was no reply to wait behind
            self._silence += time.monotonic() - (self._quiet_since or self._wire_free_at)
        self._quiet_since = None
        super()._on_data(data)


async def measure(rig):
    broker = await start_broker(rig)
    for model in installed_models():
        ports = [Timed(rig.simulator(model, {"drift": True})) for _ in range(2)]
        device = {"model": model, "interval": 0, "unit_id": 1, **find_adapter(model).example}
        ours, bare = await shares_in_use(rig, ports, device, mqtt=broker.keys, modbus={"port": free_port()})
        what = f"Line in use with `interval: 0`, {model}"
        yield Row(what, f"{ours:.1%}", f"a bare loop: {bare:.1%}", f"{ours / bare:.3f}")


async def shares_in_use(rig, ports, device, silence=0, **sections):
    """The bridge's on one port, and over the same seconds a bare loop's of the same requests on the other."""
    async with ports[0] as ours, ports[1] as theirs, Rig(rig.folder) as parts:
        await start_bridge(parts, {"unit": device | {"port": ours.name}}, **sections)
        await asyncio.sleep(WARM_UP)
        await ours.share_in_use()
        master = Path(__file__).with_name("bare_master.py")
        await start(parts, sys.executable, master, "--silence", silence, theirs.name, *ours.requests, ready="polling")
        windows = [await asyncio.gather(ours.share_in_use(), theirs.share_in_use()) for _ in range(WINDOWS)]
    shares = [statistics.median(each) for each in zip(*windows, strict=True)]
    require_sound("the bare loop", LEAST_BARE_SHARE <= shares[1] <= 1, f"used {shares[1]:.1%} of the line")
    return shares
