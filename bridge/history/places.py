"""Where the readings of each minute are: a coarse index by time, which most batches leave as it is.

A place is a minute and a block of ids that holds readings of it. A minute that comes again, from an instrument's log
or after the clock was set, simply gets further places.
"""

from sqlite3 import Connection

from bridge.history import schema
from bridge.history.times import MINUTE

BLOCK = 256

_IN_PLACE = f"id BETWEEN block * {BLOCK} AND block * {BLOCK} + {BLOCK - 1} AND time / {MINUTE} = minute"
PLACED_READINGS = f"places CROSS JOIN readings ON {_IN_PLACE}"
"""To select from, with a condition on `minute`."""


def note(database: Connection, after: int, through: int) -> None:
    """Place the readings in a range of ids. Doing so again does no harm."""
    statement = (
        f"INSERT OR IGNORE INTO places SELECT time / {MINUTE}, id / {BLOCK} FROM readings WHERE id > ? AND id <= ?"
    )
    database.execute(statement, (after, through))


def forget(database: Connection, after: int, through: int) -> None:
    """Before the readings in a range of ids go or move: drop the places that hold no others."""
    statement = f"""DELETE FROM places WHERE minute IN (SELECT time / {MINUTE} FROM readings WHERE id > ?1 AND id <= ?2)
                    AND NOT EXISTS (SELECT 1 FROM readings WHERE {_IN_PLACE} AND (+id <= ?1 OR +id > ?2))"""
    database.execute(statement, (after, through))


def stand_in(database: Connection) -> None:
    """Give a reader the places that a conversion has yet to make. The file is not changed."""
    for (last_id,) in database.execute("SELECT last_id FROM state, progress WHERE summarised < converting").fetchall():
        database.execute(f"CREATE TEMP TABLE IF NOT EXISTS places {schema.ADDED_IN_FORMAT_2['places']}")
        note(database, 0, last_id)
