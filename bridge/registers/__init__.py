"""Points as Modbus registers: where each one is, how it is encoded, and the map that says so. No I/O."""

from bridge.registers.formats import MapFormat, render
from bridge.registers.layout import point_slot, site_slots
from bridge.registers.rows import Row, device_rows, map_rows
from bridge.registers.slots import Slot, Unusable
from bridge.registers.status import status_words

__all__ = [
    "MapFormat",
    "Row",
    "Slot",
    "Unusable",
    "device_rows",
    "map_rows",
    "point_slot",
    "render",
    "site_slots",
    "status_words",
]
