"""Putting readings into a history, and looking at its file from outside."""

import gzip
import os
import sqlite3
import subprocess
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest

from bridge.contract import Quality, Reading
from bridge.history import History, Measurement, Series
from bridge.history.export import summaries_table
from bridge.history.file import opened_to_read
from bridge.history.store import Store
from bridge.settings.history import HistorySettings

NOON = 1_767_268_800  # 2026-01-01T12:00:00Z
QUICK_HISTORY = {"path": "history.db", "batch": 0.05}


def history_in(folder, **keys):
    return History(HistorySettings.model_validate(QUICK_HISTORY | keys, context={"folder": folder}))


def store_in(folder, **keys):
    return closing(Store(history_in(folder, **keys).settings))


def tidy(store):
    """All that the bridge would do between two batches."""
    while store.prune() or store.summarise():
        pass


def leave_released_history(folder):
    """A file that release 0.1.0 wrote: three runs with 3,000 readings, writes, a filled gap and an open one."""
    content = gzip.decompress((Path(__file__).parents[1] / "history/released.db.gz").read_bytes())
    (folder / "history.db").write_bytes(content)


def measurement(value, time, *, device="oven", point="heat", kind="number", unit="°C", quality=Quality.GOOD):
    return Measurement(Series(device, point, kind, unit), Reading(value, quality, time))


async def record(history, *entries):
    for entry in entries:
        history.add(entry)
    assert await history.commit()


async def leave_history(folder, entries, delivered=0):
    """The file that an earlier run of a bridge with a broker would leave."""
    history = history_in(folder)
    history.mark_delivered(delivered)
    await record(history, *entries)
    await history.close()
    return history.settings.path


def ramp(count, start=NOON, **series):
    """The values 0, 1, 2 and so on, a second apart."""
    return [measurement(value, start + value, **series) for value in range(count)]


def query(folder, sql, *parameters):
    with closing(sqlite3.connect(folder / "history.db")) as database, database:
        return database.execute(sql, parameters).fetchall()


def stored(folder, point="heat", columns="value"):
    """What has been committed for a point, in the order of recording."""
    sql = f"SELECT {columns} FROM readings JOIN series ON series.id = series WHERE point = ? ORDER BY readings.id"
    return [row if len(row) > 1 else row[0] for row in query(folder, sql, point)]


def as_format_1(folder):
    for table in ("summaries", "latest", "places", "doubts", "progress"):
        query(folder, f"DROP TABLE {table}")
    query(folder, "CREATE INDEX readings_by_time ON readings (series, time)")
    query(folder, "PRAGMA user_version = 1")


def summaries(folder, intervals=None):
    """As exported: the time of day, the point, minimum, mean, maximum and quality."""
    with opened_to_read(folder / "history.db") as database:
        _, *rows = summaries_table(database, None, 0, intervals or {})
    return [(time[11:16], *rest) for time, _, *rest, _ in rows]


@contextmanager
def small_disk(folder, size):
    """A real file system of so many bytes. The test is skipped where none can be mounted."""
    disk = folder / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("a file system cannot be mounted here")
    try:
        yield disk
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def fill_up(disk, leaving=0):
    """Another program takes the room. Returns its file."""
    with (ballast := disk / "ballast").open("ab", buffering=0) as file, suppress(OSError):
        while True:
            file.write(bytes(1 << 16))
    os.truncate(ballast, max(0, ballast.stat().st_size - leaving))
    return ballast
