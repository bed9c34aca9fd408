"""The figures of docs/history.md: `python -m tests.history.measure wear`, and `... scale 9 90`.

What the four simulators record at the defaults is taken for a minute, and then replayed in simulated time.
"""

import asyncio
import multiprocessing
import resource
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

from bridge.contract import Quality
from bridge.history import Measurement, bands, export, pruning, store
from bridge.history.file import opened_to_read
from tests.support.history import NOON, as_format_1, history_in, query, store_in, tidy
from tests.support.rig import Rig

DAY = 86400
MODELS = ("l420", "lb706", "omd601", "rtt44")
SIZES = "SELECT name, pgsize / 1e6 FROM dbstat WHERE aggregate = TRUE ORDER BY 2 DESC LIMIT 3"


async def take_minute(folder):
    """Each reading with its second."""
    async with Rig(folder) as rig:
        devices = {model: await rig.instrument(model, {"drift": True}, interval=1) for model in MODELS}
        await rig.bridge(devices, history={})
        await asyncio.sleep(65)
        start = time.time() - 60
    history = history_in(folder)
    rows = [row for model in MODELS for row in await history.page(model, start, 0, 10**6)]
    await history.close()
    live = (row for row in sorted(rows) if row.reading.quality is not Quality.OFFLINE)
    return [(row.reading.time - start, row) for row in live if row.reading.time < start + 60]


def bytes_written():
    """To the file system, and by that to the disk."""
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counts["wchar"]), int(counts["write_bytes"])


def wear(folder, minute, batch):
    """Three hours in which as much is pruned as recorded, after three in which the file fills."""
    clock = store.time = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    pruning.FEWEST_MILESTONES = 1  # so that the work is no more frequent than with a long `keep`
    with store_in(folder, keep="3h") as history:
        for clock.now in range(0, 6 * 3600, batch):
            if clock.now == 3 * 3600:
                before = bytes_written()
            start, second = NOON + clock.now - clock.now % 60, clock.now % 60
            due = ((at, row) for at, row in minute if second <= at < second + batch)
            history.append([Measurement(row.series, row.reading._replace(time=start + at)) for at, row in due], None)
            tidy(history)
    written = " and ".join(f"{(end - start) * 8 / 1e6:.0f}" for start, end in zip(before, bytes_written(), strict=True))
    print(f"batch {batch} s: {written} MB a day to the file system and to the disk")


def lay_out(folder, minute, days):
    """A file of format 1. Only 2.5 h of each day have every reading, so that 90 days take about 1 GB."""
    with store_in(folder) as history:
        history.append([Measurement(row.series, row.reading._replace(time=NOON + at)) for at, row in minute], None)
    query(folder, "CREATE TABLE one AS SELECT series, time, value, quality FROM readings")
    query(folder, "CREATE TABLE few AS SELECT series, min(time) AS time, value, quality FROM one GROUP BY 1 ORDER BY 2")
    with closing(sqlite3.connect(folder / "history.db")) as database:
        database.executescript("PRAGMA journal_mode = OFF; DELETE FROM readings")
        for number in range(days * 1440):
            source = "one" if number % 1440 >= 1440 - 150 else "few"
            copy = f"INSERT INTO readings SELECT NULL, series, time + ?, value, quality, 0 FROM {source}"
            database.execute(copy, (number * 60_000,))
        database.execute("UPDATE state SET (last_id, delivered) = (SELECT max(id), max(id) FROM readings)")
        database.executescript("DROP TABLE one; DROP TABLE few")
    as_format_1(folder)


def timed(title, work):
    """In a process of its own, for its peak of memory."""

    def run():
        outcome = work()
        used = resource.getrusage(resource.RUSAGE_SELF)
        print(
            f"{title}: {used.ru_utime + used.ru_stime:.2f} s of CPU, {used.ru_maxrss / 1000:.0f} MB; {outcome}",
            flush=True,
        )

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    process.join()


def scale(folder, minute, days):
    path, end = folder / "history.db", NOON + days * DAY

    def upkeep(**keys):
        largest = 0
        with store_in(folder, **{"max_size": "2GB"} | keys) as history:
            while history.prune() or history.summarise():
                largest = max(largest, history.state.size)
        return f"at most {largest / 1e6:.0f} MB on the disk, then {path.stat().st_size / 1e6:.0f} MB"

    def trend(span):
        with opened_to_read(path) as database:
            return f"{len(bands.bands(database, 'lb706', ['temperature'], end - span, end, 450, {}))} point"

    def table(make, *arguments):
        with opened_to_read(path) as database:
            return f"{export.write_csv(Path('/dev/null'), make(database, None, 0, *arguments))} rows"

    timed("laying out", lambda: lay_out(folder, minute, days) or f"{path.stat().st_size / 1e6:.0f} MB")
    timed("conversion", upkeep)
    timed("megabytes", lambda: query(folder, SIZES))
    timed("trend of an hour", lambda: trend(3600))
    timed("trend of it all", lambda: trend(days * DAY))
    timed("export", lambda: table(export.readings_table))
    timed("export --summary", lambda: table(export.summaries_table, {}))
    timed("pruning to half", lambda: upkeep(max_size=path.stat().st_size // 2))


def main(what, *days):
    with tempfile.TemporaryDirectory() as name:
        minute = asyncio.run(take_minute(Path(name)))
    print(f"{len(minute) / 60:.1f} readings a second", flush=True)
    for setting in map(int, days) if what == "scale" else (5, 60):
        with tempfile.TemporaryDirectory() as name:
            (scale if what == "scale" else wear)(Path(name), minute, setting)


if __name__ == "__main__":
    main(*sys.argv[1:])
