"""Getting back to recording after the file was moved or damaged, or its disk ran full."""

import logging
import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from bridge.history import queries, summarising
from bridge.history.disk import Disk
from bridge.history.errors import Damaged, explained
from bridge.history.file import File, parts_of, size_on_disk
from bridge.history.journal import merge_by_hand
from bridge.history.pruning import Pruner, Size, shrink
from bridge.history.salvage import salvage
from bridge.history.summaries import Intervals
from bridge.settings.history import HistorySettings

log = logging.getLogger("history")


def close(file: File, path: Path) -> None:
    """A file that was moved has left its journal behind, with the newest rows."""
    with closing(file):
        if not file.in_place:
            try:
                file.merge_journal(emptied=True)
            except sqlite3.DatabaseError as error:
                log.error("the newest rows could not follow %s to its new place: %s", path, error)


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
        _draft(path).rename(path.resolve())
    log.error("%s, and a new file is started with the %d readings that could be carried over", outcome, count)
    return outcome


def open_file(path: Path) -> File:
    """Also after a kill in the middle of `replace_damaged`."""
    if os.path.exists(_draft(path)) and not os.path.exists(path):
        _draft(path).rename(path.resolve())
    file = File(path)
    with suppress(OSError):  # only now is it certain that no other bridge is making it
        _draft(path).unlink()
    return file


def must_make_room(file: File | None, settings: HistorySettings) -> bool:
    """After a full disk. Not if the journal can be used again, nor if others have filled it: then the rows wait."""
    with explained(settings.path):
        disk = Disk(settings.path)
        with suppress(sqlite3.DatabaseError, OSError):
            if file:
                file.merge_journal()
                if parts_of(settings.path)[1].stat().st_size >= disk.working_room:
                    return False
        to_blame = disk.filled_by_history or size_on_disk(settings.path) > settings.max_size
        return to_blame and disk.free < disk.reserve


def make_room(settings: HistorySettings, intervals: Intervals, *, patient: bool) -> None:
    """On a disk with no room for the journal that deleting needs. Free pages go for the reserve, rows for a journal."""
    path = settings.path
    with explained(path):
        merge_by_hand(path)
        disk, size = Disk(path), size_on_disk(path)
        all_room, smallest = size + disk.free, size - size // 3
        with closing(File(path)) as file:
            file.prepare_without_journal()
            database = file.database
            while shrink(database, max(smallest, all_room - disk.reserve)):
                pass
            converting = patient and queries.progress(database).is_converting
            if not converting or Size.of(database).used > settings.max_size:
                _cut(database, settings, intervals, max(smallest, all_room - 2 * disk.working_room))
        if size_on_disk(path) < size:
            log.warning("the disk was full, so %s has been cut to %d bytes", path, size_on_disk(path))


def _cut(database: sqlite3.Connection, settings: HistorySettings, intervals: Intervals, cap: int) -> None:
    last_id = queries.last_id(database)
    pruner = Pruner(database, settings.keep, lambda: summarising.save(database, intervals, last_id, 0))
    while pruner.step(0, last_id, cap):
        pass


def _draft(path: Path) -> Path:
    return Path(f"{path.resolve()}.mending")
