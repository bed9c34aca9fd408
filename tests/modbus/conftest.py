from typing import NamedTuple

import pytest

from tests.support.modbus import master
from tests.support.processes import free_port
from tests.support.rig import settled


class Served(NamedTuple):
    service: object
    port: int
    client: object  # a master of unit 1

    @property
    def devices(self):
        return self.service.hub.devices

    def status(self):
        return self.service.hub.outputs["modbus"].status()


@pytest.fixture
def serve(rig):
    """Starts a bridge with these instruments and `modbus` keys, and waits until those that answer have been read."""

    async def start(instruments, **keys):
        port = free_port()
        service = await rig.bridge(instruments, modbus={"port": port, **keys})
        for name, instrument in instruments.items():
            if not instrument.port.silent:
                await settled(service.hub.devices[name])
        return Served(service, port, await rig.enter_async_context(master(port)))

    return start


@pytest.fixture
async def relay(rig):
    """An RTT44 as unit 1: read-only, and quick to start."""
    return await rig.instrument("rtt44", unit_id=1, interval=0.2)


@pytest.fixture
async def counter(rig):
    """An OMD601 as unit 1, with numbers, choices, text and actions to write."""
    return await rig.instrument("omd601", unit_id=1, writes="settings", interval=0.2)
