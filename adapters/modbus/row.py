"""The keys that a point has in a Modbus profile."""

import re
from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from adapters.common import Kind, Raw, Row
from adapters.modbus.codec import Codec, Float, Integer, String, WireType, WordOrder
from adapters.modbus.memory import Area
from adapters.modbus.options import ADDRESS_SPACE
from adapters.modbus.pdu import EXCEPTION, MOST_REGISTERS, Function
from bridge.contract import Duration, Invalid, Switch, Whole
from bridge.contract.numerals import parse_raw_number

LONGEST_COMMAND = 32
LONGEST_SETTLING = 5
WRITE_FUNCTIONS = {  # the usual one first
    Area.COIL: (Function.WRITE_COIL, Function.WRITE_COILS),
    Area.HOLDING: (Function.WRITE_REGISTER, Function.WRITE_REGISTERS),
}

_BITS = re.compile(r"([0-9]{1,2})(?: *(?:[-:\N{EN DASH}]|\.\.|to) *([0-9]{1,2}))?")


def _bit_range(raw: object) -> tuple[int, int]:
    match = _BITS.fullmatch("-".join(map(str, raw)) if isinstance(raw, list) else str(raw).strip())
    if not match:
        raise ValueError("expected the first and the last bit, counted from 0, such as 2-3")
    ends = int(match[1]), int(match[2] or match[1])
    return min(ends), max(ends)


def _write_function(number: int) -> Function:
    if not any(number in functions for functions in WRITE_FUNCTIONS.values()):
        raise ValueError("expected 5 or 15 for coils, and 6 or 16 for registers")
    return Function(number)


def _command(raw: object) -> bytes:
    digits = re.sub(r"0x|\s", "", str(raw).lower())
    if not re.fullmatch(f"([0-9a-f]{{2}}){{1,{LONGEST_COMMAND}}}", digits) or not 0 < int(digits[:2], 16) < EXCEPTION:
        raise ValueError(f"expected a function and its data as up to {LONGEST_COMMAND} hexadecimal bytes, such as 42")
    return bytes.fromhex(digits)


WriteFunction = Annotated[Whole, AfterValidator(_write_function)]
_Address = Annotated[Whole, Field(ge=0)]


class ModbusRow(Row):
    input: _Address | None = None
    holding: _Address | None = None
    coil: _Address | None = None
    discrete: _Address | None = None
    type: WireType = WireType.UINT16
    length: Annotated[Whole, Field(ge=1, le=2 * MOST_REGISTERS)] | None = None
    word_order: WordOrder | None = None
    bit: Annotated[Whole, Field(ge=0)] | None = None
    bits: Annotated[tuple[int, int], BeforeValidator(_bit_range)] | None = None
    exponent: _Address | None = None
    write_function: WriteFunction | None = None
    write_address: _Address | None = None
    settle: Annotated[Duration, Field(le=LONGEST_SETTLING)] = 0.0  # until a write shows
    value: str = "1"  # that an action writes
    command: Annotated[bytes, BeforeValidator(_command)] | None = None  # that an action sends
    own_address: Switch = False
    example: str | None = None  # that the simulator starts from

    @property
    def addresses(self) -> dict[Area, int]:
        """A row that is right has one, unless it is a `command`."""
        return {area: address for area in Area if (address := getattr(self, area)) is not None}

    @property
    def is_bit(self) -> bool:
        return any(area.holds_bits for area in self.addresses)

    @property
    def is_read(self) -> bool:
        return self.readable and self.kind is not Kind.ACTION

    @property
    def kind(self) -> Kind:
        if self.type is WireType.STRING:
            return Kind.TEXT
        if self.type is WireType.ACTION or self.command:
            return Kind.ACTION
        return Kind.FLAG if not self.options and (self.is_bit or self.bit is not None) else super().kind

    @cached_property
    def codec(self) -> Codec:
        if self.type is WireType.STRING:
            return String(self.length or 1)
        if self.is_bit:
            return Integer(1, False, range(1))
        size = 2 if self.type is WireType.ACTION else int(self.type[-2:]) // 8
        if self.type.startswith("float"):
            return Float(size)
        if self.bit is not None:
            return Integer(size, False, range(self.bit, self.bit + 1))
        first, last = self.bits or (0, 8 * size - 1)
        return Integer(size, self.type.startswith("int"), range(first, last + 1))

    @property
    def is_field(self) -> bool:
        return self.bit is not None or self.bits is not None

    @property
    def is_read_before_writing(self) -> bool:
        return self.is_field or self.exponent is not None

    @property
    def counts(self) -> range | None:
        return self.codec.values if isinstance(self.codec, Integer) and self.exponent is None else None

    @property
    def wide(self) -> bool:
        return isinstance(self.codec, Integer) and len(self.codec.bits) > 24  # as many as a float32 holds

    @property
    def text_keys(self) -> dict[str, Any]:
        return {"length": self.length or 1}

    @property
    def point_keys(self) -> dict[str, Any]:
        return {"address_space": ADDRESS_SPACE} if self.own_address else {}

    def raw_value(self, typed: str) -> Raw:
        """An integer may be given signed or unsigned. A float in hexadecimal is its bits."""
        codec = self.codec
        if isinstance(codec, String):
            return typed.strip()
        number = parse_raw_number(typed)
        if isinstance(codec, Float):
            is_pattern = "x" in typed.lower() and 0 <= number < 1 << 8 * codec.size
            return codec.decode(int(number).to_bytes(codec.size) if is_pattern else codec.encode(number))
        width = len(codec.bits)
        if number != int(number) or not -(1 << width - 1) <= number < 1 << width:
            raise Invalid(f"expected a raw value, before any scale: a whole number of {width} bit{'s' * (width > 1)}")
        return codec.wrapped(int(number))
