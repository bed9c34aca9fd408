import pytest

from bridge.mqtt import announcer, mirror, output
from tests.support.rig import Rig


@pytest.fixture(autouse=True)
def _in_a_hurry(monkeypatch):
    monkeypatch.setattr(announcer, "QUIET_FOR", 0.02)
    monkeypatch.setattr(mirror, "GATHER_FOR", 0.02)
    monkeypatch.setattr(output, "FIRST_PAUSE", 0.02)
    monkeypatch.setattr(output, "LONGEST_PAUSE", 0.1)


@pytest.fixture
async def watcher(broker):
    return await broker.client("#")


class Lab(Rig):
    """Call it to start a bridge on the broker. Its bridges can be stopped while the instruments stay."""

    def __init__(self, folder, broker):
        super().__init__(folder)
        self._broker = broker

    async def __call__(self, devices, mqtt=None, name="lab", **sections):
        return await self.bridge(devices, name=name, mqtt=self._broker.keys | (mqtt or {}), **sections)

    async def stop(self):
        await self.aclose()


@pytest.fixture
async def lab(broker, rig):
    async with Lab(rig.folder, broker) as lab:
        yield lab
