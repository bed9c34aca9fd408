"""Deleting the oldest rows. Age is counted in the bridge's running time, so no wall clock can wipe the record.

All rows draw their ids from one counter, so one id tells where the readings begin, and another where the rest does.
"""

from collections.abc import Callable
from sqlite3 import Connection
from typing import NamedTuple, Self

from bridge.history import places, queries
from bridge.history.disk import BYTES_PER_READING
from bridge.settings.history import HistorySettings

LONGEST_BETWEEN_MILESTONES = 600.0
LONGEST_BETWEEN_SWEEPS = 6 * 3600.0  # a sweep reads every summary
FEWEST_MILESTONES = 20  # within `keep`
LARGEST_STEP = 5000  # rows deleted in one transaction
LARGEST_SHRINK = 100  # pages given back in one transaction
SHARE_CUT_WHEN_FULL = 0.02
SHARE_LEFT_TO_READINGS = 0.03  # of the cap, since the newest have yet to reach the broker


class Size(NamedTuple):
    """In bytes."""

    used: int
    spare: int  # free pages that can be given back
    page: int

    @classmethod
    def of(cls, database: Connection) -> Self:
        query = "SELECT * FROM pragma_page_count, pragma_freelist_count, pragma_page_size, pragma_auto_vacuum"
        pages, free, page, can_shrink = database.execute(query).fetchone()
        return cls((pages - free) * page, free * page if can_shrink else 0, page)


def note_milestone(database: Connection, settings: HistorySettings, running: int, last_id: int) -> None:
    """Now and then, note which rows there were at this running time, in milliseconds."""
    period = min(LONGEST_BETWEEN_MILESTONES, settings.keep / FEWEST_MILESTONES) * 1000
    (latest,) = database.execute("SELECT coalesce(max(running), 0) FROM milestones").fetchone()
    if running - latest > period:
        database.execute("INSERT INTO milestones VALUES (?, ?)", (running, last_id))


def shrink(database: Connection, cap: int) -> bool:
    """Give free pages back, one step towards the cap. False if there was nothing to do."""
    size = Size.of(database)
    excess = min(size.spare, size.used + size.spare - cap)
    if excess > 0:
        database.executescript(f"PRAGMA incremental_vacuum({min(-(-excess // size.page), LARGEST_SHRINK)})")
    return excess > 0


class Pruner:
    def __init__(self, database: Connection, keep: float, summarise: Callable[[], object]) -> None:
        self.pruned_through = 0  # the last reading that has gone
        self.cut: set[str] = set()  # what the cap has taken before its time: readings, summaries
        self._database = database
        self._keep = keep
        self._summarise = summarise
        self._to_sweep: list[int] = []  # series
        self._next_sweep = 0.0

    def step(self, running: int, last_id: int, cap: int, kept_free: int = 0) -> bool:
        """False if there was nothing to do. `kept_free` is room within the cap, so that the file need not grow."""
        if shrink(self._database, cap):
            return True
        swept = queries.progress(self._database).swept
        expired = max(swept, self._expired(running))
        too_large = Size.of(self._database).used > cap - kept_free
        if self._prune_readings(expired, last_id, cap if too_large else None):
            return True
        if self._prune_writes(expired) or self._prune_summaries(swept):
            return True
        if expired > swept and (too_large or running >= self._next_sweep):
            self._begin_sweep(expired, running)
        elif too_large and swept < last_id:
            self.cut.add("summaries")
            self._begin_sweep(swept + 1 + int((last_id - swept) * SHARE_CUT_WHEN_FULL), running)
        else:
            return False
        return True

    def _expired(self, running: int) -> int:
        query = "SELECT id FROM milestones WHERE running <= ? ORDER BY running DESC LIMIT 1"
        found = self._database.execute(query, (running - self._keep * 1000,)).fetchone()
        return int(found[0]) if found else 0

    def _prune_readings(self, through: int, last_id: int, exceeded_cap: int | None) -> bool:
        first = queries.first_reading(self._database)
        if first is None:
            return False
        early = through < first
        if early and exceeded_cap is not None:
            fewest = int(exceeded_cap * SHARE_LEFT_TO_READINGS / BYTES_PER_READING)
            through = min(first + int((last_id - first) * SHARE_CUT_WHEN_FULL), last_id - fewest)
        if through < first:
            return False
        through = min(through, first + LARGEST_STEP)
        if through > queries.progress(self._database).summarised:
            self._summarise()
            return True
        with self._database as database:
            places.forget(database, 0, through)
            database.execute("DELETE FROM readings WHERE id <= ?", (through,))
        self.pruned_through = through
        if early:
            self.cut.add("readings")
        return True

    def _prune_writes(self, through: int) -> bool:
        statement = "DELETE FROM {0} WHERE id IN (SELECT id FROM {0} WHERE id <= ? ORDER BY id LIMIT ?)"
        with self._database as database:
            tables = ("writes", "gaps")
            return any(
                database.execute(statement.format(each), (through, LARGEST_STEP // 3)).rowcount for each in tables
            )

    def _begin_sweep(self, through: int, running: int) -> None:
        with self._database as database:
            database.execute("UPDATE progress SET swept = ?", (through,))
            database.execute("DELETE FROM milestones WHERE id < ?", (through,))
            database.execute("DELETE FROM latest WHERE id <= ?", (through,))
        self._to_sweep = list(queries.all_series(database))
        self._next_sweep = running + min(LONGEST_BETWEEN_SWEEPS, self._keep / FEWEST_MILESTONES) * 1000

    def _prune_summaries(self, through: int) -> bool:
        """Of one series. Under a wrong clock, the oldest may have any minute."""
        if not self._to_sweep:
            return False
        statement = """DELETE FROM summaries WHERE series = ?1 AND id <= ?2 AND minute IN
                       (SELECT minute FROM summaries WHERE series = ?1 AND id <= ?2 LIMIT ?3)"""
        with self._database as database:
            if database.execute(statement, (self._to_sweep[-1], through, LARGEST_STEP)).rowcount < LARGEST_STEP:
                self._to_sweep.pop()
        return True
