"""Copying what can still be read of a damaged file into a new one."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from sqlite3 import Connection, DatabaseError, DataError, connect
from typing import Any, TypeAlias

from bridge.history import places, schema
from bridge.history.disk import BYTES_PER_READING
from bridge.history.errors import is_damage
from bridge.history.stored import Stored, to_write
from bridge.history.summarising import Part

ROWS_PER_STEP = 5000
PROBES = 32  # where so many places in a short range cannot be read, the range is given up
RANGES = 256  # a range is short if it is so small a part of the whole, or has no more than a probe for each page
ROWS_PER_PAGE = 32
LAST_MINUTE = 2**27  # in 2225
LAST_SERIES = 2**16

Columns: TypeAlias = tuple[Any, ...]

_UNNAMED_SERIES = """INSERT INTO series SELECT DISTINCT series, 'unknown', 'series_' || series, 'unknown', NULL
                     FROM readings WHERE series NOT IN (SELECT id FROM series)"""
_SUMMARISE_AGAIN = """DELETE FROM summaries WHERE id >= (SELECT min(id) FROM readings); DELETE FROM latest;"""


def salvage(damaged: Connection, target: Path, room: int | None = None) -> int:
    """Returns the count of readings copied. Where the `room` in bytes is short, the oldest are left out."""
    target.unlink(missing_ok=True)
    with closing(connect(target)) as new:
        schema.create(new)
        new.executescript("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF")
        copy = _Copy(damaged, new, room)
        count = copy.all_tables()
        new.executescript(f"PRAGMA synchronous = FULL; PRAGMA user_version = {schema.FORMAT}")  # which syncs it all
    return count


class _Copy:
    def __init__(self, damaged: Connection, new: Connection, room: int | None) -> None:
        self._damaged = damaged
        self._new = new
        self._room = room
        self._read("PRAGMA writable_schema = ON")  # or SQLite reads nothing of a file that is cut short
        self._tables = {name for (name,) in self._read("SELECT name FROM sqlite_master") or ()}

    def all_tables(self) -> int:
        new = self._new
        self._table("series", "id", LAST_SERIES, lambda row: all(isinstance(each, str) for each in row[1:4]))
        milestones = self._read("SELECT * FROM milestones") or ()
        self._insert("milestones", filter(_all_integers, milestones))
        self._insert("doubts", self._read("SELECT * FROM doubts") or ())
        state = next(filter(_all_integers, self._read("SELECT * FROM state") or ()), None)
        highest = state[0] if state else self._highest_id()
        self._table("gaps", "id", highest, lambda row: _all_integers(row[2:]))
        self._table("writes", "id", highest, _is_write)
        for (key,) in new.execute("SELECT id FROM series").fetchall():
            self._table("summaries", f"series = {key} AND minute", LAST_MINUTE, lambda row: Part(*row).makes_sense)
        lowest = 0 if self._room is None else max(0, highest - self._room_left() // BYTES_PER_READING)
        count = self._table("readings", "id", highest, _is_reading, lowest)
        self._table("latest", "id", highest, _is_reading)
        new.execute(_UNNAMED_SERIES)
        new.execute("DELETE FROM latest WHERE series NOT IN (SELECT id FROM series)")
        places.note(new, 0, highest)
        self._restore_state(state)
        new.commit()
        return count

    def _restore_state(self, state: Columns | None) -> None:
        new = self._new
        lasts = " UNION ALL ".join(f"SELECT max(id) AS id FROM {table}" for table in ("readings", "writes", "gaps"))
        guess = f"SELECT coalesce(max(id), 0), 0, (SELECT coalesce(max(running), 0) FROM milestones) FROM ({lasts})"
        new.execute(
            "UPDATE state SET (last_id, delivered, running) = (?, ?, ?)", state or new.execute(guess).fetchone()
        )
        if progress := next(filter(_all_integers, self._read("SELECT summarised, swept FROM progress") or ()), None):
            new.execute("UPDATE progress SET (summarised, swept) = (?, ?)", progress)
        else:
            new.executescript(_SUMMARISE_AGAIN)

    def _highest_id(self) -> int:
        found = (self._read(f"SELECT max(id) FROM {table}") for table in ("readings", "writes", "gaps"))
        return max((rows[0][0] or 0) if rows else 2**32 for rows in found) if self._tables else 0

    def _room_left(self) -> int:
        (size,) = self._new.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").fetchone()
        return 2**62 if self._room is None else max(0, self._room - int(size))

    def _table(self, table: str, key: str, highest: int, is_sound: Callable[[Columns], bool], lowest: int = 0) -> int:
        count = 0
        if table in self._tables:
            for rows in self._readable(table, key, lowest, highest, max(PROBES * ROWS_PER_PAGE, highest // RANGES)):
                if not self._room_left():
                    break
                count += self._insert(table, filter(is_sound, self._untorn(table, key, rows)))
        return count

    def _readable(self, table: str, key: str, low: int, high: int, short: int) -> Iterator[list[Columns]]:
        """The rows whose key is in a range, each with that key last. A range that cannot be read is halved."""
        column = key.split()[-1]
        one = f"SELECT *, {column} FROM {table} WHERE {key} = ?"
        many = f"SELECT *, {column} FROM {table} WHERE {key} BETWEEN ? AND ? ORDER BY {column} LIMIT {ROWS_PER_STEP}"
        while low < high:
            rows = self._read(many, low, high)
            if rows is None:
                probes = (low + (high - low) * probe // PROBES for probe in range(PROBES + 1))
                if high - low <= short and all(self._read(one, each) is None for each in probes):
                    return
                yield from self._readable(table, key, low, middle := (low + high) // 2, short)
                low = middle + 1
                continue
            yield rows
            if len(rows) < ROWS_PER_STEP:
                return
            last = rows[-1][-1]
            low = max(low + 1, last if isinstance(last, int) else 0)  # once more, since summaries can share it
        if low == high:  # a range would also look at the next row
            yield self._read(one, low) or []

    def _untorn(self, table: str, key: str, rows: list[Columns]) -> Iterator[Columns]:
        """Where part of a page is zeros, its rows read as empty, and the next may have lost half of its value."""
        query = f"SELECT * FROM {table} WHERE {key} < ? ORDER BY {key.split()[-1]} DESC LIMIT 1"
        first = self._read(query, rows[0][-1]) if rows else None
        for before, row in zip([first[0] if first else None, *rows], rows, strict=False):
            if before is None or any(before):
                yield row[:-1]

    def _read(self, query: str, *parameters: int) -> list[Columns] | None:
        try:
            return self._damaged.execute(query, parameters).fetchall()
        except DatabaseError as error:
            if not is_damage(error):
                raise
            return None

    def _insert(self, table: str, rows: Iterable[Columns]) -> int:
        marks = ", ".join("?" for _ in self._new.execute(f"PRAGMA table_info({table})"))
        return self._new.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows).rowcount


def _all_integers(row: Columns) -> bool:
    return all(isinstance(each, int) for each in row)


def _is_reading(row: Columns) -> bool:
    return Stored._make(row).makes_sense and isinstance(row[1], int)


def _is_write(row: Columns) -> bool:
    with suppress(DataError):
        return bool(to_write(row))
    return False
