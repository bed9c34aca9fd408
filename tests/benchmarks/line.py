"""The share of a 9600-baud line that is in use with `interval: 0`."""

import asyncio
import time

from bridge.settings import find_adapter, installed_models
from bridge.simulation import SimulatedTerminal
from tests.benchmarks.harness import Row, start_bridge, start_broker
from tests.support.processes import free_port
from tests.support.rig import Rig

WARM_UP = 1
SECONDS = 3
LEAST_SHARE = 0.95


class Timed(SimulatedTerminal):
    """Adds up the time that bytes take on the wire, and the silences between a reply and the next request.

    This process wakes a little late to end each reply. That is no silence of the bridge's, and is in neither sum.
    """

    def __init__(self, simulator):
        super().__init__(simulator, paced=True)
        self.carried = 0
        self.silence = 0.0
        self._quiet_since = None

    def inject(self, data):
        self.carried += len(data)
        self._quiet_since = time.monotonic()
        super().inject(data)

    def _on_data(self, data):
        self.carried += len(data)
        self.silence += time.monotonic() - (self._quiet_since or self._wire_free_at)
        self._quiet_since = None
        super()._on_data(data)


async def measure(rig):
    broker = await start_broker(rig)
    for model in installed_models():
        simulator = rig.simulator(model, {"drift": True})
        async with Timed(simulator) as port, Rig(rig.folder) as parts:
            device = {"model": model, "port": port.name, "interval": 0, "unit_id": 1, **find_adapter(model).example}
            await start_bridge(parts, {model: device}, mqtt=broker.keys, modbus={"port": free_port()})
            await asyncio.sleep(WARM_UP)
            port.carried, port.silence = 0, 0.0
            await asyncio.sleep(SECONDS)
            busy, silence = simulator.options.line_settings.duration(port.carried), port.silence
        share = busy / (busy + silence)
        yield Row(
            f"Line in use with `interval: 0`, {model}",
            f"{1000 * silence:.0f} ms of silence",
            f"{1000 * busy:.0f} ms of bytes",
            f"{share:.1%}",
            f"≥ {LEAST_SHARE:.0%}",
            share >= LEAST_SHARE,
        )
