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

    `opening` matches the first five bytes of any frame that may come, and so bounds the length. A frame with another
    opening inside it was cut short. It is dropped at once, so it neither hides the next nor borrows its bytes.
    """

    def __init__(self, opening: re.Pattern[bytes], decode: Callable[[Frame], Decoded | None]) -> None:
        self._opening = opening
        self._decode = decode
        self._buffer = b""

    def feed(self, data: bytes) -> list[Decoded]:
        buffer = self._buffer + data
        found: list[Decoded] = []
        position = 0
        while opening := self._opening.search(buffer, position):
            start = opening.start()
            end = start + int.from_bytes(opening[0][1:3], "little")
            position = start + 1
            if self._opening.search(buffer, position, end):
                continue
            if end > len(buffer):
                self._buffer = buffer[start:]
                return found
            _, _, code, _, address = _HEAD.unpack_from(buffer, start)
            frame = Frame(code, address, buffer[start + _HEAD.size : end - 1])
            if buffer[end - 1] == STOP and (decoded := self._decode(frame)) is not None:
                found.append(decoded)
                position = end
        self._buffer = buffer[position:][-_HEAD.size :]
        return found
