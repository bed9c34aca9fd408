"""Raw values as the bytes of registers. No I/O."""

import struct
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from enum import auto
from functools import cached_property
from typing import Self

from adapters.common import Raw
from bridge.contract import Invalid, Keyword, shortest_float32
from bridge.contract.fields import fold

_FLOATS = {2: struct.Struct(">e"), 4: struct.Struct(">f"), 8: struct.Struct(">d")}
_OTHER_NAMES = {"float": "float32", "real": "float32", "double": "float64", "text": "string"} | {
    f"{letter}{bits}": f"{name}{bits}"
    for letter, name in {"u": "uint", "s": "int", "i": "int"}.items()
    for bits in (16, 32, 64)
}


class WireType(Keyword):
    UINT16 = auto()
    INT16 = auto()
    UINT32 = auto()
    INT32 = auto()
    UINT64 = auto()
    INT64 = auto()
    FLOAT16 = auto()
    FLOAT32 = auto()
    FLOAT64 = auto()
    STRING = auto()
    ACTION = auto()

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        return super()._missing_(_OTHER_NAMES.get(fold(str(value)), value))


class WordOrder(Keyword):
    """The bytes of a 32-bit value as they travel. A is the most significant. Other lengths follow the pattern."""

    ABCD = "ABCD"
    CDAB = "CDAB"
    BADC = "BADC"
    DCBA = "DCBA"

    def applied_to(self, data: bytes) -> bytes:
        """Each order is its own inverse."""
        backwards, swapped_in_pairs = _REORDERINGS[self]
        if backwards:
            data = data[::-1]
        if swapped_in_pairs:
            data = bytes(data[index ^ 1] for index in range(len(data)))
        return data


_REORDERINGS = {
    WordOrder.ABCD: (False, False),
    WordOrder.CDAB: (True, True),
    WordOrder.BADC: (False, True),
    WordOrder.DCBA: (True, False),
}


@dataclass(frozen=True)
class Integer:
    size: int  # in bytes
    signed: bool
    bits: range  # those that it takes up

    @cached_property
    def values(self) -> range:
        lowest = -(1 << len(self.bits) - 1) if self.signed else 0
        return range(lowest, lowest + (1 << len(self.bits)))

    @cached_property
    def mask(self) -> int:
        return (1 << self.bits.stop) - (1 << self.bits.start)

    def wrapped(self, pattern: int) -> int:
        """The value with these low bits."""
        lowest, beyond = self.values.start, self.values.stop
        return (pattern - lowest) % (beyond - lowest) + lowest

    def decode(self, data: bytes) -> int:
        return self.wrapped(int.from_bytes(data) >> self.bits.start)

    def encode(self, raw: Raw, before: bytes = b"") -> bytes:
        """The nearest value, among the other bits of `before`."""
        number = int(Decimal(raw).to_integral_value(ROUND_HALF_UP))
        if number not in self.values:
            raise Invalid("the instrument's register cannot hold that")
        return (int.from_bytes(before) & ~self.mask | number << self.bits.start & self.mask).to_bytes(self.size)


@dataclass(frozen=True)
class Float:
    size: int

    def decode(self, data: bytes) -> float:
        number: float = _FLOATS[self.size].unpack(data)[0]
        return shortest_float32(number) if self.size == 4 else number

    def encode(self, raw: Raw, before: bytes = b"") -> bytes:
        try:
            return _FLOATS[self.size].pack(float(raw))
        except OverflowError:
            raise Invalid("the instrument's register cannot hold that") from None


@dataclass(frozen=True)
class String:
    length: int

    @property
    def size(self) -> int:
        return self.length + self.length % 2

    def decode(self, data: bytes) -> str | None:
        """None for what is not text, such as erased memory."""
        text = data[: self.length].partition(b"\0")[0].decode(errors="surrogateescape").strip()
        return text if text.isprintable() else None

    def encode(self, raw: Raw, before: bytes = b"") -> bytes:
        return str(raw).encode()[: self.length].ljust(self.size, b"\0")


Codec = Integer | Float | String
