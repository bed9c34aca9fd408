import argparse
import asyncio
import base64
import os
import random
import re
import statistics
import sys
import tempfile
from pathlib import Path

import aiohttp

from tests.soak import checks
from tests.soak.chaos import Chaos
from tests.soak.plant import Plant
from tests.soak.sides import NAME, ModbusSide, MqttSide, WebSide
from tests.support.broker import Broker
from tests.support.modbus import master
from tests.support.processes import free_port
from tests.support.rig import Rig

PASSWORD = "soak"
OFFENCES = ("wrong values", "lost writes", "repeated writes", "writes sent after their answer", "tracebacks")
MOST_GROWTH = 1.05  # of resident memory, from the second fifth of the run to the last


async def soak(folder, seconds, seed):
    tally = checks.Tally()
    async with Broker(folder) as broker, Rig(folder) as rig:
        await broker.start()
        plant = await Plant().build(rig, seed)
        modbus, web = {"port": free_port()}, {"port": free_port(), "password": PASSWORD}
        bridge = await rig.process(plant.keys, name=NAME, mqtt=broker.keys, modbus=modbus, web=web, history={})
        login = {"Authorization": f"Basic {base64.b64encode(f'soak:{PASSWORD}'.encode()).decode()}"}
        browser = await rig.enter_async_context(aiohttp.ClientSession(f"http://127.0.0.1:{web['port']}", headers=login))
        plcs = [
            ModbusSide(await rig.enter_async_context(master(modbus["port"])), plant.keys, plant.watched) for _ in "1234"
        ]
        mqtt, page = MqttSide(plant.watched), WebSide(browser, plant.watched)
        await mqtt.connect(broker)
        chaos, usage = Chaos(plant, broker, mqtt, page, random.Random(seed)), []
        jobs = (chaos.run(), keep_moving(plant, bridge.pid, usage), *clients(plant, mqtt, page, plcs, tally))
        tasks = [asyncio.create_task(job) for job in jobs]
        failed, _ = await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_EXCEPTION)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        log = (await bridge.stop()).err
        tally["tracebacks"] = log.count("Traceback")
        if failed or tally["tracebacks"]:
            print(log)
        for task in failed:
            task.result()
    return report(tally, chaos.recoveries, usage)


def clients(plant, mqtt, page, plcs, tally):
    yield checks.read_from(mqtt, plant, tally, oldest=checks.OLDEST_BY_ITS_TIME, pause=0.02)
    yield checks.read_from(page, plant, tally, oldest=checks.OLDEST_BY_ITS_TIME, pause=0.5)
    yield checks.read_from(plcs[0], plant, tally, oldest=checks.OLDEST_IN_A_REGISTER, pause=0.1)
    units = plant.simulators
    threshold = units["climate"].settings.cells["025D01"]
    for side, device, key, values, command, held, scans in (
        (mqtt, "left", "limit_1", range(5000, 9000), rb"#011L", lambda: units["left"].counter.settings["1L"], 1),
        (plcs[1], "meter", "limit_1", range(5000, 9000), rb"\$001L", lambda: units["meter"].counter.settings["1L"], 3),
        (plcs[2], "light", "averaging", range(1, 65), b"h\t\0\x07", lambda: units["light"].settings["averaging"], 3),
        (page, "climate", "temperature_alarm_high", range(30, 500), rb"^025E", lambda: threshold.value / 10, 1),
    ):
        heard = plant.counter_of(device, command)
        yield checks.write_from(side, device, key, values, heard=heard, held=held, tally=tally, scans=scans)
    yield checks.pulse_from(plcs[3], "right", "reset_counter_b", heard=plant.counter_of("right", b"#022N"), tally=tally)


async def keep_moving(plant, pid, usage):
    while True:
        await asyncio.sleep(1)
        plant.move()
        resident = int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024
        usage.append((resident, len(os.listdir(f"/proc/{pid}/fd"))))


def report(tally, recoveries, usage):
    """Prints a Markdown table, and returns whether the run passed."""
    fifth = len(usage) // 5
    (memory, files), (last_memory, last_files) = (
        map(statistics.median_low, zip(*part, strict=True)) for part in (usage[fifth : 2 * fifth], usage[-fifth:])
    )
    rows = {name: f"{tally[name]:,}" for name in (*sorted(tally.keys() - OFFENCES), *OFFENCES)}
    for kind, times in sorted(recoveries.items()):
        rows[f"recovery, {kind} ({len(times)} times)"] = (
            f"median {statistics.median(times):.1f} s, worst {max(times):.1f} s"
        )
    rows["resident memory, early and late"] = f"{memory:.1f} MiB, {last_memory:.1f} MiB"
    rows["file descriptors, early and late"] = f"{files}, {last_files}"
    print("| what | result |\n|---|---|", *(f"| {name} | {result} |" for name, result in rows.items()), sep="\n")
    flat = last_memory <= MOST_GROWTH * memory and last_files <= files + 2
    return flat and tally["good values"] and tally["writes done"] and not any(tally[name] for name in OFFENCES)


parser = argparse.ArgumentParser(prog="python -m tests.soak")
parser.add_argument("--seconds", type=int, default=600)
parser.add_argument("--seed", type=int, default=1)
arguments = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    sys.exit(0 if asyncio.run(soak(Path(scratch), arguments.seconds, arguments.seed)) else 1)
