"""The share of a 9600-baud line that is in use with `interval: 0`."""

import asyncio
import sys
import time
from pathlib import Path

from bridge.settings import find_adapter, installed_models
from bridge.simulation import SimulatedTerminal
from tests.benchmarks.harness import Row, start, start_bridge, start_broker
from tests.support.processes import free_port
from tests.support.rig import Rig

WARM_UP = 1
SECONDS = 3
LEAST_SHARE = 0.95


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
        return busy / (busy + self._silence)

    def inject(self, data):
        self._carried += len(data)
        self._quiet_since = time.monotonic()
        super().inject(data)

    def _on_data(self, data):
        self.requests.append(data.hex())
        self._carried += len(data)
        self._silence += time.monotonic() - (self._quiet_since or self._wire_free_at)
        self._quiet_since = None
        super()._on_data(data)


async def measure(rig):
    broker = await start_broker(rig)
    for model in installed_models():
        async with Timed(rig.simulator(model, {"drift": True})) as port, Rig(rig.folder) as parts:
            device = {"model": model, "port": port.name, "interval": 0, "unit_id": 1, **find_adapter(model).example}
            await start_bridge(parts, {model: device}, mqtt=broker.keys, modbus={"port": free_port()})
            await asyncio.sleep(WARM_UP)
            share, requests = await port.share_in_use(), list(port.requests)
        async with Timed(rig.simulator(model)) as port, Rig(rig.folder) as parts:
            master = Path(__file__).with_name("bare_master.py")
            await start(parts, sys.executable, master, port.name, *requests, ready="polling")
            bare = await port.share_in_use()
        yield Row(
            f"Line in use with `interval: 0`, {model}",
            f"{len(requests) / SECONDS:.0f} requests a second",
            f"a bare write-and-read loop: {bare:.1%}",
            f"{share:.1%}",
            f"≥ {LEAST_SHARE:.0%}",
            share >= LEAST_SHARE,
        )
