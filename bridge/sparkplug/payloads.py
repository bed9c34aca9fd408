"""Metrics to bytes, and the bytes of a command to values. No I/O."""

import math
import time
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from bridge.contract import Invalid, Value, shortest_float32
from bridge.sparkplug.schema import DataType, DecodeError, Payload

LARGEST_COMMAND = 65536  # bytes

_EPOCH = datetime.fromtimestamp(0, UTC)
_MILLISECOND = timedelta(milliseconds=1)
_SIGNED_BITS = {DataType.INT8: 8, DataType.INT16: 16, DataType.INT32: 32, DataType.INT64: 64, DataType.DOUBLE: 64}
_FIELD_BITS = {"int_value": 32, "long_value": 64}
_PROPERTY_TYPES = {int: DataType.INT32, float: DataType.DOUBLE, bool: DataType.BOOLEAN, str: DataType.STRING}


class Metric(NamedTuple):
    name: str
    datatype: DataType
    value: Value | None
    time: float  # Unix seconds
    properties: Mapping[str, bool | int | float | str] = {}


def encode(metrics: Iterable[Metric], seq: int | None) -> bytes:
    """The specification wants the metrics in the order of their times."""
    payload = Payload(timestamp=_milliseconds(time.time()), seq=seq)
    for metric in sorted(metrics, key=lambda metric: metric.time):
        # The specification would leave the datatype out of data, but common decoders then find no value.
        entry = payload.metrics.add(
            name=metric.name.encode(),
            timestamp=_milliseconds(metric.time),
            datatype=metric.datatype,
            **_value_field(metric.datatype, metric.value),
        )
        for key, value in metric.properties.items():
            datatype = _PROPERTY_TYPES[type(value)]
            entry.properties.keys.append(key.encode())
            entry.properties.values.add(type=datatype, **_value_field(datatype, value))
    return bytes(payload.SerializeToString())


def decode(data: bytes, datatypes: Mapping[str, DataType]) -> dict[str, Value | None]:
    """A command's values by name, with None for what is no value. `datatypes` serve for metrics that name none.

    Raises `Invalid`, which never repeats the payload.
    """
    if len(data) > LARGEST_COMMAND:
        raise Invalid(f"the payload is too large: at most {LARGEST_COMMAND} bytes")
    try:
        metrics = Payload.FromString(data).metrics
    except DecodeError:
        raise Invalid("the payload is not Sparkplug B") from None
    if not metrics:
        raise Invalid("the payload has no metric")
    named = {metric.name.decode(errors="replace"): metric for metric in metrics}
    if "" in named:
        raise Invalid("a metric has no name, and the bridge uses no aliases")
    if len(named) < len(metrics):
        raise Invalid("the payload names a metric twice; send a command for each value")
    return {name: _value(metric, metric.datatype or datatypes.get(name)) for name, metric in named.items()}


def _milliseconds(seconds: float) -> int:
    return max(0, int(seconds * 1000))


def _value_field(datatype: DataType, value: Any) -> dict[str, Any]:
    """Integers are two's complement in unsigned fields."""
    if value is None:
        return {"is_null": True}
    match datatype:
        case DataType.INT32:
            return {"int_value": value % 2**32}
        case DataType.INT64:
            return {"long_value": int(value) % 2**64}
        case DataType.DATETIME:
            return {"long_value": (value - _EPOCH) // _MILLISECOND}
        case DataType.BOOLEAN:
            return {"boolean_value": value}
        case DataType.STRING:
            return {"string_value": value.encode(errors="replace")}
    return {"double_value": value}


def _value(metric: Any, datatype: Any) -> Value | None:
    field = metric.WhichOneof("value")
    if field is None or metric.is_null:
        return None
    raw: Any = getattr(metric, field)
    try:
        match field:
            case "string_value":
                return str(raw, "utf-8")
            case "float_value" if math.isfinite(raw):
                return shortest_float32(raw)
            case "int_value" | "long_value" if datatype == DataType.DATETIME:
                return _EPOCH + int(raw) * _MILLISECOND
            case "int_value" | "long_value" if datatype in _SIGNED_BITS:
                return _signed(raw, _SIGNED_BITS[datatype], _FIELD_BITS[field])
    except (UnicodeDecodeError, OverflowError):
        return None
    return raw if isinstance(raw, int | float) else None


def _signed(number: int, *widths: int) -> int:
    """Some hosts extend the sign to the width of the field, and others only to that of the type."""
    return number - 2 ** number.bit_length() if number.bit_length() in widths else number
