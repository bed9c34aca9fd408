"""What goes into the history, and what comes out. Times are Unix seconds."""

from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

from bridge.contract import Point, Reading, Value

REFRESH = 60.0
"""A value that does not change is recorded again this often."""


class Series(NamedTuple):
    """Whose readings these are. A point that changes its unit starts a new series."""

    device: str
    point: str
    kind: str
    unit: str | None

    @classmethod
    def of(cls, device: str, point: Point) -> Self:
        return cls(device, point.key, point.kind, point.unit)


class Measurement(NamedTuple):
    series: Series
    reading: Reading


@dataclass(frozen=True, kw_only=True)
class Write:
    time: float
    device: str
    point: str
    old: Value | None
    new: Value | None
    origin: str
    outcome: str
    count: int = 1  # more for a run of the same write, of which this is the first


@dataclass(frozen=True, kw_only=True)
class Resumption:
    """Readings of a device with a log of its own begin again. A longer pause than `tolerated` becomes a gap."""

    device: str
    time: float
    tolerated: float


Entry: TypeAlias = Measurement | Write | Resumption


class Row(NamedTuple):
    """A stored measurement. Ids rise in the order of recording, whatever the wall clock does."""

    id: int
    series: Series
    reading: Reading


class Gap(NamedTuple):
    """A time without readings, which the instrument's own log has yet to fill."""

    id: int
    device: str
    since: float
    until: float
