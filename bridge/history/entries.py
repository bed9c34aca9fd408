"""What goes into the history, and what comes out. Times are Unix seconds."""

from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

from bridge.contract import Point, Quality, Reading
from bridge.devices import WriteRecord

REFRESH = 60.0
"""A value that does not change is recorded again this often."""
BLANK = frozenset({Quality.OFFLINE, Quality.ABSENT})
"""Of a measurement that turns so, only that moment is recorded."""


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
class Resumption:
    """Readings of a device with a log of its own begin again. A longer pause than `tolerated` becomes a gap."""

    device: str
    time: float
    tolerated: float


class ClockStep(NamedTuple):
    """The bridge's clock has been set, so all that it has recorded since its start was early by so much."""

    seconds: float


class WrongClock(NamedTuple):
    """An instrument's clock was wrong and has been set, so its log is in doubt for the gaps noted until now."""

    device: str


Entry: TypeAlias = Measurement | WriteRecord | Resumption | ClockStep | WrongClock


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
    in_doubt: bool = False  # the instrument's clock is known to have been wrong
