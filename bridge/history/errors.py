"""Why the file cannot be used."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bridge.contract import BridgeError


class Unusable(BridgeError):
    """The history cannot be read or written just now."""


class Full(Unusable):
    """Its disk has no room."""


class Damaged(Unusable):
    """The file will never be usable again."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns what SQLite and the system raise into `Unusable`."""
    try:
        yield
    except OSError as error:
        kind = Full if error.errno == errno.ENOSPC else Unusable
        raise kind(f"cannot use {path}: {_reason(path, error)}") from error
    except sqlite3.DatabaseError as error:
        if is_damage(error):
            raise Damaged(f"{path} is damaged: {error}") from error
        if _code(error) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE):
            raise Full(f"cannot use {path}: database or disk is full") from error
        raise Unusable(f"cannot use {path}: {error}") from error


def is_damage(error: sqlite3.DatabaseError) -> bool:
    broken = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CONSTRAINT)
    signs = ("no such", "unsupported file format", "Could not decode")  # these have no code of their own
    return _code(error) & 0xFF in broken or isinstance(error, sqlite3.DataError) or str(error).startswith(signs)


def _code(error: sqlite3.DatabaseError) -> int:
    return getattr(error, "sqlite_errorcode", 0)


def _reason(path: Path, error: OSError) -> str:
    if isinstance(error, BlockingIOError):
        return "another bridge is recording to it"
    if isinstance(error, FileNotFoundError) and not os.path.isdir(path.parent):
        return "its folder does not exist"
    return error.strerror or str(error)
