"""The key `checksum`: where a frame has one, and how it is worked out."""

import re
from collections.abc import Callable
from functools import cache, reduce
from operator import xor
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from adapters.text.notation import quoted
from adapters.text.patterns import Match, PatternText, compiled
from bridge.contract import Keyword, Section


class Kind(NamedTuple):
    size: int  # in bytes
    work_out: Callable[[bytes], int]


class Encoding(Keyword):
    HEX = "hex"
    DECIMAL = "decimal"
    BYTE = "byte"  # of several, the high one first
    BYTE_REVERSED = "byte_reversed"


_SUMS = {
    "xor": Kind(1, lambda data: reduce(xor, data, 0)),
    "sum8": Kind(1, lambda data: sum(data) % 256),
    "sum8zero": Kind(1, lambda data: -sum(data) % 256),
}
_OTHER_NAMES = {
    "crc8maxim": "crc8maximdow",
    "crc16ccittfalse": "crc16ibm3740",
    "crc16x25": "crc16ibmsdlc",
    "crc32": "crc32isohdlc",
}
_DIGITS = {Encoding.HEX: (re.compile(rb"[0-9A-Fa-f]{1,8}"), 16), Encoding.DECIMAL: (re.compile(rb"[0-9]{1,10}"), 10)}


@cache
def _crcs() -> dict[str, Kind]:
    import fastcrc

    modules = {1: fastcrc.crc8, 2: fastcrc.crc16, 4: fastcrc.crc32}
    return {
        _plain(f"crc{8 * size}{name}"): Kind(size, getattr(module, name))
        for size, module in modules.items()
        for name in module.algorithms_available
    }


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _known_kind(typed: str) -> str:
    name = _OTHER_NAMES.get(_plain(typed), _plain(typed))
    if name not in _SUMS and name not in _crcs():
        crcs = "crc8_maxim, crc16_arc, crc16_modbus, crc16_xmodem or crc32"
        raise ValueError(f"expected xor, sum8, sum8_zero, or a CRC by its full name, such as {crcs}")
    return name


def _with_groups(typed: str) -> str:
    if not {"data", "sum"} <= compiled(typed).groups.keys():
        raise ValueError("expected the groups data and sum, as in '^(?P<data>.*)\\*(?P<sum>..)$'")
    return typed


class Checksum(Section):
    kind: Annotated[str, AfterValidator(_known_kind)]
    find: Annotated[PatternText, AfterValidator(_with_groups)]
    encoding: Encoding = Encoding.HEX

    @property
    def strong(self) -> bool:
        """One of a single byte passes a part of a frame too often."""
        return self._kind.size > 1

    @property
    def placeholder(self) -> str:
        return self._encode(0, b"0" * 2 * self._kind.size).decode()

    def flaw(self, frame: bytes) -> str | None:
        match, start, end = self._locate(frame)
        if not match:
            return "it has no checksum where `checksum.find` looks"
        sent, expected = frame[start:end], self._expected(match)
        if self._decode(sent) == expected:
            return None
        return (
            f"its checksum is wrong: it has {quoted(sent)}, but its data gives {quoted(self._encode(expected, sent))}"
        )

    def without_sum(self, frame: bytes) -> bytes:
        _, start, end = self._locate(frame)
        return frame[:start] + frame[end:]

    def signed(self, frame: bytes) -> bytes:
        """With the right sum in place of the one that it has."""
        match, start, end = self._locate(frame)
        return frame[:start] + self._encode(self._expected(match), frame[start:end]) + frame[end:] if match else frame

    @property
    def _kind(self) -> Kind:
        return _SUMS.get(self.kind) or _crcs()[self.kind]

    def _group(self, name: str) -> int:
        return compiled(self.find).groups[name]

    def _locate(self, frame: bytes) -> tuple[Match | None, int, int]:
        match = compiled(self.find).search(frame)
        if not match or not match[self._group("sum")]:
            return None, 0, 0
        return match, *match.span(self._group("sum"))

    def _expected(self, match: Match) -> int:
        data = match[self._group("data")] or b""
        (first, last), (start, end) = match.span(self._group("data")), match.span(self._group("sum"))
        if first <= start and end <= last:  # as when all of a frame is said to add up to 0
            data = data[: start - first] + data[end - first :]
        return self._kind.work_out(data)

    def _decode(self, sent: bytes) -> int | None:
        if self.encoding not in _DIGITS:
            return int.from_bytes(sent, "big" if self.encoding is Encoding.BYTE else "little")
        digits, base = _DIGITS[self.encoding]
        return int(sent, base) if digits.fullmatch(sent.strip()) else None

    def _encode(self, number: int, like: bytes) -> bytes:
        if self.encoding not in _DIGITS:
            return number.to_bytes(self._kind.size, "big" if self.encoding is Encoding.BYTE else "little")
        letter = "d" if self.encoding is Encoding.DECIMAL else "x" if like.islower() else "X"
        return format(number, f"0{len(like)}{letter}").encode()
