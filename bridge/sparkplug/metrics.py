"""Points and readings as Sparkplug's metrics. No I/O."""

from datetime import datetime
from typing import Any

from bridge.contract import Action, Choice, Flag, Level, Number, Point, Quality, Reading, Timestamp, Value
from bridge.settings.sparkplug import QualityCodes
from bridge.sparkplug.payloads import Metric
from bridge.sparkplug.schema import DataType

GOOD = 192
# The standard has no code for "uncertain", so that is its "stale".
_DOUBTFUL = {QualityCodes.STANDARD: 500, QualityCodes.IGNITION: 0x40000100}
_BAD = {QualityCodes.STANDARD: 0, QualityCodes.IGNITION: 0x80000200}
_DATATYPES = {Flag: DataType.BOOLEAN, Action: DataType.BOOLEAN, Timestamp: DataType.DATETIME}


def datatype_of(point: Point) -> DataType:
    """Only types that all hosts read alike. A value that float32 would round stays as the instrument gave it."""
    if isinstance(point, Number):
        return DataType.INT64 if point.whole and not point.decimals else DataType.DOUBLE
    return next((datatype for kind, datatype in _DATATYPES.items() if isinstance(point, kind)), DataType.STRING)


def data_metric(point: Point, reading: Reading, codes: QualityCodes) -> Metric:
    """It always has its quality, since a host takes a missing one for good."""
    datatype = datatype_of(point)
    value, quality, time = reading
    if isinstance(point, Action):
        value, quality = False, Quality.GOOD  # a button at rest
    elif value is not None and not _fits(value, datatype):
        value, quality = None, Quality.FAULT
    code = _BAD[codes] if value is None else GOOD if quality is Quality.GOOD else _DOUBTFUL[codes]
    return Metric(point.key, datatype, value, time, {"Quality": code, "pointQuality": quality.label})


def birth_metric(point: Point, reading: Reading, codes: QualityCodes, writes: Level) -> Metric:
    """The properties have the names under which Ignition shows them."""
    metric = data_metric(point, reading, codes)
    described: dict[str, Any] = {"documentation": point.label, "readOnly": not writes.allows(point.write)}
    if point.unit:
        described["engUnit"] = point.unit
    if isinstance(point, Choice):
        described["documentation"] += f": {', '.join(point.options)}"
    if isinstance(point, Number) and point.minimum is not None and point.maximum is not None:
        described |= {"engLow": float(point.minimum), "engHigh": float(point.maximum)}
    return metric._replace(properties={**metric.properties, **described})


def _fits(value: Value, datatype: DataType) -> bool:
    if isinstance(value, datetime):
        return value.timestamp() >= 0
    return datatype is not DataType.INT64 or (value == int(value) and -(2**63) <= int(value) < 2**63)
