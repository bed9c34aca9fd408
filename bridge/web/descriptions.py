"""Devices, writes and frames as the page needs them. Unlike the API, these forms may change with any release."""

from collections.abc import Iterable
from typing import Any

from bridge.contract import Level, Number, Point, Quantity
from bridge.devices import Device, WriteRecord
from bridge.payloads import iso_time, point_payload, value_payload
from bridge.ports import TraceEntry
from bridge.web.api import device_payload

LONGEST_FRAME_SHOWN = 256
MOST_ON_A_CARD = 12


def is_main(point: Point) -> bool:
    """Whether it is among the measurements that the instrument is there for."""
    return point.polled and not point.diagnostic and not point.rare


def main_points(device: Device) -> list[Point]:
    """For a card: the first few that this unit has, and its problem flags, which show only while they are raised."""
    main = [point for point in device.points.values() if is_main(point) and point.key not in device.absent]
    left_off = {point.key for point in [point for point in main if not _is_problem(point)][MOST_ON_A_CARD:]}
    return [point for point in main if point.key not in left_off]


def device_state(device: Device, points: Iterable[Point]) -> dict[str, Any]:
    keys = [point.key for point in points]
    absent = [key for key in keys if key in device.absent]
    return device_payload(device, keys) | {"absent": absent, "identity": device.identity}


def describe_device(device: Device, points: Iterable[Point]) -> dict[str, Any]:
    return {
        "name": device.name,
        "label": device.label,
        "model": f"{device.adapter.maker} {device.adapter.name}",
        "port": device.port.name,
        "line": str(device.port.settings),
        "unit_id": device.options.unit_id,
        "writes": device.options.writes,
        "has_log": device.adapter.has_log,
        "points": [_describe_point(point, device.options.writes) for point in points],
    }


def describe_write(record: WriteRecord) -> dict[str, Any]:
    return {
        "time": iso_time(record.time),
        "point": record.point,
        "old": value_payload(record.old),
        "new": value_payload(record.new),
        "outcome": record.outcome,
        "origin": record.origin,
    }


def describe_frame(entry: TraceEntry) -> dict[str, Any]:
    frame = {"time": iso_time(entry.time), "sent": entry.sent}
    if entry.data is None:
        return frame
    shown = entry.data[:LONGEST_FRAME_SHOWN]
    rest = f" … {len(entry.data)} bytes in all" if shown != entry.data else ""
    return frame | {"bytes": shown.hex(" ").upper() + rest, "text": entry._replace(data=shown).text}


def _describe_point(point: Point, writes: Level) -> dict[str, Any]:
    return point_payload(point, writes) | {
        "key": point.key,
        "group": point.group,
        "note": point.note,
        "decimals": (0 if point.whole else point.decimals) if isinstance(point, Number) else None,
        "needs": point.write if point.writable else None,
        "readable": point.readable,
        "secret": point.secret,
        "main": is_main(point),
        "diagnostic": point.diagnostic,
        "rare": point.rare,
        "problem": _is_problem(point),
    }


def _is_problem(point: Point) -> bool:
    return point.quantity is Quantity.PROBLEM
