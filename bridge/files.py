"""Files that users take away."""

import csv
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from bridge.contract import BridgeError, Value

SPREADSHEET_ENCODING = "utf-8-sig"  # without the byte-order mark, Excel takes a file for the local code page

# Quotes protect only the file's own separator. Opened with another, a cell can begin after that, or after a line break.
_CELL_BREAKS = {",": re.compile("(?<=[;\t\r\n])"), ";": re.compile("(?<=[,\t\r\n])")}
_FORMULA = re.compile(r'[\s"]*[=+@-]')
_HARMLESS = re.compile(r"\w[\w:.-]*")


def spreadsheet_text(text: str, separator: str = ",") -> str:
    """Text for a CSV cell, such that a spreadsheet does not run it as a formula, whichever separator it expects."""
    if _HARMLESS.fullmatch(text):
        return text
    first, *others = _CELL_BREAKS[separator].split(text)
    start = "'" if text.startswith(("\t", "\r", "\n")) or _FORMULA.match(text) else ""
    return start + first + "".join(f"'{each}" if _FORMULA.match(each) else each for each in others)


def write_table(stream: TextIO, rows: Iterable[Iterable[Value | None]], *, decimal_comma: bool = False) -> int:
    """As CSV for a spreadsheet. Returns the count of rows."""
    separator = ";" if decimal_comma else ","

    def cell(value: Value | None) -> Value | None:
        if isinstance(value, str):
            return spreadsheet_text(value, separator)
        if isinstance(value, bool):
            return str(value).lower()
        return repr(value).replace(".", ",") if decimal_comma and isinstance(value, float) else value

    writer, count = csv.writer(stream, delimiter=separator), 0
    for row in rows:
        writer.writerow(map(cell, row))
        count += 1
    return count


def is_stream(path: Path) -> bool:
    """Such as /dev/stdout, which must not be replaced."""
    return path.exists() and not path.is_file()


@contextmanager
def replacing(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """A file that takes the place of `path`, and its mode, only once it is whole and on the disk."""
    try:
        if is_stream(path):
            with path.open("w", encoding=encoding, newline="") as stream:
                yield stream
            return
        target = path.resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".pointbridge-") as folder:
            draft = Path(folder, target.name)
            with draft.open("w", encoding=encoding, newline="") as stream:
                yield stream
                stream.flush()
                with suppress(FileNotFoundError, PermissionError):  # a USB stick's file system may know no modes
                    shutil.copymode(target, draft)
                os.fsync(stream.fileno())
            draft.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        raise BridgeError(f"cannot write {path}: {error.strerror or error}") from error


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # not every folder can be, and the file is in place all the same
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
