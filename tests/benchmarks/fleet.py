"""CPU and memory with 4, 24 and 240 instruments at 1 Hz, served over MQTT and Modbus."""

import asyncio
import resource
import time
from typing import NamedTuple

from tests.benchmarks.harness import Row, cpu_seconds, instruments, resident_mib, start_bridge, start_broker
from tests.support.modbus import master
from tests.support.processes import free_port

FEW, SOME, MANY = 4, 24, 240
SETTLED_AFTER = 3
SECONDS = 60  # one whole round of reading the settings, and of publishing what has not changed
LEAST_POLLS = 0.98  # of those due; a bridge that skipped polls would look cheap
MOST_CORE = 0.25
MOST_MIB = {FEW: 70, MANY: 120}


class Bridge(NamedTuple):
    process: object
    port: int


async def measure(rig):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    broker = await start_broker(rig)
    bridges = {count: await _start(rig, broker, count) for count in (FEW, SOME, MANY)}
    await _settled(broker)
    some, many = await asyncio.gather(_share_of_core(bridges[SOME], SOME), _share_of_core(bridges[MANY], MANY))
    yield Row(
        f"CPU, {MANY} instruments at 1 Hz",
        f"{many:.1%} of a core",
        f"{SOME} instruments: {some:.1%}",
        f"{many / some:.1f} ×",
        f"≤ {MANY // SOME}, and ≤ {MOST_CORE:.0%} of a core",
        many / some <= MANY / SOME and many <= MOST_CORE,
    )
    for count, most in MOST_MIB.items():
        resident = resident_mib(bridges[count].process)
        what = f"Resident memory, {count} instruments, MQTT and Modbus"
        yield Row(
            what, f"{resident:.1f} MiB", "", f"{resident / most:.0%} of the target", f"≤ {most} MiB", resident <= most
        )


async def _start(rig, broker, count):
    port = free_port()
    sections = {"name": f"fleet{count}", "mqtt": broker.keys, "modbus": {"port": port}}
    return Bridge(await start_bridge(rig, await instruments(rig, count), **sections), port)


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
