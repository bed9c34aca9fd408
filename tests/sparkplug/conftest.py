import pytest

from bridge.sparkplug import node
from tests.support.rig import settled
from tests.support.sparkplug import KEYS, Host


@pytest.fixture(autouse=True)
def _quick_births(monkeypatch):
    monkeypatch.setattr(node, "GATHER_FOR", 0.02)
    monkeypatch.setattr(node, "BETWEEN_BIRTHS", 0.05)


@pytest.fixture
async def host(broker):
    host = Host(await broker.client("spBv1.0/#"))
    yield host
    assert host.seen is not None  # holds the last messages to the rules too


@pytest.fixture
def edge(broker, host, rig):
    """Starts a bridge with these instruments and `sparkplug` keys, and waits until those that answer are born."""

    async def start(instruments, **keys):
        service = await rig.bridge(instruments, sparkplug={**broker.keys, **KEYS, **keys})
        for name, instrument in instruments.items():
            if not instrument.port.silent:
                await settled(service.hub.devices[name])
                if "primary_host" not in keys:
                    await host.sees("DBIRTH", name)
        return service

    return start


@pytest.fixture
async def relay(rig):
    return await rig.instrument("rtt44")


@pytest.fixture
async def counter(rig):
    return await rig.instrument("omd601", writes="settings", interval=0.2)
