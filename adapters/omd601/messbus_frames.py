"""DIN MessBus frames."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import reduce
from operator import xor
from typing import TypeAlias

from adapters.omd601.values import LONGEST_TEXT
from bridge.contract import Keyword

LONGEST_PARAMETER = 5

_STX, _ETX, _ENQ = b"\x02", b"\x03", b"\x05"
_EADR, _SADR = 0x40, 0x60
_EVERY_START = re.compile(rb"(?=([\x60-\x7f][ -~]*\x03)\Z)")
_READY = re.compile(rb"([\x60-\x7f])\x05")
_LONGEST_FRAME = LONGEST_TEXT + 2


class Bcc(Keyword):
    """Whether the check character covers a frame's first character."""

    WITH_START = auto()
    WITHOUT_START = auto()

    def of(self, frame: bytes) -> int:
        return reduce(xor, frame if self is Bcc.WITH_START else frame[1:])


class Answer(Enum):
    ACK = b"\x101"
    NAK = b"\x15"


@dataclass(frozen=True)
class Ready:
    """The unit awaits a command."""

    address: int


@dataclass(frozen=True)
class Data:
    address: int
    text: str


@dataclass(frozen=True)
class Damaged:
    """The end of a data frame, with a check character that does not fit what came before."""


Reply: TypeAlias = Answer | Ready | Data | Damaged


def data_request(address: int) -> bytes:
    return bytes([_SADR + address]) + _ENQ


def call(address: int) -> bytes:
    """Asks a unit to get ready for a command."""
    return bytes([_EADR + address]) + _ENQ


def command(address: int, text: str, bcc: Bcc) -> bytes:
    frame = _STX + f"${address:02}{text}".encode() + _ETX
    return frame + bytes([bcc.of(frame)])


class ReplyParser:
    """Goes byte by byte, since a check character can look like any other: it must never pass for a NAK."""

    def __init__(self, bcc: Bcc, expected_address: int | None = None) -> None:
        self._bcc = bcc
        self._expected_address = expected_address
        self._held = b""

    def feed(self, data: bytes) -> list[Reply]:
        return [reply for byte in data if (reply := self._take(byte))]

    def _take(self, byte: int) -> Reply | None:
        before, self._held = self._held, (self._held + bytes([byte]))[-_LONGEST_FRAME:]
        reply = self._data(before, byte) if before.endswith(_ETX) else self._control()
        if reply == Damaged() and byte >= _SADR:
            self._held = bytes([byte])  # the check character may have been lost, and this begins the next frame
        elif reply:
            self._held = b""
        return reply

    def _control(self) -> Reply | None:
        if ready := _READY.fullmatch(self._held[-2:]):
            return Ready(ord(ready[1]) - _SADR)
        return next((answer for answer in Answer if self._held.endswith(answer.value)), None)

    def _data(self, held: bytes, check: int) -> Data | Damaged:
        """An address is a small letter, as in text or junk. Of the starts that fit, take the earliest expected."""
        frames = [frame for frame in _EVERY_START.findall(held) if self._bcc.of(frame) == check]
        fitting = [Data(frame[0] - _SADR, frame[1:-1].decode()) for frame in frames]
        return min(fitting, key=lambda data: data.address != self._expected_address, default=Damaged())
