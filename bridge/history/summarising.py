"""The summaries in the file. Saving them rewrites a page for each series, so it is done only now and then.

Readers work out the rest from the newest readings. A file of format 1 is converted by the same steps.
"""

import heapq
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from itertools import groupby
from sqlite3 import Connection, DataError
from typing import Any, NamedTuple

from bridge.history import places, queries, schema
from bridge.history.entries import Series
from bridge.history.stored import QUALITIES, TIMES, checked, to_column, to_number
from bridge.history.summaries import Intervals, Minutes, Period, holds
from bridge.history.times import MINUTE, milliseconds

SAVE_EVERY = 1800.0
MOST_UNSAVED = 50_000  # readings; so many are summarised at once, in one step
MOST_PARTS = 5000  # made in one step


class Part(NamedTuple):
    """A row of `summaries`. A minute has one for each quality, and more if it came again."""

    series: int
    minute: int
    quality: int
    id: int
    minimum: Any
    mean: Any
    maximum: Any
    weight: int

    @property
    def makes_sense(self) -> bool:
        whole = all(isinstance(each, int) for each in (self.minute, self.id, self.weight))
        return whole and self.minute * MINUTE in TIMES and self.quality in QUALITIES

    @property
    def numbers(self) -> tuple[float | None, float | None, float | None, int]:
        """As `Summary.add` takes them."""
        return to_number(self.minimum), to_number(self.mean), to_number(self.maximum), max(self.weight, 1)


def save(database: Connection, intervals: Intervals, last_id: int, divide: int) -> None:
    """Take one step, in one transaction."""
    series, progress = queries.all_series(database), queries.progress(database)
    minutes = _resumed(database, series, holds(series, intervals), divide)
    with database:
        for place in {(row.series, row.time // MINUTE) for row in minutes.latest.values()}:  # these may not be over
            for part in map(_part, database.execute("SELECT * FROM summaries WHERE series = ? AND minute = ?", place)):
                minutes.part(*part[:4]).add(*part.numbers)
            database.execute("DELETE FROM summaries WHERE series = ? AND minute = ?", place)
        through = _feed(database, series, minutes, progress.summarised) or last_id
        _insert(database, "summaries", _taken(minutes))
        database.execute("DELETE FROM latest")
        database.executemany("INSERT INTO latest VALUES (?, ?, ?, ?, ?, ?)", minutes.latest.values())
        places.note(database, progress.summarised, min(through, progress.converting))
        database.execute("UPDATE progress SET summarised = ?", (through,))


def unsaved(database: Connection, holds: Mapping[int, int]) -> Iterator[Part]:
    """What `summaries` still lacks of some series, up to this moment."""
    series = queries.all_series(database)
    minutes = _resumed(database, series, holds)
    through: int | None = queries.progress(database).summarised
    only = f"AND series IN ({', '.join(map(str, holds))})"
    while through is not None:
        through = _feed(database, series, minutes, through, only)
        yield from _taken(minutes)
    minutes.finish(milliseconds(time.time()))
    yield from _taken(minutes)


def by_minute(
    database: Connection, device: str | None, since: float, intervals: Intervals
) -> Iterator[tuple[float, Series, Period]]:
    """Oldest first, from the minute that holds `since`. For a connection of one's own, since it adds a table."""
    series = {key: each for key, each in queries.all_series(database).items() if device in (None, each.device)}
    numeric = holds(series, intervals)
    database.execute(f"CREATE TEMP TABLE unsaved {schema.ADDED_IN_FORMAT_2['summaries']}")
    _insert(database, "unsaved", unsaved(database, numeric))
    query = "SELECT * FROM {} WHERE series = ? AND minute >= ? ORDER BY minute"
    runs = (
        map(_part, database.execute(query.format(table), (key, milliseconds(since) // MINUTE)))
        for key in numeric
        for table in ("summaries", "unsaved")
    )
    for (minute, key), parts in groupby(heapq.merge(*runs, key=_place), _place):
        period = Period()
        for part in parts:
            period[part.quality].add(*part.numbers)
        yield minute * 60, series[key], period


def _resumed(database: Connection, series: Mapping[int, Series], holds: Mapping[int, int], divide: int = 0) -> Minutes:
    return Minutes(holds, (checked(series, found) for found in database.execute("SELECT * FROM latest")), divide)


def _feed(
    database: Connection, series: Mapping[int, Series], minutes: Minutes, after: int, condition: str = ""
) -> int | None:
    """Add a step's worth of readings, and give the id of the last. None if the readings have run out."""
    most_parts = len(minutes.parts) + MOST_PARTS
    with closing(database.execute(f"SELECT * FROM readings WHERE id > ? {condition} ORDER BY id", (after,))) as rows:
        for count, found in enumerate(rows, 1):
            minutes.add(row := checked(series, found))
            if count >= MOST_UNSAVED or len(minutes.parts) >= most_parts:
                return row.id
    return None


def _taken(minutes: Minutes) -> Iterator[Part]:
    for (series, minute, quality, _), each in sorted(minutes.parts.items()):
        lowest, highest = _compact(each.minimum), _compact(each.maximum)
        mean = None if each.mean is None else float(each.mean)
        yield Part(series, minute, quality, each.id, lowest, mean, highest, int(each.weight))
    minutes.parts.clear()


def _compact(number: float | None) -> object:
    """SQLite gives a float 8 bytes, and a small integer one or two."""
    return (
        int(number) if isinstance(number, float) and number.is_integer() and abs(number) < 2**31 else to_column(number)
    )


def _insert(database: Connection, table: str, parts: Iterator[Part]) -> None:
    database.executemany(f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?, ?)", parts)


def _part(columns: tuple[Any, ...]) -> Part:
    part = Part._make(columns)
    if not part.makes_sense:
        raise DataError(f"a summary of series {part.series} makes no sense")
    return part


def _place(part: Part) -> tuple[int, int]:
    return part.minute, part.series
