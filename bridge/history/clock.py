"""The pauses between a device's readings, and what setting the bridge's clock does to them and to the rows.

Times are in milliseconds. A gap is given as its device, its start and its end.
"""

import logging
from sqlite3 import Connection

from bridge.history import places, queries
from bridge.history.disk import BYTES_PER_READING, Disk
from bridge.history.entries import Resumption
from bridge.history.stored import TIMES
from bridge.history.times import MINUTE, milliseconds

EARLIEST_BELIEVED = 1_577_836_800_000  # 2020
PAUSES_KEPT = 2 * 86_400_000  # longer than the recorder lets rows be moved

# Temporary tables, so that they are rolled back with the rest and end with the run.
_TABLES = """
CREATE TEMP TABLE run (after INTEGER);
CREATE TEMP TABLE pauses (device TEXT, since INTEGER, until INTEGER, tolerated INTEGER, began_in_run INTEGER);
"""
_LAST_READING = """
SELECT * FROM (SELECT id, time FROM readings WHERE id > (SELECT summarised FROM progress) AND NOT logged
               AND series IN (SELECT id FROM series WHERE device = ?1) ORDER BY id DESC LIMIT 1)
UNION ALL SELECT id, time FROM latest WHERE NOT logged AND series IN (SELECT id FROM series WHERE device = ?1)
ORDER BY id DESC LIMIT 1"""
_LAST_SUMMARY = f"""
SELECT max((SELECT max(minute) FROM summaries WHERE summaries.series = series.id AND minute <= ?2 / {MINUTE}))
FROM series WHERE device = ?1"""

log = logging.getLogger("history")


class Run:
    """What has been recorded since the file was opened, all by one clock."""

    def __init__(self, database: Connection, disk: Disk, last_id: int) -> None:
        self._database = database
        self._disk = disk
        database.executescript(f"{_TABLES} INSERT INTO run VALUES ({last_id})")

    @property
    def after(self) -> int:
        """Its rows have higher ids."""
        return int(self._database.execute("SELECT after FROM run").fetchone()[0])

    def note_resumption(self, resumption: Resumption) -> list[tuple[str, int, int]]:
        """The gap that it ends, if any."""
        database, device = self._database, resumption.device
        until, tolerated = milliseconds(resumption.time), resumption.tolerated * 1000
        last = database.execute(_LAST_READING, (device,)).fetchone()
        if not last or not isinstance(last[1], int):
            return []
        began_in_run = last[0] > self.after
        # The last reading may be that of a run whose clock was never set.
        (minute,) = database.execute(_LAST_SUMMARY, (device, until)).fetchone()
        since = last[1] if began_in_run or minute is None else max(last[1], minute * MINUTE)
        if until - since > tolerated or not began_in_run:
            database.execute("DELETE FROM pauses WHERE until < ?", (until - PAUSES_KEPT,))
            database.execute(
                "INSERT INTO pauses VALUES (?, ?, ?, ?, ?)", (device, since, until, tolerated, began_in_run)
            )
        return [(device, since, until)] if until - since > tolerated else []

    def move(self, step: int, last_id: int) -> list[tuple[str, int, int]]:
        """Move the run's rows by a step of the clock, and give its gaps as they now turn out to have been."""
        database, after = self._database, self.after
        if not self._believes(step):
            log.warning("the rows recorded before the clock was set keep their times, since it now seems wrong")
            self._begin_again(last_id)
            return []
        database.execute("DELETE FROM gaps WHERE id > ?", (after,))
        database.execute("UPDATE pauses SET since = since + ?1 * began_in_run, until = until + ?1", (step,))
        gaps = database.execute("SELECT device, since, until FROM pauses WHERE until - since > tolerated").fetchall()
        if (last_id - after) * 2 * BYTES_PER_READING > self._disk.free + self._disk.reserve // 4:
            log.warning("the rows recorded before the clock was set keep their times, since the disk is too full")
            self._begin_again(last_id)
        else:
            self._move_rows(step, after, last_id)
        return gaps

    def _believes(self, step: int) -> bool:
        """Not a step back to before the previous run."""
        query = """SELECT (SELECT time FROM readings WHERE id <= after AND NOT logged ORDER BY id DESC LIMIT 1),
                          (SELECT time FROM readings WHERE id > after AND NOT logged ORDER BY id LIMIT 1) FROM run"""
        previous, first = self._database.execute(query).fetchone()
        if first is None:
            return True
        return first + step in TIMES and (step > 0 or first + step >= max(previous or 0, EARLIEST_BELIEVED))

    def _begin_again(self, last_id: int) -> None:
        self._database.execute("UPDATE run SET after = ?", (last_id,))
        self._database.execute("DELETE FROM pauses")

    def _move_rows(self, step: int, after: int, last_id: int) -> None:
        database = self._database
        kept_after = max(after, (queries.first_reading(database) or last_id + 1) - 1)
        if queries.progress(database).summarised > kept_after:  # they are summarised again
            (earliest,) = database.execute("SELECT min(time) FROM readings WHERE id > ?", (after,)).fetchone()
            forget = "DELETE FROM summaries WHERE series IN (SELECT id FROM series) AND minute >= ? AND id > ?"
            database.execute(forget, (earliest // MINUTE, kept_after))
            database.execute("DELETE FROM latest WHERE id > ?", (kept_after,))
            database.execute("UPDATE progress SET summarised = ?", (kept_after,))
        places.forget(database, after, last_id)
        database.execute("UPDATE readings SET time = time + ? WHERE id > ? AND NOT logged", (step, after))
        database.execute("UPDATE writes SET time = time + ? WHERE id > ?", (step, after))
        places.note(database, after, last_id)
