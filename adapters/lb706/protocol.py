"""The LB-706's frames: a line of hexadecimal digits whose octets add up to zero."""

import re
from dataclasses import dataclass

from bridge.contract import PatternParser

AUTO_SENT = 0  # the id of a frame that nobody asked for
IDS = range(1, 256)
LONGEST_FRAME = 800  # a log page

_LINE = re.compile(rb"(?<![0-9A-F:])([0-9A-F:]++)\r?\n", re.IGNORECASE)
_HEAD = re.compile("0[1-6][0-9A-F]{4}:", re.IGNORECASE)


@dataclass(frozen=True)
class Frame:
    code: int  # the function, then the subfunction
    id: int
    fields: tuple[bytes, ...]


def request(code: int, frame_id: int, data: bytes = b"") -> bytes:
    octets = code.to_bytes(2) + bytes([frame_id]) + data
    return f"{octets.hex().upper()}{-sum(octets) % 256:02X}\r\n".encode()


def reply_length(octets: int) -> int:
    """The most characters that so many octets of data can take: each may have a colon to itself."""
    return len("ffssii:cc\r\n") + 3 * octets


def reply_parser() -> PatternParser[Frame]:
    return PatternParser(_LINE, _find_frame, longest=LONGEST_FRAME)


def _find_frame(match: re.Match[bytes]) -> Frame | None:
    """Nothing marks the start of a frame, and the remains of another may come before it on the same line."""
    line = match[1][-LONGEST_FRAME:].decode()
    return next(filter(None, (_decode(line[head.start() :]) for head in _HEAD.finditer(line))), None)


def _decode(text: str) -> Frame | None:
    try:
        head, *fields = map(bytes.fromhex, text[:-2].split(":"))
        checksum = int(text[-2:], 16)
    except ValueError:
        return None
    if (sum(head) + sum(map(sum, fields)) + checksum) % 256:
        return None
    return Frame(int.from_bytes(head[:2]), head[2], tuple(filter(None, fields)))
