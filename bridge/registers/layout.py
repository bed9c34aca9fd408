"""What is at which address. None of these ever moves."""

from collections.abc import Iterable, Mapping

from bridge.contract import Point
from bridge.registers.slots import Slot
from bridge.settings import DeviceConfig
from bridge.settings.modbus import EntryField, MapEntry, WordOrder

QUALITY_OFFSET = 10_000
DEVICE_ADDRESSES = 2 * QUALITY_OFFSET


def point_slot(device: str, point: Point, order: WordOrder) -> Slot:
    """Where a point is in its device's own unit."""
    return Slot(
        device=device,
        point=point,
        address=point.register,
        type=point.register_type,
        count=point.register_count,
        order=order,
    )


def quality_slot(device: str, point: Point, order: WordOrder) -> Slot:
    address = QUALITY_OFFSET + point.register
    return Slot(device=device, point=point, address=address, type="uint16", count=1, order=order, shows_quality=True)


def site_slots(entries: Iterable[MapEntry], devices: Mapping[str, DeviceConfig], order: WordOrder) -> list[Slot]:
    return [_site_slot(entry, devices, order) for entry in sorted(entries, key=lambda entry: entry.address)]


def _site_slot(entry: MapEntry, devices: Mapping[str, DeviceConfig], order: WordOrder) -> Slot:
    name, key = entry.source
    point = devices[name].points[key]
    return Slot(
        device=name,
        point=point,
        address=entry.address,
        type=entry.type_for(point).value,
        count=entry.count_for(point),
        order=order,
        scale=entry.scale,
        shows_quality=entry.field is EntryField.QUALITY,
    )
