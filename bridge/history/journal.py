"""Merging a journal that SQLite cannot: the file must grow for that, and the journal has taken the last room.

The journal's layout is that of "WAL File Format" in SQLite's "Database File Format".
"""

import fcntl
import os
import struct
from pathlib import Path

from bridge.history.file import parts_of

_HEADER = struct.Struct(">4I8s2I")  # magic, version, page size, sequence, salt, checksum
_FRAME = struct.Struct(">2I8s2I")  # page number, pages in the file if this ends a commit, salt, checksum
_MAGIC = 0x377F0682  # its lowest bit says that checksums read the words big-endian
_SQLITE_LOCKS = (512, 0x4000_0000)  # their length, and their start


def merge_by_hand(path: Path) -> None:
    """With no connection open. For the moment between its two syncs, the newest pages are only in memory."""
    target, journal, index, _ = parts_of(path)
    if not journal.exists():
        return
    with target.open("r+b", buffering=0) as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, *_SQLITE_LOCKS)
        pages, size = _committed(journal.read_bytes())
        end = target.stat().st_size
        for offset in sorted(offset for offset in pages if offset < end):
            os.pwrite(file.fileno(), pages.pop(offset), offset)
        os.fsync(file.fileno())
        journal.unlink()
        index.unlink(missing_ok=True)
        for offset in sorted(offset for offset in pages if offset < size):
            os.pwrite(file.fileno(), pages[offset], offset)
        if size:
            file.truncate(size)
        os.fsync(file.fileno())


def _committed(journal: bytes) -> tuple[dict[int, bytes], int]:
    """The pages by their offset in the file, and the file's size, as of the last whole commit."""
    committed: dict[int, bytes] = {}
    if len(journal) < _HEADER.size:
        return committed, 0
    magic, _, page_size, _, salt, *stated = _HEADER.unpack_from(journal)
    order, size, pending = ">" if magic & 1 else "<", 0, {}
    checksum = _checksum(journal[:24], order, [0, 0])
    if magic & ~1 != _MAGIC or checksum != stated:
        return committed, 0
    for start in range(_HEADER.size, len(journal) - _FRAME.size - page_size + 1, _FRAME.size + page_size):
        number, count, own_salt, *stated = _FRAME.unpack_from(journal, start)
        page = journal[start + _FRAME.size : start + _FRAME.size + page_size]
        checksum = _checksum(journal[start : start + 8] + page, order, checksum)
        if own_salt != salt or checksum != stated:
            break
        pending[(number - 1) * page_size] = page
        if count:
            committed |= pending
            size, pending = count * page_size, {}
    return committed, size


def _checksum(data: bytes, order: str, so_far: list[int]) -> list[int]:
    first, second = so_far
    for one, other in struct.iter_unpack(f"{order}2I", data):
        first = (first + one + second) & 0xFFFF_FFFF
        second = (second + other + first) & 0xFFFF_FFFF
    return [first, second]
