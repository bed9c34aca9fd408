"""The figures of docs/history.md: `python -m tests.history.measure`. Ten points, each changing once a second."""

import asyncio
import random
import tempfile
import time
from pathlib import Path

from bridge.history.export import readings_table, write_csv
from bridge.history.file import opened_to_read
from tests.support.history import NOON, history_in, measurement, record

POINTS = 10
DAY = 86400


async def record_seconds(history, start, length, batch):
    for first in range(start, start + length, batch):
        seconds = range(first, first + batch)
        places = ((second, f"point_{number}") for second in seconds for number in range(POINTS))
        await record(history, *(measurement(round(random.uniform(0, 99), 2), at, point=key) for at, key in places))


def bytes_written():
    return int(dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())["wchar"])


async def measure(folder):
    history = history_in(folder)
    await record_seconds(history, NOON, DAY, 480)
    print(f"{history.settings.path.stat().st_size / (POINTS * DAY):.0f} bytes a reading")

    started = time.process_time()
    await history.trend("oven", "point_0", NOON, NOON + DAY, 300)
    print(f"{(time.process_time() - started) * 1000:.0f} ms of CPU for a day's trend in 300 buckets")

    started = time.process_time()
    with opened_to_read(history.settings.path) as database:
        count = write_csv(folder / "export.csv", readings_table(database, None, 0))
    print(f"{count / (time.process_time() - started):.0f} rows exported in a second of CPU")

    for hour, batch in enumerate((5, 60)):
        before = bytes_written()
        await record_seconds(history, NOON + DAY + 3600 * hour, 3600, batch)
        print(f"{(bytes_written() - before) * 24 / 1e6:.0f} MB written a day with batches of {batch} s")
    await history.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(measure(Path(name)))
