"""SONBUS frames: start, length, code, meter type, address, data, stop. There is no checksum and no escaping."""

import re
import struct
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

START, METER_TYPE, STOP = 0x68, 0x06, 0x16
HIGHEST_ADDRESS = 0xFFFE
BROADCAST = 0xFFFF
OVERHEAD = 8  # the bytes of a frame without data

_HEAD = struct.Struct("<BHBBH")

Decoded = TypeVar("Decoded")


class Frame(NamedTuple):
    code: int
    address: int
    data: bytes = b""

    def encode(self) -> bytes:
        head = _HEAD.pack(START, OVERHEAD + len(self.data), self.code, METER_TYPE, self.address)
        return head + self.data + bytes([STOP])


class FrameParser(Generic[Decoded]):
    """Frames by length, since the start and stop bytes also occur in data. `decode` returns None for a corrupt one.

    `opening` matches the first five bytes of any frame that may come, and so bounds the length. Data may look like
    an opening too, so a frame that is not yet whole hides no later one.
    """

    def __init__(self, opening: re.Pattern[bytes], decode: Callable[[Frame], Decoded | None]) -> None:
        self._opening = opening
        self._decode = decode
        self._buffer = b""

    def feed(self, data: bytes) -> list[Decoded]:
        buffer = self._buffer + data
        found: list[Decoded] = []
        position, unfinished = 0, len(buffer)
        while opening := self._opening.search(buffer, position):
            start = opening.start()
            end = start + int.from_bytes(opening[0][1:3], "little")
            position = start + 1
            if end > len(buffer):
                unfinished = min(unfinished, start)
            elif (decoded := self._checked(buffer[start:end])) is not None:
                found.append(decoded)
                position, unfinished = end, len(buffer)
        self._buffer = buffer[min(unfinished, max(position, len(buffer) - _HEAD.size)) :]
        return found

    def _checked(self, frame: bytes) -> Decoded | None:
        """One with its own head inside it was cut short, and has borrowed the bytes of the next."""
        if frame[-1] != STOP or frame.find(frame[: _HEAD.size], 1) >= 0:
            return None
        _, _, code, _, address = _HEAD.unpack_from(frame)
        return self._decode(Frame(code, address, frame[_HEAD.size : -1]))
