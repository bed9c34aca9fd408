"""The file: opening it to record or to read, and setting it aside."""

import fcntl
import itertools
import os
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from bridge.history import places, schema
from bridge.history.errors import Damaged, Unusable, explained

LOCK_WAIT = 2.0
LARGEST_CHECKED_WHOLE = 10_000_000  # damage in a larger file shows when that part is used
LARGEST_IDLE_JOURNAL = 2_000_000
USUAL_JOURNAL = 1_700_000  # at this size it is merged into the file


class File:
    """The history, open for recording. Only one bridge at a time can have it so."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with ExitStack() as parts:
            # The descriptor is closed last, since closing it drops SQLite's locks as well.
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOCTTY, 0o644)
            parts.callback(os.close, descriptor)
            self._opened = os.fstat(descriptor)
            if not stat.S_ISREG(self._opened.st_mode):
                raise Unusable(f"cannot use {path}: it is not a regular file")
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.database = parts.enter_context(closing(sqlite3.connect(path, timeout=LOCK_WAIT)))
            # Debian's SQLite would write zeros over every page that is freed.
            self.database.executescript("PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY")
            self._parts = parts.pop_all()

    def prepare(self) -> None:
        """Check the file, or lay out a new one. Writes nothing to a file that is not a history of a known format."""
        version = _checked_format(self.database, self._path)
        if not version:
            schema.create(self.database)
        self.database.executescript(
            f"PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = {LARGEST_IDLE_JOURNAL}"
        )
        if version == 1:
            schema.upgrade(self.database)

    def prepare_without_journal(self) -> None:
        """For a disk with no room for one. A power cut during a commit can then damage the file."""
        self.database.execute("PRAGMA locking_mode = EXCLUSIVE")
        version = _checked_format(self.database, self._path)
        self.database.executescript("PRAGMA journal_mode = MEMORY; PRAGMA cache_spill = OFF")
        if version == 1:
            schema.upgrade(self.database)

    def fit_journal(self, room: int) -> None:
        """Have it merged sooner where room is short: merging may need as much again, and so may the next commit."""
        (page_size,) = self.database.execute("PRAGMA page_size").fetchone()
        pages = max(1, min(USUAL_JOURNAL, room // 3) // page_size)
        self.database.execute(f"PRAGMA wal_autocheckpoint = {pages}").fetchall()

    def merge_journal(self, *, emptied: bool = False) -> None:
        mode = "TRUNCATE" if emptied else "RESTART"
        _, frames, merged = self.database.execute(f"PRAGMA wal_checkpoint({mode})").fetchone()
        if merged < frames:
            raise sqlite3.OperationalError("another program is reading it")

    @property
    def in_place(self) -> bool:
        """False once it has been deleted or moved, or its disk has gone."""
        try:
            return os.path.samestat(self._opened, self._path.stat())
        except OSError:
            return False

    def set_aside(self) -> Path:
        """Rename it, with its journal. That comes before `close`, which would merge the two."""
        names = (Path(f"{self._path.resolve()}.damaged-{number}") for number in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        for part, target in zip(parts_of(self._path), parts_of(aside), strict=True):
            if part.exists():
                part.rename(target)
        return aside

    def close(self) -> None:
        self._parts.close()


def parts_of(path: Path) -> list[Path]:
    """The file itself, then those that SQLite may keep beside it."""
    return [Path(os.path.realpath(path) + suffix) for suffix in ("", "-wal", "-shm", "-journal")]


def size_on_disk(path: Path) -> int:
    return sum(part.stat().st_size for part in parts_of(path) if part.is_file())


@contextmanager
def connected_to_read(path: Path) -> Iterator[sqlite3.Connection]:
    """Whatever the file holds."""
    with explained(path):
        path.open("rb").close()  # the system names the cause, and SQLite does not
        target, journal, *_ = parts_of(path)
        # Sharing takes a journal. A user who cannot make one, and finds none, knows that no bridge has the file open.
        can_make_one = all(os.access(each, os.W_OK) for each in (target, target.parent)) and os.statvfs(target).f_bavail
        address = f"{target.as_uri()}?{'mode=rw' if journal.exists() or can_make_one else 'immutable=1'}"
        with closing(sqlite3.connect(address, uri=True, timeout=LOCK_WAIT)) as database:
            yield database


@contextmanager
def opened_to_read(path: Path) -> Iterator[sqlite3.Connection]:
    """The history as it is now, also while a bridge records to it or converts it."""
    with connected_to_read(path) as database:
        database.execute("BEGIN")
        version = _checked_format(database, path)
        if not version:
            raise Unusable(f"nothing has been recorded to {path} yet")
        if version == 1:
            schema.stand_in(database)
        places.stand_in(database)
        yield database


def _checked_format(database: sqlite3.Connection, path: Path) -> int:
    version = schema.format_of(database, path)
    if version and path.stat().st_size <= LARGEST_CHECKED_WHOLE:
        (finding,) = database.execute("PRAGMA quick_check(1)").fetchone()
        if finding != "ok":
            raise Damaged(f"{path} is damaged: {finding.splitlines()[-1]}")
    return version
