"""The tables. Format 2 leaves those of format 1 as they were, so that converting a file moves no row."""

from pathlib import Path
from sqlite3 import Connection

from bridge.history.errors import Unusable

APPLICATION_ID = int.from_bytes(b"PtBr")
FORMAT = 2

# A batch rewrites a few pages whole, so small pages spare the card.
_FORMAT_1 = f"""
PRAGMA page_size = 1024;
PRAGMA auto_vacuum = INCREMENTAL;
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
CREATE TABLE series (id INTEGER PRIMARY KEY, device TEXT NOT NULL, point TEXT NOT NULL, kind TEXT NOT NULL, unit TEXT);
CREATE TABLE readings (
    id INTEGER PRIMARY KEY, series INTEGER NOT NULL, time INTEGER NOT NULL, value, quality INTEGER NOT NULL,
    logged INTEGER NOT NULL
);
CREATE TABLE writes (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, device TEXT NOT NULL, point TEXT NOT NULL, old TEXT, new TEXT,
    origin TEXT NOT NULL, outcome TEXT NOT NULL, count INTEGER NOT NULL
);
CREATE TABLE gaps (id INTEGER PRIMARY KEY, device TEXT NOT NULL, since INTEGER NOT NULL, until INTEGER NOT NULL);
CREATE TABLE milestones (running INTEGER PRIMARY KEY, id INTEGER NOT NULL);
CREATE TABLE state (last_id INTEGER NOT NULL, delivered INTEGER NOT NULL, running INTEGER NOT NULL);
INSERT INTO state VALUES (0, 0, 0);
"""
ADDED_IN_FORMAT_2 = {
    "summaries": """(
    series INTEGER, minute INTEGER, quality INTEGER, id INTEGER, minimum, mean REAL, maximum, weight INTEGER NOT NULL,
    PRIMARY KEY (series, minute, quality, id)
) WITHOUT ROWID""",
    "latest": """(
    id INTEGER PRIMARY KEY, series INTEGER NOT NULL, time INTEGER NOT NULL, value, quality INTEGER NOT NULL,
    logged INTEGER NOT NULL
)""",
    "places": "(minute INTEGER, block INTEGER, PRIMARY KEY (minute, block)) WITHOUT ROWID",
    "doubts": "(device TEXT PRIMARY KEY, id INTEGER NOT NULL) WITHOUT ROWID",
    "progress": "(summarised INTEGER NOT NULL, converting INTEGER NOT NULL, swept INTEGER NOT NULL)",
}
_NOTHING_SUMMARISED = "INSERT INTO progress SELECT 0, last_id, 0 FROM state"
_FORMAT_2 = f"""
{"".join(f"CREATE TABLE {name} {columns};" for name, columns in ADDED_IN_FORMAT_2.items())}
{_NOTHING_SUMMARISED};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


def format_of(database: Connection, path: Path) -> int:
    """0 for an empty file. Raises for any other that is not a history of a known format."""
    owner, version, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (owner or version or tables):
        return 0
    if owner != APPLICATION_ID:
        raise Unusable(f"{path} is another program's database, and is left as it is; choose another history.path")
    if not 1 <= version <= FORMAT:
        raise Unusable(f"{path} has format {version}, and is left as it is; this release knows formats 1 to {FORMAT}")
    return int(version)


def create(database: Connection) -> None:
    database.executescript(_FORMAT_1 + _FORMAT_2)


def upgrade(database: Connection) -> None:
    """Begin converting a file of format 1. Summarising does the rest, in the room that the index leaves."""
    database.executescript(f"BEGIN; DROP INDEX IF EXISTS readings_by_time; {_FORMAT_2}")


def stand_in(database: Connection) -> None:
    """Let a reader see a file of format 1 as one whose conversion has just begun. The file is not changed."""
    for name, columns in ADDED_IN_FORMAT_2.items():
        database.execute(f"CREATE TEMP TABLE {name} {columns}")
    database.execute(_NOTHING_SUMMARISED)
