"""The serial line, as a driver sees it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from bridge.contract.fields import Keyword

Frame = TypeVar("Frame")

GLITCHES = bytes([0x00, 0x80, 0xC0, 0xE0, 0xF0, 0xF8, 0xFC, 0xFE, 0xFF])
"""What one low pulse reads as, such as a transceiver makes when it switches."""


class Parity(Keyword):
    NONE = "none"
    EVEN = "even"
    ODD = "odd"

    @property
    def letter(self) -> str:
        return self.name[0]


@dataclass(frozen=True, kw_only=True)
class LineSettings:
    baud: int = 9600
    data_bits: int = 8
    parity: Parity = Parity.NONE
    stop_bits: int = 1
    rs485: bool = False  # the kernel switches the transceiver with RTS

    def __str__(self) -> str:
        return f"{self.baud} {self.data_bits}{self.parity.letter}{self.stop_bits}{' with rs485' * self.rs485}"

    def duration(self, characters: float) -> float:
        """Seconds on the wire, start and stop bits included."""
        return characters * (1 + self.data_bits + (self.parity is not Parity.NONE) + self.stop_bits) / self.baud


class Parser(Protocol[Frame]):
    """Bytes in, frames out, no I/O. It skips junk, never raises, and keeps a bounded buffer."""

    def feed(self, data: bytes) -> list[Frame]: ...


class PatternParser(Generic[Frame]):
    """A parser for frames that a regular expression can delimit. `decode` returns None for a corrupt one."""

    def __init__(
        self, pattern: re.Pattern[bytes], decode: Callable[[re.Match[bytes]], Frame | None], *, longest: int
    ) -> None:
        self._pattern = pattern
        self._decode = decode
        self._longest = longest
        self._buffer = b""

    def feed(self, data: bytes) -> list[Frame]:
        buffer = self._buffer + data
        matches = list(self._pattern.finditer(buffer))
        consumed = matches[-1].end() if matches else 0
        self._buffer = buffer[max(consumed, len(buffer) - self._longest) :]
        return [frame for match in matches if (frame := self._decode(match)) is not None]


@dataclass(frozen=True)
class Fence(Generic[Frame]):
    """A harmless request. A unit answers in order, so once this is answered, no earlier reply can still come."""

    request: bytes
    new_parser: Callable[[], Parser[Frame]]
    accept: Callable[[Frame], bool]
    reply_length: int


class Line(Protocol):
    """The driver has the line to itself for the length of each call that the bridge makes to it.

    The line keeps the turnaround gap, removes an RS-485 adapter's echo, and masks secrets in traces. It never gives
    one request's late reply to another. After an exchange has raised, the unit may have restarted or been sent a
    fence, so begin a sequence of exchanges again.
    """

    @property
    def opened_at(self) -> float:
        """When the port was last opened, in monotonic seconds. A stream begins anew then."""

    async def exchange(
        self,
        request: bytes,
        parser: Parser[Frame],
        accept: Callable[[Frame], bool],
        *,
        reply_length: int,
        patience: float = 0.0,
        tagged: bool = False,
        anonymous: bool = False,
        mirrored: bool = False,
    ) -> Frame:
        """Send `request`, and return the first frame after it that `accept` takes. Raises `NoAnswer`.

        The time-out is the device's `timeout`, plus the wire time of the request and of `reply_length`
        characters, plus `patience` seconds for a slow command. An empty request only listens.

        After a time-out the reply is still owed, and `parser` and `accept` go on looking for it, unless replies
        are `tagged` with an id by which `accept` tells a late one. Where replies are `anonymous`, naming neither
        their sender nor their subject, any other frame is a sign of another master. A `mirrored` reply equals its
        request, and is taken only where it cannot be the echo.
        """

    async def send(self, request: bytes, *, unawaited: bool = False) -> None:
        """Send what gets no reply, or an `unawaited` one that is then no sign of another master."""
