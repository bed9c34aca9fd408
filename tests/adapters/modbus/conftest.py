import itertools
from textwrap import dedent, indent

import pytest

from tests.support.rig import Bench, settled


class ModbusBench(Bench):
    """`asked` has the PDU of each request that the simulator has answered. `override` may answer in its place."""

    def __init__(self, instrument):
        self.instrument, self.simulator, self.port = instrument, instrument.simulator, instrument.port
        self.memory = self.simulator.memory
        self.asked = []
        self.override = lambda pdu: None
        answer = self.simulator._answer
        self.simulator._answer = lambda pdu: self.asked.append(pdu.hex(" ")) or self.override(pdu) or answer(pdu)

    async def start(self, rig):
        self.hub = (await rig.bridge({"unit": self.instrument})).hub
        super().__init__(self.instrument, self.hub.worker("unit"))
        await settled(self.device)
        return self

    async def poll(self):
        """The requests of one poll."""
        self.asked.clear()
        await self.worker._schedule.poll()
        return list(self.asked)

    async def poll_succeeds(self):
        await self.poll()
        return self.device.online


@pytest.fixture
def profile(tmp_path):
    """Saves a Modbus profile with these points and further keys, and gives its path."""
    numbers = itertools.count()

    def save(points, keys=""):
        path = tmp_path / f"unit{next(numbers)}.yaml"
        path.write_text(f"protocol: modbus\npoints:\n{indent(dedent(points).strip(), '  ')}\n{keys}\n")
        return str(path)

    return save


@pytest.fixture
def idle_bench(rig):
    """A simulator whose device is not started yet, and will poll only when told."""

    async def build(model, **keys):
        return ModbusBench(await rig.instrument(model, **{"writes": "service", "interval": "1h", **keys}))

    return build


@pytest.fixture
def bench(rig, idle_bench):
    async def start(model, **keys):
        return await (await idle_bench(model, **keys)).start(rig)

    return start
