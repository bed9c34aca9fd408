"""The record of measurements and writes in SQLite. The recorder feeds it, and the other outputs read it."""

from bridge.history.entries import REFRESH, Gap, Measurement, Resumption, Row, Series, Write
from bridge.history.file import Unusable
from bridge.history.history import History
from bridge.history.times import parse_since

__all__ = [
    "REFRESH",
    "Gap",
    "History",
    "Measurement",
    "Resumption",
    "Row",
    "Series",
    "Unusable",
    "Write",
    "parse_since",
]
