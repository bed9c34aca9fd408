"""Getting back to recording after the file was moved or damaged, or its disk ran full."""

import logging
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from bridge.history import pruning, queries, summarising
from bridge.history.disk import Disk
from bridge.history.errors import Damaged, explained
from bridge.history.file import File, parts_of, size_on_disk
from bridge.history.salvage import salvage
from bridge.history.summaries import Intervals
from bridge.settings.history import HistorySettings

SMALLEST_JOURNAL = 400_000  # holds the largest batch

log = logging.getLogger("history")


def close(file: File, path: Path) -> None:
    """A file that was moved has left its journal behind, with the newest rows."""
    with closing(file):
        if not file.in_place:
            try:
                file.merge_journal(emptied=True)
            except sqlite3.DatabaseError as error:
                log.error("the newest rows could not follow %s: %s", path, error)


def replace_damaged(file: File, path: Path, damage: Damaged) -> str:
    """Close it, set it aside and put what can be read in its place. Returns what the user is told."""
    with explained(path):
        with closing(file):
            try:
                count = salvage(file.database, _draft(path), Disk(path).free // 2)
            except BaseException:
                _draft(path).unlink(missing_ok=True)
                raise
            outcome = f"{damage}; it is set aside as {file.set_aside()}"
        finish_replacing(path)
    log.error("%s, and a new file is started with the %d readings that could be carried over", outcome, count)
    return outcome


def finish_replacing(path: Path) -> None:
    """Also after a kill between the two renames."""
    if _draft(path).exists() and not path.exists():
        _draft(path).rename(path.resolve())


def reuse_journal(file: File) -> bool:
    """On a full disk, the room that the journal has is all there is. False if that is not enough."""
    with suppress(sqlite3.DatabaseError, OSError):
        file.merge_journal()
        return file.journal_size >= SMALLEST_JOURNAL
    return False


def must_make_room(settings: HistorySettings) -> bool:
    """Where others have filled the disk, the rows wait, and nothing is risked."""
    with explained(settings.path):
        disk = Disk(settings.path)
        to_blame = disk.filled_by_history or size_on_disk(settings.path) > settings.max_size
        return to_blame and disk.free < disk.reserve


def make_room(settings: HistorySettings, intervals: Intervals) -> None:
    """Win the reserve back on a disk that has no room for the journal that deleting needs."""
    path = settings.path
    with explained(path), closing(File(path)) as file:
        file.prepare_without_journal()
        database, disk, size = file.database, Disk(path), parts_of(path)[0].stat().st_size
        cap = max(size + disk.free - disk.reserve, size - size // 3)
        (last_id,) = database.execute("SELECT last_id FROM state").fetchone()
        pruner = pruning.Pruner(database, settings.keep, lambda: summarising.save(database, intervals, last_id, 0))
        progress = queries.progress(database)
        converting = progress.summarised < progress.converting
        while pruning.shrink(database, cap) or (not converting and pruner.step(0, last_id, cap)):
            pass
    if size_on_disk(path) < size:
        log.warning("the disk was full, so %s has been cut to %d bytes", path, size_on_disk(path))


def _draft(path: Path) -> Path:
    return Path(f"{path.resolve()}.mending")
