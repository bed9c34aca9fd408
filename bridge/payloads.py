"""Readings and points as JSON, the same over MQTT, HTTP and the command line."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from bridge.contract import Choice, Level, Number, Point, Reading, Text, Value


def iso_time(seconds: float) -> str:
    whole, milliseconds = divmod(round(1e6 * seconds) // 1000, 1000)
    return f"{_iso_second(whole)}.{milliseconds:03}Z"


@lru_cache(16)  # most readings are of the last few seconds
def _iso_second(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()[:-6]


def value_payload(value: Value | None) -> bool | int | float | str | None:
    return value.isoformat() if isinstance(value, datetime) else value


def reading_payload(reading: Reading, unit: str | None) -> dict[str, Any]:
    return {
        "value": value_payload(reading.value),
        "quality": reading.quality.label,
        "time": iso_time(reading.time),
        "unit": unit,
    }


def access(point: Point, writes: Level) -> str:
    """`r`, `rw` or `w`: what a client can do with the point on a device whose `writes` option is as given."""
    if not writes.allows(point.write):
        return "r"
    return "rw" if point.readable else "w"


def point_payload(point: Point, writes: Level) -> dict[str, Any]:
    payload = {"label": point.label, "type": point.kind, "unit": point.unit, "access": access(point, writes)}
    return payload | point_limits(point)


def point_limits(point: Point) -> dict[str, Any]:
    """What bounds the point's values."""
    limits: dict[str, Any] = {}
    if isinstance(point, Number):
        limits = {"minimum": point.minimum, "maximum": point.maximum, "step": point.step}
    elif isinstance(point, Choice):
        limits = {"options": list(point.options)}
    elif isinstance(point, Text):
        limits = {"length": point.length}
    return {name: limit for name, limit in limits.items() if limit is not None}
