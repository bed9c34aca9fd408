"""Requests for each poll of a clean line, reading the settings included, beside the last release."""

import asyncio

from bridge.simulation import SimulatedTerminal
from tests.benchmarks.harness import Row, require_sound, start_bridge, start_released
from tests.support.modbus import master
from tests.support.processes import free_port
from tests.support.released import VERSION
from tests.support.waiting import until

DEVICES = {
    "l420": {"model": "l420", "address": 1},
    "lb706": {"model": "lb706"},
    "omd601 in ASCII": {"model": "omd601", "protocol": "ascii"},
    "omd601 in MessBus": {"model": "omd601", "protocol": "messbus"},
    "rtt44": {"model": "rtt44", "address": "1"},
}
PACE = {"interval": 0.1, "settings_interval": 10}
FIRST_POLL, POLLS = 50, 200  # two whole rounds of reading the settings


class Counting(SimulatedTerminal):
    requests = 0

    def _on_data(self, data):
        self.requests += 1
        super()._on_data(data)


async def measure(rig):
    counts = [await _requests_a_poll(rig, starter) for starter in (start_bridge, start_released)]
    for name, ours, theirs in zip(DEVICES, *counts, strict=True):
        require_sound(f"release {VERSION}", theirs >= 1, f"sent {theirs:.2f} requests a poll")
        yield Row(f"Requests a poll, {name}", f"{ours:.2f}", f"{VERSION}: {theirs:.2f}", f"{ours / theirs:.2f}")


async def _requests_a_poll(rig, starter):
    terminals = [await rig.enter_async_context(Counting(_simulator(rig, **keys))) for keys in DEVICES.values()]
    devices = {
        f"unit{unit}": keys | PACE | {"port": terminal.name, "unit_id": unit}
        for unit, (keys, terminal) in enumerate(zip(DEVICES.values(), terminals, strict=True), start=1)
    }
    await starter(rig, devices, modbus={"port": (port := free_port())})
    return await asyncio.gather(*(_count(port, unit, each) for unit, each in enumerate(terminals, start=1)))


def _simulator(rig, model, **keys):
    return rig.simulator(model, {"drift": True}, **keys)


async def _count(port, unit, terminal):
    async with master(port) as client:

        async def requests_by(poll):
            async def reached():
                return (await client.read(1, unit=unit))[0] >= poll

            await until(reached, timeout=60)
            return terminal.requests

        before = await requests_by(FIRST_POLL)
        return (await requests_by(FIRST_POLL + POLLS) - before) / POLLS
