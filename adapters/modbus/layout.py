"""All that the driver and the simulator need to know of a profile."""

from collections.abc import Mapping
from dataclasses import dataclass

from adapters.modbus.memory import Area
from adapters.modbus.pdu import MOST_BITS, MOST_REGISTERS
from adapters.modbus.place import Place
from bridge.contract import Point


@dataclass(frozen=True, kw_only=True)
class Limits:
    max_gap: int = 0
    max_read: int | None = None

    def longest(self, area: Area) -> int:
        return self.max_read or (MOST_BITS if area.holds_bits else MOST_REGISTERS)


@dataclass(frozen=True, kw_only=True)
class Layout:
    points: Mapping[str, Point]
    places: Mapping[str, Place]  # a `command` has none
    limits: Limits
    coils_reversed: bool
    plausible: Mapping[str, tuple[float, float]]  # the values by which `scan` knows the model
