"""Reading the readings, writes and gaps."""

from collections.abc import Iterator
from sqlite3 import Connection, DataError
from typing import NamedTuple

from bridge.devices import WriteRecord
from bridge.history.entries import Gap, Row, Series
from bridge.history.places import PLACED_READINGS
from bridge.history.stored import TIMES, to_row, to_write
from bridge.history.times import MINUTE, milliseconds

PLACES_PER_PAGE = 2000  # so that looking for a device with few readings does not hold up the next batch

# The sign keeps SQLite from building an index on `series`.
_BY_TIME = f"""SELECT readings.* FROM {PLACED_READINGS}
    WHERE minute >= ?1 / {MINUTE} AND minute < ?2 AND (time > ?1 OR (time = ?1 AND id > ?3))
    AND (?4 IS NULL OR +series IN (SELECT id FROM series WHERE device = ?4)) ORDER BY minute, time, id LIMIT ?5"""
_LAST_MINUTE = TIMES.stop // MINUTE


class Progress(NamedTuple):
    """How far the work behind the recording has come, in ids."""

    summarised: int
    converting: int  # the last id of format 1; those between the two are not placed either
    swept: int  # up to here, nothing is kept

    @property
    def is_converting(self) -> bool:
        return self.summarised < self.converting


class Reach(NamedTuple):
    """The times of the oldest reading and summary, if there are any."""

    readings: float | None = None
    summaries: float | None = None


def all_series(database: Connection) -> dict[int, Series]:
    return {key: Series(*rest) for key, *rest in database.execute("SELECT id, device, point, kind, unit FROM series")}


def open_gaps(database: Connection) -> list[Gap]:
    query = """SELECT gaps.id, device, since / 1000.0, until / 1000.0, doubts.id > gaps.id
               FROM gaps LEFT JOIN doubts USING (device)"""
    return [Gap(key, name, since, until, bool(doubt)) for key, name, since, until, doubt in database.execute(query)]


def progress(database: Connection) -> Progress:
    if found := database.execute("SELECT * FROM progress").fetchone():
        return Progress(*found)
    raise DataError("its progress is missing")


def last_id(database: Connection) -> int:
    return int(database.execute("SELECT last_id FROM state").fetchone()[0])


def first_reading(database: Connection) -> int | None:
    found: int | None = database.execute("SELECT min(id) FROM readings").fetchone()[0]
    return found


def reach(database: Connection) -> Reach:
    query = """SELECT (SELECT time / 1000.0 FROM readings ORDER BY id LIMIT 1),
               min((SELECT min(minute) FROM summaries WHERE summaries.series = series.id)) * 60.0 FROM series"""
    readings, summaries = database.execute(query).fetchone()
    if readings is None:
        return Reach(None, summaries)
    unsaved = readings // 60 * 60
    return Reach(readings, unsaved if summaries is None else min(summaries, unsaved))


def unsent(database: Connection, after: int, through: int, missed_through: int) -> list[Row]:
    """Of the ids in a range, those up to `missed_through` and those from an instrument's log."""
    series = all_series(database)
    query = "SELECT * FROM readings WHERE id > ? AND id <= ? AND (id <= ? OR logged) ORDER BY id"
    return [to_row(series, found) for found in database.execute(query, (after, through, missed_through))]


def by_time(database: Connection, device: str | None, since: float) -> Iterator[Row]:
    """Oldest first."""
    series = all_series(database)
    for found in database.execute(_BY_TIME, (milliseconds(since), _LAST_MINUTE, 0, device, -1)):
        yield to_row(series, found)


def page_by_time(
    database: Connection, device: str, since: float, after_id: int, count: int
) -> tuple[list[Row], float | None]:
    """Of the rows at exactly `since`, only those past `after_id`. Also gives the time at which it stopped looking."""
    series, start = all_series(database), milliseconds(since)
    query = "SELECT minute FROM places WHERE minute > ? ORDER BY minute LIMIT 1 OFFSET ?"
    horizon = database.execute(query, (start // MINUTE, PLACES_PER_PAGE)).fetchone()
    found = database.execute(_BY_TIME, (start, horizon[0] if horizon else _LAST_MINUTE, after_id, device, count))
    return [to_row(series, each) for each in found], horizon[0] * 60 if horizon else None


def writes(database: Connection, device: str | None, since: float) -> Iterator[WriteRecord]:
    """In the order in which they were made."""
    query = "SELECT * FROM writes WHERE time >= ?1 AND (?2 IS NULL OR device = ?2) ORDER BY id"
    for columns in database.execute(query, (milliseconds(since), device)):
        yield to_write(columns)


def device_names(database: Connection) -> list[str]:
    return [name for (name,) in database.execute("SELECT device FROM series UNION SELECT device FROM writes")]
