"""Reading the file. Every query takes a time that depends on what it returns, not on the size of the file."""

import heapq
import json
import math
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import islice, pairwise
from sqlite3 import Connection, DataError
from typing import Any

from bridge.contract import Flag, Quality, Reading
from bridge.history.entries import REFRESH, Gap, Row, Series, Write
from bridge.history.times import milliseconds

VALUE_HOLDS = 2 * REFRESH  # after that, the bridge was not running
_TIMES = range(-(2**31) * 1000, 253_402_300_800_000)  # the years 1901 to 9999
_QUALITIES = frozenset(Quality)
_ROWS = "SELECT time, id, series, value, quality FROM readings"


def all_series(database: Connection) -> dict[int, Series]:
    return {key: Series(*rest) for key, *rest in database.execute("SELECT id, device, point, kind, unit FROM series")}


def open_gaps(database: Connection) -> list[Gap]:
    return [Gap(*gap) for gap in database.execute("SELECT id, device, since / 1000.0, until / 1000.0 FROM gaps")]


def unsent(database: Connection, after: int, through: int, missed_through: int) -> list[Row]:
    """Of the ids in a range, those up to `missed_through` and those from an instrument's log."""
    series = all_series(database)
    query = f"{_ROWS} WHERE id > ? AND id <= ? AND (id <= ? OR logged) ORDER BY id"
    return [_row(series, *found) for found in database.execute(query, (after, through, missed_through))]


def by_time(database: Connection, device: str | None, since: float, after_id: int = 0) -> Iterator[Row]:
    """Oldest first. Of the rows at exactly `since`, only those past `after_id`."""
    series = all_series(database)
    query = f"{_ROWS} WHERE series = ?1 AND time >= ?2 AND (time > ?2 OR id > ?3) ORDER BY time, id"
    with ExitStack() as cursors:
        runs = [
            cursors.enter_context(closing(database.execute(query, (key, milliseconds(since), after_id))))
            for key, each in series.items()
            if device in (None, each.device)
        ]
        rows = [(_row(series, *found) for found in run) for run in runs]
        yield from heapq.merge(*rows, key=lambda row: (row.reading.time, row.id))


def page_by_time(database: Connection, device: str, since: float, after_id: int, count: int) -> list[Row]:
    return list(islice(by_time(database, device, since, after_id), count))


def writes(database: Connection, device: str | None, since: float) -> Iterator[Write]:
    """In the order in which they were made."""
    query = """SELECT time, device, point, old, new, origin, outcome, count FROM writes
               WHERE time >= ?1 AND (?2 IS NULL OR device = ?2) ORDER BY id"""
    for time, name, point, old, new, origin, outcome, count in database.execute(query, (milliseconds(since), device)):
        yield Write(
            time=time / 1000,
            device=name,
            point=point,
            old=json.loads(old),
            new=json.loads(new),
            origin=origin,
            outcome=outcome,
            count=count,
        )


def device_names(database: Connection) -> list[str]:
    return [name for (name,) in database.execute("SELECT device FROM series UNION SELECT device FROM writes")]


def trend(
    database: Connection, device: str, point: str, since: float, until: float, buckets: int
) -> list[tuple[float, float | None]]:
    """The end of each bucket, and the value that the point had then. Only values in its latest unit count."""
    latest_series = """SELECT id FROM series WHERE device = ? AND point = ?
                       ORDER BY (SELECT max(time) FROM readings WHERE readings.series = series.id) DESC"""
    last_value = """SELECT value FROM readings WHERE series = ? AND time > ? AND time <= ?
                    ORDER BY time DESC, id DESC LIMIT 1"""
    series = database.execute(latest_series, (device, point)).fetchone()
    if not series or buckets < 1 or not 0 < until - since < math.inf:
        return []
    line: list[tuple[float, float | None]] = []
    for start, end in pairwise(since + (until - since) * edge / buckets for edge in range(buckets + 1)):
        found = database.execute(last_value, (*series, min(start, end - VALUE_HOLDS) * 1000, end * 1000)).fetchone()
        line.append((end, float(found[0]) if found and isinstance(found[0], int | float) else None))
    return line


def _row(all_series: dict[int, Series], time: int, row_id: int, key: int, value: Any, quality: int) -> Row:
    # SQLite checks the file's structure, not its content.
    sound = key in all_series and isinstance(time, int) and time in _TIMES and quality in _QUALITIES
    if not sound or isinstance(value, bytes):
        raise DataError(f"reading {row_id} makes no sense")
    series = all_series[key]
    if series.kind == Flag.kind and value is not None:
        value = bool(value)
    return Row(row_id, series, Reading(value, Quality(quality), time / 1000))
