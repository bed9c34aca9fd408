import pytest

from tests.support.rig import Bench


class PanelBench(Bench):
    """A simulated panel, and the bridge in front of it."""

    def qualities(self, *keys):
        return {self.shown(key)[1] for key in keys}

    async def read_again(self):
        self.device.read_at.clear()
        await self.worker.read_settings()

    def requests(self, *codes):
        """Each request as its code and its data, without its id and checksum."""
        lines = self.port.received.decode().split("\r\n")[:-1]
        return [f"{line[:4]} {line[6:-2]}".strip() for line in lines if line.startswith(codes or "")]


@pytest.fixture
def panel(rig):
    """`replies` are what the simulator answers in place of its own, from the start."""

    async def start(variant=None, replies=(), **keys):
        instrument = await rig.instrument("lb706", variant, **{"writes": "service", **keys})
        instrument.simulator.replies.update(replies)
        return PanelBench(instrument, await rig.worker(instrument))

    return start
