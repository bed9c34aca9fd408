"""A unit's four tables, and stretches of them."""

from enum import auto
from functools import cached_property
from typing import NamedTuple

from adapters.modbus import pdu
from adapters.modbus.pdu import Function, Request
from bridge.contract import Keyword

ADDRESSES = range(0x10000)


class Area(Keyword):
    """One of the tables."""

    COIL = auto()
    DISCRETE = auto()
    HOLDING = auto()
    INPUT = auto()

    @cached_property
    def holds_bits(self) -> bool:
        return self in (Area.COIL, Area.DISCRETE)

    @cached_property
    def width(self) -> int:
        """The bytes that we keep for each address. A bit has one to itself."""
        return 1 if self.holds_bits else 2

    @property
    def written_as(self) -> "Area":
        return Area.COIL if self.holds_bits else Area.HOLDING

    def numbering_hint(self, address: int) -> str | None:
        """For an address that looks like one of the Modicon numbers that many tables print."""
        for base in (_MODICON_DIGIT[self] * 10_000 + 1, _MODICON_DIGIT[self] * 100_000 + 1):
            if base > 1 and 0 <= address - base < (9999 if base < 100_000 else len(ADDRESSES)):
                return f"if the vendor's table counts from {base}, write `{self}: {address - base}` for {address}"
        return None


READ_FUNCTIONS = {
    Area.COIL: Function.READ_COILS,
    Area.DISCRETE: Function.READ_DISCRETE_INPUTS,
    Area.HOLDING: Function.READ_HOLDING_REGISTERS,
    Area.INPUT: Function.READ_INPUT_REGISTERS,
}
_MODICON_DIGIT = {Area.COIL: 0, Area.DISCRETE: 1, Area.INPUT: 3, Area.HOLDING: 4}


class Span(NamedTuple):
    area: Area
    start: int
    stop: int  # the first address after it

    def __str__(self) -> str:
        return f"{self.area} {self.start}" + f" to {self.stop - 1}" * (self.size > 1)

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def request(self) -> Request:
        return pdu.read(READ_FUNCTIONS[self.area], self.start, self.size)

    def overlaps(self, other: "Span") -> bool:
        return self.area is other.area and self.start < other.stop and other.start < self.stop

    def joined(self, other: "Span") -> "Span":
        return Span(self.area, min(self.start, other.start), max(self.stop, other.stop))

    def within(self, whole: "Span") -> slice:
        """Where its bytes are among those of `whole`."""
        width = self.area.width
        return slice((self.start - whole.start) * width, (self.stop - whole.start) * width)


def unpack_bits(data: bytes) -> bytes:
    return bytes(byte >> bit & 1 for byte in data for bit in range(8))


def pack_bits(bits: bytes) -> bytes:
    return sum(bit << index for index, bit in enumerate(bits)).to_bytes((len(bits) + 7) // 8, "little")
