"""Numbers and text as the bytes of registers, and the markers that stand for no value."""

import math
import struct
from collections.abc import Sequence
from operator import itemgetter

from bridge.contract import shortest_float32
from bridge.settings.modbus import WordOrder

LARGEST_WORD = 0xFFFF

_FORMATS = {
    "float32": struct.Struct(">f"),
    "float64": struct.Struct(">d"),
    "int16": struct.Struct(">h"),
    "uint16": struct.Struct(">H"),
    "int32": struct.Struct(">i"),
    "uint32": struct.Struct(">I"),
    "int64": struct.Struct(">q"),
    "uint64": struct.Struct(">Q"),
}
_MARKERS = {
    "float32": math.nan,
    "float64": math.nan,
    **{f"int{bits}": -(2 ** (bits - 1)) for bits in (16, 32, 64)},
    **{f"uint{bits}": 2**bits - 1 for bits in (16, 32, 64)},
}
_LONG_ORDERS = {"ABCD": "ABCDEFGH", "CDAB": "GHEFCDAB", "BADC": "BADCFEHG", "DCBA": "HGFEDCBA"}
_SHUFFLES = {
    (order, len(letters)): itemgetter(*map("ABCDEFGH".index, letters))
    for order in WordOrder
    for letters in (order, _LONG_ORDERS[order])
}


def pack_number(number: float, kind: str, order: WordOrder) -> bytes | None:
    """None if the type cannot hold it."""
    try:
        return None if math.isinf(number) else _reordered(_FORMATS[kind].pack(number), order)
    except (struct.error, OverflowError):
        return None


def unpack_number(data: bytes, kind: str, order: WordOrder) -> float | None:
    """None for the marker. Any NaN is one, since PLCs don't keep a NaN's bits."""
    number: float = _FORMATS[kind].unpack(_reordered(data, order))[0]
    if math.isnan(number) or number == _MARKERS[kind]:
        return None
    return shortest_float32(number) if kind == "float32" else number


def pack_text(text: str, count: int) -> bytes:
    """UTF-8, cut between characters if it is too long."""
    return text.encode(errors="replace")[: 2 * count].decode(errors="ignore").encode().ljust(2 * count, b"\0")


def marker(kind: str, count: int, order: WordOrder) -> bytes:
    return b"\xff\xff" * count if kind == "string" else _reordered(_FORMATS[kind].pack(_MARKERS[kind]), order)


def words(data: bytes) -> list[int]:
    return list(struct.unpack(f">{len(data) // 2}H", data))


def from_words(registers: Sequence[int]) -> bytes:
    return struct.pack(f">{len(registers)}H", *registers)


def _reordered(data: bytes, order: WordOrder) -> bytes:
    """Each order is its own inverse. A single register is always big-endian."""
    return data if order is WordOrder.ABCD or len(data) == 2 else bytes(_SHUFFLES[order, len(data)](data))
