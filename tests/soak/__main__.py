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
from typing import NamedTuple

import aiohttp

from tests.soak import checks
from tests.soak.chaos import Chaos
from tests.soak.plant import Plant
from tests.soak.scada import HOST, HastyPlc, SparkplugSide
from tests.soak.sides import NAME, ModbusSide, MqttSide, WebSide
from tests.support.broker import Broker
from tests.support.modbus import master
from tests.support.processes import free_port
from tests.support.rig import Rig
from tests.support.sparkplug import KEYS

PASSWORD = "soak"
OFFENCES = ("wrong values", "lost writes", "repeated writes", "writes sent after their answer", "tracebacks")
SIDES = ("MQTT", "Sparkplug", "HTTP", "Modbus TCP", "Modbus RTU")
MOST_GROWTH = 1.05  # of resident memory, from the second fifth of the run to the last


class Sides(NamedTuple):
    mqtt: MqttSide
    scada: SparkplugSide
    page: WebSide
    plcs: list[ModbusSide]
    serial: HastyPlc


async def soak(folder, seconds, seed):
    tally = checks.Tally()
    async with Broker(folder) as broker, Rig(folder) as rig:
        await broker.start()
        plant = await Plant().build(rig, seed)
        serial = rig.enter_context(HastyPlc(folder / "plc", tally))
        modbus, web = {"port": free_port(), "serial": serial.bridge.name}, {"port": free_port(), "password": PASSWORD}
        outputs = {"mqtt": broker.keys, "sparkplug": {**KEYS, "primary_host": HOST}, "modbus": modbus, "web": web}
        bridge = await rig.process(plant.keys, name=NAME, history={}, **outputs)
        login = {"Authorization": f"Basic {base64.b64encode(f'soak:{PASSWORD}'.encode()).decode()}"}
        browser = await rig.enter_async_context(aiohttp.ClientSession(f"http://127.0.0.1:{web['port']}", headers=login))
        plcs = [
            ModbusSide(await rig.enter_async_context(master(modbus["port"])), plant.keys, plant.watched) for _ in "1234"
        ]
        sides = Sides(
            MqttSide(plant.watched), SparkplugSide(plant.watched), WebSide(browser, plant.watched), plcs, serial
        )
        await sides.mqtt.connect(broker)
        await sides.scada.connect(broker)
        chaos, usage = Chaos(plant, broker, sides, random.Random(seed)), []
        jobs = (chaos.run(), keep_moving(plant, bridge.pid, usage), *clients(plant, sides, tally))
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


def clients(plant, sides, tally):
    mqtt, scada, page, plcs, serial = sides
    rtu = ModbusSide(serial, plant.keys, plant.watched, "Modbus RTU")
    yield checks.read_from(scada, plant, tally, oldest=checks.OLDEST_BY_ITS_TIME, pause=0.02)
    yield checks.read_from(rtu, plant, tally, oldest=checks.OLDEST_IN_A_REGISTER, pause=0.1)
    yield checks.read_from(mqtt, plant, tally, oldest=checks.OLDEST_BY_ITS_TIME, pause=0.02)
    yield checks.read_from(page, plant, tally, oldest=checks.OLDEST_BY_ITS_TIME, pause=0.5)
    yield checks.read_from(plcs[0], plant, tally, oldest=checks.OLDEST_IN_A_REGISTER, pause=0.1)
    units = plant.simulators
    threshold = units["climate"].settings.cells["025D01"]
    for side, device, key, values, command, held, scans in (
        (mqtt, "left", "limit_1", range(5000, 9000), rb"#011L", lambda: units["left"].counter.settings["1L"], 1),
        (plcs[1], "meter", "limit_1", range(5000, 9000), rb"\$001L", lambda: units["meter"].counter.settings["1L"], 3),
        (plcs[2], "light", "averaging", range(1, 65), b"h\t\0\x07", lambda: units["light"].settings["averaging"], 3),
        (scada, "left", "limit_2", range(5000, 9000), rb"#012L", lambda: units["left"].counter.settings["2L"], 1),
        (rtu, "right", "limit_1", range(5000, 9000), rb"#021L", lambda: units["right"].counter.settings["1L"], 3),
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
    busy = all(tally[f"{what} over {side}"] for what in ("good values", "writes done") for side in SIDES)
    return flat and busy and not any(tally[name] for name in OFFENCES)


parser = argparse.ArgumentParser(prog="python -m tests.soak")
parser.add_argument("--seconds", type=int, default=600)
parser.add_argument("--seed", type=int, default=1)
arguments = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    sys.exit(0 if asyncio.run(soak(Path(scratch), arguments.seconds, arguments.seed)) else 1)
