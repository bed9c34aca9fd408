"""Readings and writes as the file holds them. SQLite checks the file's structure, but not its content."""

import json
from collections.abc import Mapping
from contextlib import suppress
from sqlite3 import DataError
from typing import Any, NamedTuple

from bridge.contract import Flag, Number, Quality, Reading, Value
from bridge.devices import WriteRecord
from bridge.history.entries import Row, Series
from bridge.payloads import value_payload

TIMES = range(-(2**31) * 1000, 253_402_300_800_000)  # the years 1901 to 9999
QUALITIES = frozenset(map(int, Quality))
_INTEGERS = range(-(2**63), 2**63)


class Stored(NamedTuple):
    """A row of `readings` or `latest`."""

    id: int
    series: int
    time: int
    value: Any
    quality: int
    logged: int

    @property
    def makes_sense(self) -> bool:
        timely = isinstance(self.time, int) and self.time in TIMES
        return timely and self.quality in QUALITIES and not isinstance(self.value, bytes)


def to_column(value: Value | None) -> object:
    """An integer that is too large for SQLite is kept exact as text."""
    return str(value) if isinstance(value, int) and value not in _INTEGERS else value_payload(value)


def to_number(column: object) -> float | None:
    if isinstance(column, str):
        return int(column) if column.removeprefix("-").isdecimal() else None
    return column if isinstance(column, int | float) else None


def checked(all_series: Mapping[int, Series], columns: tuple[Any, ...]) -> Stored:
    stored = Stored._make(columns)
    if stored.series not in all_series or not stored.makes_sense:
        raise DataError(f"reading {stored.id} makes no sense")
    return stored


def to_row(all_series: Mapping[int, Series], columns: tuple[Any, ...]) -> Row:
    row_id, key, time, value, quality, _ = checked(all_series, columns)
    series = all_series[key]
    if series.kind == Number.kind:
        value = to_number(value)
    elif series.kind == Flag.kind and value is not None:
        value = bool(value)
    return Row(row_id, series, Reading(value, Quality(quality), time / 1000))


def to_write(columns: tuple[Any, ...]) -> WriteRecord:
    row_id, time, device, point, old, new, origin, outcome, count = columns
    with suppress(ValueError, TypeError):
        old, new = json.loads(old), json.loads(new)
        if isinstance(time, int) and time in TIMES:
            return WriteRecord(
                time=time / 1000,
                device=device,
                point=point,
                old=old,
                new=new,
                origin=origin,
                outcome=outcome,
                count=count,
            )
    raise DataError(f"write {row_id} makes no sense")
