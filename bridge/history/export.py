"""The history as CSV."""

from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from itertools import islice
from pathlib import Path
from sqlite3 import Connection
from tempfile import TemporaryDirectory
from typing import TypeAlias

from bridge.contract import Value
from bridge.files import SPREADSHEET_ENCODING, replacing, write_table
from bridge.history import queries, summarising
from bridge.history.errors import Damaged
from bridge.history.file import connected_to_read, opened_to_read
from bridge.history.salvage import salvage
from bridge.history.summaries import Intervals
from bridge.payloads import iso_time

Table: TypeAlias = Generator[Iterable[Value | None], None, None]
"""The heading, then the rows."""


def readings_table(database: Connection, device: str | None, since: float, units: bool = False) -> Table:
    width = 6 if units else 5
    yield ("time", "device", "point", "value", "quality", "unit")[:width]
    for _, series, (value, quality, time) in queries.by_time(database, device, since):
        yield (iso_time(time), series.device, series.point, value, quality.label, series.unit)[:width]


def summaries_table(database: Connection, device: str | None, since: float, intervals: Intervals) -> Table:
    yield "time", "device", "point", "minimum", "mean", "maximum", "quality", "unit"
    for time, series, minute in summarising.by_minute(database, device, since, intervals):
        yield iso_time(time), series.device, series.point, *minute.good.numbers(), minute.worst.label, series.unit


def writes_table(
    database: Connection, device: str | None, since: float, units: Mapping[tuple[str, str], str | None] | None = None
) -> Table:
    """The file has no units for writes, so they are given, by device and point."""
    yield "time", "device", "point", "old", "new", "origin", "outcome", "count", *([] if units is None else ["unit"])
    for each in queries.writes(database, device, since):
        row = iso_time(each.time), each.device, each.point, each.old, each.new, each.origin, each.outcome, each.count
        yield row if units is None else (*row, units.get((each.device, each.point)))


def whole_table(
    path: Path, table_of: Callable[[Connection], Table], on_damage: Callable[[Damaged], None], folder: Path | None
) -> Table:
    """Where the file turns out to be damaged, the table goes on from a copy of what can be read, made in `folder`."""
    given = 0
    try:
        with opened_to_read(path) as database, closing(table_of(database)) as table:
            for row in table:
                yield row
                given += 1
    except Damaged as damage:
        with TemporaryDirectory(dir=folder, prefix=".pointbridge-") as name:
            copy = Path(name, path.name)
            with connected_to_read(path) as damaged:
                if not salvage(damaged, copy) and not given:
                    raise damage from None
            on_damage(damage)
            with opened_to_read(copy) as database, closing(table_of(database)) as table:
                yield from islice(table, given, None)


def write_csv(path: Path, table: Table, *, decimal_comma: bool = False) -> int:
    """Returns the count of rows below the heading."""
    with replacing(path, SPREADSHEET_ENCODING) as stream:
        return write_table(stream, table, decimal_comma=decimal_comma) - 1
