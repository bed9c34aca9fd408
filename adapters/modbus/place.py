"""Where a point is in its unit, and the way from the bytes there to its value and back. No I/O."""

from dataclasses import dataclass

from adapters.common import Meaning
from adapters.modbus import pdu
from adapters.modbus.codec import Codec, WordOrder
from adapters.modbus.memory import Span
from adapters.modbus.pdu import Function, Request
from bridge.contract import FAULT, Invalid, Sample, Value

EXPONENTS = range(-10, 11)  # as SunSpec allows; 0x8000 stands for none


@dataclass(frozen=True, kw_only=True, eq=False)
class Place:
    key: str
    own: Span  # the value's registers
    exponent: Span | None
    reach: Span  # what one request must read for it
    target: Span  # where it is written
    write_function: Function
    codec: Codec
    order: WordOrder
    meaning: Meaning

    def exponent_in(self, data: bytes, span: Span) -> int | None:
        """`data` is that of `span`. None if the unit gives no usable power of ten."""
        exponent = int.from_bytes(data[self.exponent.within(span)], signed=True) if self.exponent else 0
        return exponent if exponent in EXPONENTS else None

    def sample_in(self, data: bytes, span: Span) -> Value | Sample:
        exponent = self.exponent_in(data, span)
        return FAULT if exponent is None else self.decode(data[self.own.within(span)], exponent)

    def decode(self, data: bytes, exponent: int = 0) -> Value | Sample:
        raw = self.codec.decode(self.order.applied_to(data))
        return FAULT if raw is None else self.meaning.sample(raw, exponent)

    def encode(self, value: Value, exponent: int = 0, before: bytes = b"") -> bytes:
        """`before` has the bits that a field must leave as they are. Raises `Invalid`."""
        ordered = self.order.applied_to
        return ordered(self.codec.encode(self.meaning.raw(value, exponent), ordered(before)))

    def nearest(self, value: Value, exponent: int = 0) -> Value:
        """What is read back once `value` has been written. Raises `Invalid`."""
        held = self.decode(self.encode(value, exponent), exponent)
        if isinstance(held, Sample):
            raise Invalid("to the instrument that means no value")
        return held

    def write_request(self, data: bytes) -> Request:
        return pdu.write(self.write_function, self.target.start, data)
