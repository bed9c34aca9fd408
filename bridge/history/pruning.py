"""Deleting the oldest rows. Age is counted in the bridge's running time, so no wall clock can wipe the record.

Readings, writes and gaps draw their ids from one counter, so one id tells where the record begins.
"""

from sqlite3 import Connection

from bridge.settings.history import HistorySettings

LONGEST_BETWEEN_MILESTONES = 600.0
FEWEST_MILESTONES = 20  # within `keep`
LARGEST_STEP = 5000  # rows deleted, or pages given back, in one transaction
SHARE_CUT_WHEN_FULL = 0.02
_TABLES = ("readings", "writes", "gaps", "milestones")


def note_milestone(database: Connection, settings: HistorySettings, running: int, last_id: int) -> None:
    """Now and then, note which rows there were at this running time, in milliseconds."""
    period = min(LONGEST_BETWEEN_MILESTONES, settings.keep / FEWEST_MILESTONES) * 1000
    (latest,) = database.execute("SELECT coalesce(max(running), 0) FROM milestones").fetchone()
    if running - latest > period:
        database.execute("INSERT INTO milestones VALUES (?, ?)", (running, last_id))


def prune(database: Connection, settings: HistorySettings, running: int, last_id: int) -> int | None:
    """Take one step, and return the id through which rows are now gone. None if there was nothing to do."""
    firsts = (database.execute(f"SELECT min(id) FROM {table}").fetchone()[0] for table in ("readings", "writes"))
    first = min((each for each in firsts if each is not None), default=last_id + 1)
    pages, free, page_size = database.execute(
        "SELECT * FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    ).fetchone()
    excess = pages - settings.max_size // page_size
    if excess > 0 and free:
        database.executescript(f"PRAGMA incremental_vacuum({min(excess, LARGEST_STEP)})")
        return 0
    through = _expired(database, running - settings.keep * 1000)
    if excess > 0:
        through = max(through, min(last_id, first + int((last_id - first) * SHARE_CUT_WHEN_FULL)))
    if through < first:
        return None
    through = min(through, first + LARGEST_STEP)
    with database:
        for table in _TABLES:
            database.execute(f"DELETE FROM {table} WHERE id <= ?", (through,))
    return through


def _expired(database: Connection, running: float) -> int:
    query = "SELECT id FROM milestones WHERE running <= ? ORDER BY running DESC LIMIT 1"
    found = database.execute(query, (running,)).fetchone()
    return int(found[0]) if found else 0
