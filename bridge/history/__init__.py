"""The record of measurements and writes in SQLite. The recorder feeds it, and the other outputs read it."""

from bridge.devices import WriteRecord as Write
from bridge.history.bands import Bucket
from bridge.history.entries import (
    BLANK,
    REFRESH,
    ClockStep,
    Gap,
    Measurement,
    Resumption,
    Row,
    Series,
    WrongClock,
)
from bridge.history.errors import Unusable
from bridge.history.history import History
from bridge.history.times import parse_since

__all__ = [
    "BLANK",
    "REFRESH",
    "Bucket",
    "ClockStep",
    "Gap",
    "History",
    "Measurement",
    "Resumption",
    "Row",
    "Series",
    "Unusable",
    "Write",
    "WrongClock",
    "parse_since",
]
