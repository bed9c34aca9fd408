"""Where the readings of each minute are: a coarse index by time, of which a batch rewrites one page.

A place is a minute and the range of ids that holds its readings, within one block of ids. So a minute that comes
again, from an instrument's log or after the clock was set, gets further places, and none is long.
"""

from sqlite3 import Connection

from bridge.history import schema
from bridge.history.times import MINUTE

BLOCK = 1024
IDS_PER_STEP = 50_000  # SQLite sorts what one step takes

PLACED_READINGS = f"places CROSS JOIN readings ON id BETWEEN first AND last AND time / {MINUTE} = minute"
"""To select from, with a condition on `minute`."""


def note(database: Connection, after: int, through: int) -> None:
    """Place the readings in a range of ids. Doing so again does no harm."""
    statement = f"""INSERT INTO places SELECT time / {MINUTE}, id / {BLOCK}, min(id), max(id) FROM readings
                    WHERE id > ? AND id <= ? GROUP BY 1, 2 ON CONFLICT (minute, block)
                    DO UPDATE SET first = min(first, excluded.first), last = max(last, excluded.last)"""
    following = "SELECT min(id) - 1 FROM readings WHERE id > ? AND id <= ?"
    while (start := database.execute(following, (after, through)).fetchone()[0]) is not None:
        after = min(through, start + IDS_PER_STEP)
        database.execute(statement, (start, after))


def forget(database: Connection, after: int, through: int) -> None:
    """Before the readings in a range of ids go or move: drop the places that hold no others."""
    statement = f"""DELETE FROM places WHERE first > ?1 AND last <= ?2
                    AND minute IN (SELECT time / {MINUTE} FROM readings WHERE id > ?1 AND id <= ?2)"""
    database.execute(statement, (after, through))


def stand_in(database: Connection) -> None:
    """Give a reader the places that a conversion has yet to make. The file is not changed."""
    for summarised, converting in database.execute("SELECT summarised, converting FROM progress").fetchall():
        if summarised < converting:
            database.execute(f"CREATE TEMP TABLE IF NOT EXISTS places {schema.ADDED_IN_FORMAT_2['places']}")
            (last,) = database.execute("SELECT last_id FROM state").fetchone()
            note(database, 0, last)
