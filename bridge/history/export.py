"""The history as CSV."""

import csv
from collections.abc import Generator, Iterable
from pathlib import Path
from sqlite3 import Connection
from typing import TypeAlias

from bridge.contract import Value
from bridge.files import replacing, spreadsheet_text
from bridge.history import queries
from bridge.payloads import iso_time

Table: TypeAlias = Generator[Iterable[Value | None], None, None]
"""The heading, then the rows."""


def readings_table(database: Connection, device: str | None, since: float) -> Table:
    yield "time", "device", "point", "value", "quality"
    for _, series, reading in queries.by_time(database, device, since):
        yield iso_time(reading.time), series.device, series.point, reading.value, reading.quality.label


def writes_table(database: Connection, device: str | None, since: float) -> Table:
    yield "time", "device", "point", "old", "new", "origin", "outcome", "count"
    for each in queries.writes(database, device, since):
        yield iso_time(each.time), each.device, each.point, each.old, each.new, each.origin, each.outcome, each.count


def write_csv(path: Path, table: Table) -> int:
    """Returns the count of rows below the heading."""
    # Without the byte-order mark, Excel takes the file for the local code page.
    with replacing(path, "utf-8-sig") as stream:
        writer = csv.writer(stream)
        writer.writerow(next(table))
        count = 0
        for row in table:
            writer.writerow(map(_cell, row))
            count += 1
    return count


def _cell(value: Value | None) -> Value | None:
    if isinstance(value, bool):
        return str(value).lower()
    return spreadsheet_text(value) if isinstance(value, str) else value
