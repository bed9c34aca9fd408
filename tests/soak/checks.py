"""What is counted: values against the plant's truth, and writes against what the instruments heard."""

import asyncio
import itertools
import time
from collections import Counter

OLDEST_BY_ITS_TIME = 1.5  # how much older than its own time a value may be: a poll with its repeated readings
OLDEST_IN_A_REGISTER = 6.0  # three failed polls of two units on one line


class Tally(Counter):
    def offence(self, kind, detail):
        self[kind] += 1
        print(f"{time.strftime('%X')} {kind}: {detail}", flush=True)


async def read_from(side, plant, tally, *, oldest, pause):
    while True:
        for point, value, claimed in await side.good_values():
            tally["good values"] += 1
            tally[f"good values over {side.name}"] += 1
            if not plant.had(point, value, since=claimed - oldest):
                tally.offence("wrong values", f"{point} = {value} over {side.name}")
        await asyncio.sleep(pause)


async def write_from(side, device, key, values, *, heard, held, tally, scans=1):
    """Write each value in turn. After a success, write it `scans` times in all, as a PLC does."""
    settled = heard()
    for value in itertools.cycle(values):
        if heard() != settled:
            tally.offence("writes sent after their answer", f"{device}.{key}")
        before = heard()
        outcome = await side.write(device, key, value)
        for _ in range(scans - 1 if outcome == "done" else 0):
            await side.write(device, key, value)
        tally[f"writes {outcome or 'unanswered'}"] += 1
        tally[f"writes done over {side.name}"] += outcome == "done"
        if outcome == "done" and held() != value:
            tally.offence("lost writes", f"{device}.{key} = {value}, but it holds {held()}")
        if heard() - before > (outcome != "unsent"):
            tally.offence("repeated writes", f"{device}.{key} = {value}, {outcome}, heard {heard() - before} times")
        settled = heard()
        await asyncio.sleep(0.3)


async def pulse_from(side, device, key, *, heard, tally):
    """Hold an action's register at 0 for a scan, then at 1 for three."""
    while True:
        before = heard()
        await side.write(device, key, 0)
        outcomes = {await side.write(device, key, 1) for _ in range(3)}
        await asyncio.sleep(0.5)
        tally[f"writes {min(outcomes)}"] += 1
        if heard() - before > 1:
            tally.offence("repeated writes", f"{device}.{key} fired {heard() - before} times")
        if "done" in outcomes and heard() == before:
            tally.offence("lost writes", f"{device}.{key} did not fire")
