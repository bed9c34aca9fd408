"""What a point is a measure of, and the units that each quantity comes in."""

from enum import StrEnum, auto


class Quantity(StrEnum):
    """For outputs that can make use of it."""

    TEMPERATURE = auto()
    HUMIDITY = auto()
    PRESSURE = auto()
    ILLUMINANCE = auto()
    IRRADIANCE = auto()
    CURRENT = auto()
    DURATION = auto()
    PROBLEM = auto()
    RUNNING = auto()
