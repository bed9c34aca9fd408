"""CPU a poll with 1,000 L-420s at 1 Hz, side by side with release 0.1.0."""

import asyncio
import itertools
import statistics
import sys
from pathlib import Path

from tests.benchmarks.harness import Row, cpu_seconds, resident_mib, start, start_bridge, start_broker, start_released
from tests.support.modbus import master
from tests.support.processes import free_port
from tests.support.released import VERSION
from tests.support.waiting import until

COUNT = 1000
UNIT_IDS = range(1, 248)
SAMPLED = UNIT_IDS[::10]  # whose polls are counted
SETTLED_AFTER = 15
SECONDS = 60  # one whole round of reading the settings, and of publishing what has not changed
LEAST_POLLS = 0.95  # of those due; a bridge that skipped polls would look cheap


async def measure(rig):
    bridges = [await _start(rig, starter) for starter in (start_bridge, start_released)]
    await asyncio.sleep(SETTLED_AFTER)
    before = await _mark(bridges)
    await asyncio.sleep(SECONDS)
    costs = []
    for (cpu_before, polls_before), (cpu, polls) in zip(before, await _mark(bridges), strict=True):
        assert polls - polls_before >= LEAST_POLLS * COUNT * SECONDS, f"only {polls - polls_before:.0f} polls were made"
        costs.append(1e6 * (cpu - cpu_before) / (polls - polls_before))
    ours, theirs = costs
    what = f"{COUNT:,} L-420s at 1 Hz"
    yield Row(f"CPU a poll, {what}", f"{ours:.0f} µs", f"{VERSION}: {theirs:.0f} µs", f"{ours / theirs:.2f}")
    ours, theirs = (resident_mib(process) for process, _ in bridges)
    yield Row(f"Resident memory, {what}", f"{ours:.0f} MiB", f"{VERSION}: {theirs:.0f} MiB", f"{ours / theirs:.2f}")


async def _start(rig, starter):
    broker, port = await start_broker(rig), free_port()
    meters = await start(rig, sys.executable, Path(__file__).with_name("meters.py"), COUNT, ready="ready")
    devices = {
        f"meter{number}": {"model": "l420", "port": terminal, "address": 1, "timeout": 2}
        | ({"unit_id": number} if number in UNIT_IDS else {})
        for number, terminal in enumerate(meters.out.split()[:-1], start=1)
    }
    process = await starter(rig, devices, mqtt=broker.keys, modbus={"port": port})
    await until(lambda: process.err.count(": online") >= COUNT, timeout=300)
    return process, port


async def _mark(bridges):
    """Each one's seconds of CPU, and polls."""

    async def mark(process, port):
        async with master(port) as client:
            counts = [(await client.read(1, unit=unit))[0] for unit in SAMPLED]
        return cpu_seconds(process), COUNT * statistics.mean(counts)

    return await asyncio.gather(*itertools.starmap(mark, bridges))
