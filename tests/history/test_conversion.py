"""From a file that the first release wrote to format 2."""

import multiprocessing
import os
import random
import signal
import sqlite3
import subprocess
from contextlib import suppress

import pytest

from bridge.history import Unusable
from tests.support.history import (
    NOON,
    QUICK_HISTORY,
    fill_up,
    history_in,
    leave_released_history,
    measurement,
    query,
    record,
    small_disk,
    store_in,
    stored,
    summaries,
    tidy,
)
from tests.support.waiting import until

DOCUMENTED_SQL = """SELECT datetime(time / 1000, 'unixepoch'), value FROM readings JOIN series ON series.id = series
WHERE device = 'oven' AND point = 'heat' AND quality = 1 ORDER BY time"""


@pytest.fixture(autouse=True)
def _short_steps(monkeypatch):
    monkeypatch.setattr("bridge.history.summarising.MOST_UNSAVED", 400)


def every_row(folder):
    tables = ("series", "readings", "writes", "gaps", "milestones", "state")
    return [query(folder, f"SELECT * FROM {table}") for table in tables], summaries(folder)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    leave_released_history(folder := tmp_path_factory.mktemp("released"))
    return every_row(folder)


def convert(folder):
    with store_in(folder) as store:
        tidy(store)
        assert store.state.converted is None


def convert_until_killed(folder, work):
    """Dies after so many hundreds of SQLite's instructions."""
    left, connect = iter(range(work)), sqlite3.connect

    def doomed(*arguments, **keys):
        database = connect(*arguments, **keys)
        database.set_progress_handler(lambda: next(left, None) is None and os.kill(os.getpid(), signal.SIGKILL), 100)
        return database

    sqlite3.connect = doomed
    convert(folder)


async def test_every_row_stays_and_the_past_gains_summaries(history, tmp_path, original):
    leave_released_history(tmp_path)
    documented = query(tmp_path, DOCUMENTED_SQL)
    convert(tmp_path)
    assert every_row(tmp_path) == original
    read = query(tmp_path, "SELECT time / 60000, max(value) FROM readings WHERE series = 2 GROUP BY 1")
    saved = query(tmp_path, "SELECT minute, max(maximum) FROM summaries WHERE series = 2 GROUP BY 1")
    assert saved[:-1] == read[:-1]
    await record(history, measurement(7, NOON + 86400))
    assert query(tmp_path, DOCUMENTED_SQL) == [*documented, ("2026-01-02 12:00:00", 7)]
    assert len(await history.page("Zähler", 0, 0, 9999)) == 1500


@pytest.mark.parametrize("seed", range(4))
def test_kills_lose_nothing(tmp_path, original, seed):
    leave_released_history(tmp_path)
    chance = random.Random(seed)
    for work in (chance.randrange(900), chance.randrange(700), chance.randrange(700)):
        process = multiprocessing.get_context("fork").Process(target=convert_until_killed, args=(tmp_path, work))
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL
    assert every_row(tmp_path) == original
    convert(tmp_path)
    assert every_row(tmp_path) == original
    assert query(tmp_path, "PRAGMA integrity_check") == [("ok",)]


@pytest.mark.parametrize(("steps", "room"), [(0, 0), (0, 40_000), (0, 70_000), (3, 0)])
@pytest.mark.parametrize("size", [200_000, 3_000_000], ids=["most of the disk", "a part"])
def test_a_full_disk_loses_nothing(tmp_path, original, size, steps, room):
    with small_disk(tmp_path, size + 100_000 * bool(steps)) as disk:
        leave_released_history(disk)
        with store_in(disk) as store:
            for _ in range(steps):
                store.summarise()
            ballast = fill_up(disk, room)
            for _ in range(3):
                with suppress(Unusable):
                    tidy(store)
        ballast.unlink()
        subprocess.run(["mount", "-o", "remount,size=3m", disk], check=True)
        convert(disk)
        assert every_row(disk) == original


async def test_a_trend_says_that_it_waits_for_the_conversion(tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.history.reader.LONGEST_WAIT_FOR_TREND", 0)
    leave_released_history(tmp_path)
    history = history_in(tmp_path)
    with pytest.raises(Unusable, match="being converted, and 13% is done"):
        await history.bands("oven", ["heat"], NOON, NOON + 60, 9)
    assert 0 < history.status()["converted"] < 1
    assert len(await history.page("Zähler", 0, 0, 9999)) == 1500
    assert "converted" not in history.status()
    await history.close()


async def test_the_bridge_converts_while_it_records(rig):
    leave_released_history(rig.folder)
    await rig.bridge({"unit": await rig.instrument("rtt44")}, history=QUICK_HISTORY)
    await until(lambda: query(rig.folder, "SELECT * FROM sqlite_master WHERE name = 'progress'"))
    await until(lambda: query(rig.folder, "SELECT summarised >= converting FROM progress") == [(True,)])
    await until(lambda: stored(rig.folder, "k1_temperature") == [68])
