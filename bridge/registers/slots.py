"""A point at an address: readings become registers here, and written registers become values."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import cast

from bridge.contract import Action, Choice, Flag, Number, Point, Quality, Reading, Timestamp, Value
from bridge.devices import Pulse
from bridge.registers import codec
from bridge.settings.modbus import WordOrder


@dataclass(frozen=True)
class Unusable:
    """Written registers that mean no value of their point. No point parses this, so the write path refuses it."""

    description: str

    def __str__(self) -> str:
        return self.description


@dataclass(frozen=True, kw_only=True, slots=True)
class Slot:
    device: str
    point: Point
    address: int
    type: str
    count: int
    order: WordOrder
    scale: float = 1.0
    shows_quality: bool = False  # in place of the value

    @property
    def end(self) -> int:
        return self.address + self.count

    @property
    def is_bit(self) -> bool:
        """Whether it is also a coil."""
        return isinstance(self.point, Flag | Action) and not self.shows_quality

    @property
    def marker(self) -> bytes:
        return codec.marker(self.type, self.count, self.order)

    def encode(self, reading: Reading) -> tuple[bytes, Quality]:
        """The registers, and their quality: worse than the reading's if they cannot hold its value."""
        value, quality, _ = reading
        if self.shows_quality:
            value = quality.value
        if value is None:
            return self.marker, quality
        if self.type == "string":
            data = codec.pack_text(str(value), self.count)
            return data, quality if data.rstrip(b"\0").decode() == value else Quality.UNCERTAIN
        packed = codec.pack_number(self._number(value), self.type, self.order)
        return (self.marker, Quality.FAULT) if packed is None else (packed, quality)

    def words(self, reading: Reading) -> list[int]:
        return codec.words(self.encode(reading)[0])

    def decode(self, data: bytes) -> Value | Pulse | Unusable | None:
        """What a client means by writing `data`. None for the marker."""
        if self.type == "string":
            return None if data == self.marker else _text(data)
        number = codec.unpack_number(data, self.type, self.order)
        return None if number is None else self.meaning(number)

    def meaning(self, number: float) -> Value | Pulse | Unusable:
        point = self.point
        if isinstance(point, Number):
            return number if self.scale == 1 else self._unscaled(number)
        if isinstance(point, Choice) and number in range(len(point.options)):
            return point.options[int(number)]
        if isinstance(point, Flag | Action) and number in (0, 1):
            return bool(number) if isinstance(point, Flag) else Pulse(number)
        if isinstance(point, Timestamp) and 0 <= number < 2**32:
            return datetime.fromtimestamp(number, UTC)
        return Unusable(f"register value {number}")

    def _number(self, value: Value) -> float:
        if isinstance(value, datetime):
            return math.floor(value.timestamp())
        if isinstance(value, str):
            return cast(Choice, self.point).options.index(value)
        if self.type == "float32":
            return value * self.scale
        if self.scale == 1 and (isinstance(value, int) or self.type == "float64"):
            return value
        scaled = _decimal(value) * _decimal(self.scale)  # in decimals, since 1.005 * 100 is 100.4999… in binary
        return float(scaled) if self.type == "float64" else int(scaled.to_integral_value(ROUND_HALF_UP))

    def _unscaled(self, number: float) -> float:
        value = _decimal(number) / _decimal(self.scale)
        beyond_floats = isinstance(number, int) and abs(value) > 2**53 and value == value.to_integral_value()
        return int(value) if beyond_floats else float(value)


def _decimal(number: float) -> Decimal:
    return Decimal(number if isinstance(number, int) else repr(number))


def _text(data: bytes) -> str | Unusable:
    try:
        return data.partition(b"\0")[0].decode()
    except UnicodeDecodeError:
        return Unusable("bytes that are not UTF-8")
