"""Putting readings into a history, and looking at its file from outside."""

import sqlite3
from contextlib import closing

from bridge.contract import Quality, Reading
from bridge.history import History, Measurement, Series
from bridge.settings.history import HistorySettings

NOON = 1_767_268_800  # 2026-01-01T12:00:00Z
QUICK_HISTORY = {"path": "history.db", "batch": 0.05}


def history_in(folder, **keys):
    return History(HistorySettings.model_validate(QUICK_HISTORY | keys, context={"folder": folder}))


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
