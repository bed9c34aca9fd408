"""CPU and memory with 4 and 240 instruments at 1 Hz, served over MQTT and Modbus, beside the last release."""

import asyncio
import resource
import time
from typing import NamedTuple

from tests.benchmarks.harness import (
    Row,
    cpu_seconds,
    instruments,
    resident_mib,
    start_bridge,
    start_broker,
    start_released,
)
from tests.support.modbus import master
from tests.support.processes import free_port
from tests.support.released import VERSION

FEW, MANY = 4, 240
SETTLED_AFTER = 3
SECONDS = 60  # one whole round of reading the settings, and of publishing what has not changed
LEAST_POLLS = 0.98  # of those due; a bridge that skipped polls would look cheap


class Bridge(NamedTuple):
    process: object
    port: int


async def measure(rig):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    broker = await start_broker(rig)
    bridges = {
        count: [await _start(rig, broker, count, starter) for starter in (start_bridge, start_released)]
        for count in (FEW, MANY)
    }
    await _settled(broker)
    ours, theirs = await asyncio.gather(*(_share_of_core(bridge, MANY) for bridge in bridges[MANY]))
    what = f"CPU, {MANY} instruments at 1 Hz"
    yield Row(what, f"{ours:.1%} of a core", f"{VERSION}: {theirs:.1%}", f"{ours / theirs:.2f}")
    for count, pair in bridges.items():
        ours, theirs = (resident_mib(bridge.process) for bridge in pair)
        what = f"Resident memory, {count} instruments"
        yield Row(what, f"{ours:.1f} MiB", f"{VERSION}: {theirs:.1f} MiB", f"{ours / theirs:.2f}")


async def _start(rig, broker, count, starter):
    port = free_port()
    sections = {"name": f"fleet{port}", "mqtt": broker.keys, "modbus": {"port": port}}
    return Bridge(await starter(rig, await instruments(rig, count), **sections), port)


async def _settled(broker):
    """Starting is over when the devices' descriptions no longer change."""
    watcher, seen = await broker.client("+/+/info"), None
    while seen != len(watcher.messages):
        seen = len(watcher.messages)
        await asyncio.sleep(SETTLED_AFTER)


async def _share_of_core(bridge, count):
    polls, cpu, started = await _polls(bridge, count), cpu_seconds(bridge.process), time.monotonic()
    await asyncio.sleep(SECONDS)
    share = (cpu_seconds(bridge.process) - cpu) / (time.monotonic() - started)
    polls = await _polls(bridge, count) - polls
    assert polls >= LEAST_POLLS * count * SECONDS, f"{count} instruments got only {polls} polls in {SECONDS} s"
    return share


async def _polls(bridge, count):
    async with master(bridge.port) as client:
        return sum([(await client.read(1, unit=unit))[0] for unit in range(1, count + 1)])
