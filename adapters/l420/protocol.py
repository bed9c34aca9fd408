"""The SONBUS commands, and what a reply to each must look like. Sent without its value, a command only reads."""

import re
import struct
from collections.abc import Callable, Container
from dataclasses import KW_ONLY, dataclass, replace
from enum import IntFlag
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from adapters.l420.framing import METER_TYPE, OVERHEAD, START, Frame, FrameParser
from adapters.l420.records import AVERAGING, RANGES, decode_any_result, decode_identity, decode_result, unpack

Body = TypeVar("Body")

_REPLY_BIT = 0x80
_ERROR = 0x7F
_ERROR_LENGTH = 10
_IDENTITY_LENGTHS = range(35, 400)  # from nine empty strings to over twice the vendor's example


class Mode(IntFlag):
    NORMAL = 0
    CALIBRATION = 1
    MANUAL_DAC = 2

    FORCED = CALIBRATION | MANUAL_DAC  # the meter takes the second only with the first


_MODES = tuple(map(Mode, range(Mode.FORCED + 1)))


class Reply(NamedTuple, Generic[Body]):
    address: int
    mode: Mode | None
    body: Body | None  # None in the error frame


@dataclass(frozen=True)
class Command(Generic[Body]):
    code: int
    subject: str  # for messages
    sends: str  # the layouts of the values, for `struct`
    returns: str | None  # None if the length varies
    decode: Callable[..., Body | None]  # None if the fields cannot be right
    _: KW_ONLY
    selector: bytes = b""  # precedes the values, both ways
    tells_mode: bool = True

    @cached_property
    def reply_lengths(self) -> range:
        if self.returns is None:
            return _IDENTITY_LENGTHS
        length = OVERHEAD + self.tells_mode + len(self.selector) + struct.calcsize(f"<{self.returns}")
        return range(length, length + 1)

    def request(self, address: int, *values: float) -> bytes:
        data = struct.pack(f"<{self.sends}", *values) if values else b""
        return Frame(self.code, address, self.selector + data).encode()

    def reply_parser(self) -> FrameParser[Reply[Body]]:
        return FrameParser(_REPLY_OPENING, self._reply)

    def _reply(self, frame: Frame) -> Reply[Body] | None:
        refused = frame.code == _ERROR and frame.data[1] == self.code
        if not refused and frame.code != self.code | _REPLY_BIT:
            return None
        mode, data = (frame.data[0], frame.data[1:]) if refused or self.tells_mode else (None, frame.data)
        body = None if refused else self._body(data)
        if (mode or 0) >= len(_MODES) or (body is None and not refused):
            return None
        return Reply(frame.address, None if mode is None else _MODES[mode], body)

    def _body(self, data: bytes) -> Body | None:
        if self.returns is None:
            return self.decode(data)
        if not data.startswith(self.selector):
            return None
        return self.decode(*unpack(f"<{self.returns}", data.removeprefix(self.selector)))


def _among(allowed: Container[int]) -> Callable[[int], int | None]:
    return lambda number: number if number in allowed else None


def _fields(*fields: float) -> tuple[float, ...]:
    return fields


# fmt: off
COMMANDS: tuple[Command[Any], ...] = (
    IDENTIFY         := Command(0x01, "its identity",           "",     None,               decode_identity),
    SONBUS_ADDRESS   := Command(0x02, "the SONBUS address",     "H",    "H",                int),
    MODBUS_ADDRESS   := Command(0x03, "the Modbus address",     "B",    "B",                int),
    RESULTS          := Command(0x04, "its results",            "",     "B3f2B3iIHI2fIfH",  decode_result),
    RANGE            := Command(0x05, "the range",              "B",    "B",                _among(RANGES)),
    DEFAULT_RANGE    := Command(0x06, "the default range",      "B",    "B",                _among(RANGES)),
    CONVERSIONS      := Command(0x07, "the averaging",          "B",    "B",                _among(AVERAGING)),
    ZERO_DETECTOR    := Command(0x08, "zeroing the detector",   "B",    "B",                _among((0, 1))),
    ZERO_SYSTEM      := Command(0x09, "zeroing the system",     "B",    "B",                _among((0, 1))),
    MODE             := Command(0x0A, "the mode",               "B",    "",                 _fields),
    LOOP_DAC         := Command(0x0B, "the loop current",       "I",    "I",                int),
    DAC0             := Command(0x0C, "the coefficient DAC0",   "I",    "I",                int,   selector=b"\x01"),
    KE               := Command(0x0C, "the coefficient KE",     "f",    "f",                float, selector=b"\x02"),
    KL               := Command(0x0C, "the coefficient KL",     "f",    "f",                float, selector=b"\x03"),
    TKAL             := Command(0x0C, "the coefficient TKAL",   "I",    "I",                int,   selector=b"\x04"),
    SAVE_CALIBRATION := Command(0x0D, "saving the calibration", "IffI", "IffI",             _fields),
    SAVE_SYSTEM_ZERO := Command(0x0E, "saving the system zero", "",     "",                 _fields, tells_mode=False),
)
# fmt: on
ANY_RESULTS = replace(RESULTS, decode=decode_any_result)  # also with a field that cannot be right

_REPLY_SHAPES = {
    (_ERROR_LENGTH, _ERROR),
    *((length, command.code | _REPLY_BIT) for command in COMMANDS for length in command.reply_lengths),
}
_REPLY_OPENING = re.compile(
    b"|".join(re.escape(struct.pack("<BHBB", START, *shape, METER_TYPE)) for shape in sorted(_REPLY_SHAPES))
)
