"""The register map as data."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from bridge.contract import Level, Point, Quality
from bridge.payloads import access, point_limits
from bridge.registers.layout import QUALITY_OFFSET, point_slot, quality_slot, site_slots
from bridge.registers.slots import Slot
from bridge.registers.status import STATUS
from bridge.settings import DeviceConfig, Settings
from bridge.settings.modbus import ModbusSettings, WordOrder

Row: TypeAlias = dict[str, Any]
"""Ready for JSON. Every row has the keys of `COLUMNS`, in that order."""

# fmt: off
COLUMNS = (
    "device", "point", "unit_id", "address", "count", "type", "access", "unit", "tag", "label", "input_register",
    "holding_register", "bit", "word_order", "scale", "minimum", "maximum", "step", "options", "quality_address",
)
# fmt: on


def map_rows(settings: Settings, *, qualities: bool = False) -> list[Row]:
    """Every unit: the devices', then the site's own."""
    modbus, devices = settings.modbus or ModbusSettings(), settings.devices
    units = (device for device in devices.values() if device.options.unit_id)
    rows = [row for unit in units for row in device_rows(unit, unit.points, modbus.word_order, qualities=qualities)]
    for unit_id, entries in modbus.maps.items():
        for slot in site_slots(entries, devices, modbus.word_order):
            row = _row(slot, unit_id, devices[slot.device].options.writes)
            rows.append(row | {"tag": f"{row['tag']}_{unit_id}_{slot.address}"})
    return rows


def device_rows(
    config: DeviceConfig, points: Mapping[str, Point], order: WordOrder, *, qualities: bool = False
) -> list[Row]:
    """A device's own unit, by address. With `qualities`, each quality code gets a row as well."""

    def row(slot: Slot) -> Row:
        return _row(slot, config.options.unit_id, config.options.writes)

    ordered = sorted(points.values(), key=lambda point: point.register)
    return [
        *(row(point_slot(config.name, point, order)) for point in STATUS),
        *(row(point_slot(config.name, p, order)) | {"quality_address": QUALITY_OFFSET + p.register} for p in ordered),
        *(row(quality_slot(config.name, point, order)) for point in ordered if qualities),
    ]


def _row(slot: Slot, unit_id: int | None, writes: Level) -> Row:
    row = dict.fromkeys(COLUMNS) | {
        "device": slot.device,
        "unit_id": unit_id,
        "address": slot.address,
        "count": slot.count,
        "type": slot.type,
        "input_register": _reference(3, slot.address),
        "holding_register": _reference(4, slot.address),
        "bit": slot.is_bit,
        "word_order": slot.order.value if slot.type.endswith(("32", "64")) else None,
        "scale": slot.scale,
    }
    row |= _about_quality(slot.point) if slot.shows_quality else _about_value(slot.point, writes)
    return row | {"tag": re.sub(r"\W", "_", f"{slot.device}_{row['point']}")}


def _about_value(point: Point, writes: Level) -> Row:
    limits = {name: limit for name, limit in point_limits(point).items() if name in COLUMNS}
    return {"point": point.key, "label": point.label, "access": access(point, writes), "unit": point.unit} | limits


def _about_quality(point: Point) -> Row:
    labels = [quality.label for quality in sorted(Quality)]
    return {"point": f"{point.key}.quality", "label": f"{point.label}, quality", "access": "r", "options": labels}


def _reference(table: int, address: int) -> int:
    """The 3xxxx or 4xxxx number, which counts from 1 and takes a sixth digit when it must."""
    return table * (10_000 if address < 9999 else 100_000) + address + 1
