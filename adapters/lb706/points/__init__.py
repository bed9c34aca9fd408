"""The LB-706's points."""

from functools import cache

from adapters.lb706.commands import Command
from adapters.lb706.fields import Field
from adapters.lb706.points.modem import ALARM_POINTS, MODEM_POINTS
from adapters.lb706.points.readings import (
    BAROMETER_POINTS,
    CLOCK_POINTS,
    MEASUREMENT_POINTS,
    PANEL_POINTS,
    PROBE_POINTS,
)
from adapters.lb706.points.settings import LOGGER_POINTS, SET_CLOCK, SETTING_POINTS
from bridge.contract import Point

__all__ = ["CLOCK_POINTS", "POINTS", "PROBE_POINTS", "SET_CLOCK", "located", "located_in_probe"]

POINTS = (
    *MEASUREMENT_POINTS,
    *PANEL_POINTS,
    *PROBE_POINTS,
    *BAROMETER_POINTS,
    *CLOCK_POINTS,
    SET_CLOCK,
    *LOGGER_POINTS,
    *SETTING_POINTS,
    *ALARM_POINTS,
    *MODEM_POINTS,
)


@cache
def located(command: Command, index: bytes = b"") -> tuple[tuple[Point, Field], ...]:
    """The points that one reply tells about."""
    fields = ((point, point.wire) for point in POINTS if isinstance(point.wire, Field))
    return tuple((point, field) for point, field in fields if (field.word.read, field.word.index) == (command, index))


@cache
def located_in_probe(command: Command) -> tuple[tuple[Point, Field], ...]:
    """The same for a probe's points, which have a field for each kind of probe that tells them."""
    return tuple((point, field) for point in PROBE_POINTS for field in point.wire or () if field.word.read is command)
