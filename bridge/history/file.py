"""The file: its format, opening it, and setting it aside."""

import fcntl
import itertools
import os
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from bridge.contract import BridgeError

APPLICATION_ID = int.from_bytes(b"PtBr")
FORMAT = 1
LOCK_WAIT = 2.0
LARGEST_CHECKED_WHOLE = 10_000_000  # damage in a larger file shows when that part is used
LARGEST_IDLE_JOURNAL = 2_000_000

# A batch rewrites an index page for each series in it, so small pages spare the card.
_SCHEMA = f"""
PRAGMA page_size = 1024;
PRAGMA auto_vacuum = INCREMENTAL;
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE series (id INTEGER PRIMARY KEY, device TEXT NOT NULL, point TEXT NOT NULL, kind TEXT NOT NULL, unit TEXT);
CREATE TABLE readings (
    id INTEGER PRIMARY KEY, series INTEGER NOT NULL, time INTEGER NOT NULL, value, quality INTEGER NOT NULL,
    logged INTEGER NOT NULL
);
CREATE INDEX readings_by_time ON readings (series, time);
CREATE TABLE writes (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, device TEXT NOT NULL, point TEXT NOT NULL, old TEXT, new TEXT,
    origin TEXT NOT NULL, outcome TEXT NOT NULL, count INTEGER NOT NULL
);
CREATE TABLE gaps (id INTEGER PRIMARY KEY, device TEXT NOT NULL, since INTEGER NOT NULL, until INTEGER NOT NULL);
CREATE TABLE milestones (running INTEGER PRIMARY KEY, id INTEGER NOT NULL);
CREATE TABLE state (last_id INTEGER NOT NULL, delivered INTEGER NOT NULL, running INTEGER NOT NULL);
INSERT INTO state VALUES (0, 0, 0);
COMMIT;
"""


class Unusable(BridgeError):
    """The history cannot be read or written just now."""


class Damaged(Unusable):
    """The file will never be usable again."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns what SQLite and the system raise into `Unusable`."""
    try:
        yield
    except OSError as error:
        raise Unusable(f"cannot use {path}: {_reason(path, error)}") from error
    except sqlite3.DatabaseError as error:
        if _is_damage(error):
            raise Damaged(f"{path} is damaged: {error}") from error
        raise Unusable(f"cannot use {path}: {error}") from error


def _reason(path: Path, error: OSError) -> str:
    if isinstance(error, BlockingIOError):
        return "another bridge is recording to it"
    if isinstance(error, FileNotFoundError) and not os.path.isdir(path.parent):
        return "its folder does not exist"
    return error.strerror or str(error)


def _is_damage(error: sqlite3.DatabaseError) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    broken = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CONSTRAINT)
    signs = ("no such", "unsupported file format", "Could not decode")  # these have no code of their own
    return code in broken or isinstance(error, sqlite3.DataError) or str(error).startswith(signs)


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
            self._parts = parts.pop_all()

    def prepare(self) -> None:
        """Check the file, or lay out a new one. Writes nothing to a file that is not a history of this format."""
        if not _holds_history(self.database, self._path):
            self.database.executescript(_SCHEMA)
        elif self._opened.st_size <= LARGEST_CHECKED_WHOLE:
            (finding,) = self.database.execute("PRAGMA quick_check(1)").fetchone()
            if finding != "ok":
                raise Damaged(f"{self._path} is damaged: {finding.splitlines()[-1]}")
        self.database.executescript(
            f"PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = {LARGEST_IDLE_JOURNAL}"
        )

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
def opened_to_read(path: Path) -> Iterator[sqlite3.Connection]:
    """The file as it is now, also while a bridge records to it."""
    with explained(path):
        path.open("rb").close()  # the system names the cause, and SQLite does not
        target, journal, *_ = parts_of(path)
        # Sharing takes a journal. A user who cannot make one, and finds none, knows that no bridge has the file open.
        shared = journal.exists() or all(os.access(each, os.W_OK) for each in (target, target.parent))
        address = f"{target.as_uri()}?{'mode=rw' if shared else 'immutable=1'}"
        with closing(sqlite3.connect(address, uri=True, timeout=LOCK_WAIT)) as database:
            database.execute("BEGIN")
            if not _holds_history(database, path):
                raise Unusable(f"nothing has been recorded to {path} yet")
            yield database


def _holds_history(database: sqlite3.Connection, path: Path) -> bool:
    """False for an empty file. Raises for any other that is not a history of this format."""
    owner, version, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (owner or version or tables):
        return False
    if owner != APPLICATION_ID:
        raise Unusable(f"{path} is another program's database, and is left as it is; choose another history.path")
    if version != FORMAT:
        raise Unusable(f"{path} has format {version}, and is left as it is; this release knows only format {FORMAT}")
    return True
