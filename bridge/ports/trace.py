"""A record of the bytes on a line, in a form that people can read and tests can replay."""

import math
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Self, TypeAlias

RECENT_ENTRIES = 100
# An instrument may repeat a secret in its reply, and that reply may come late.
MASK_AFTER_SUCCESS = 0.2
MASK_AFTER_FAILURE = 10.0

# A log may put its own words first, and a mail program may squeeze the blanks.
_LINE = re.compile(r"(?:.{0,200}?\s)??(\d+\.\d{3}) (\S.{0,300}?) ([<>]) (?:((?:[0-9A-F]{2} )++) ?\|.*\||\(secret\))")


class TraceEntry(NamedTuple):
    time: float  # Unix seconds
    port: str
    sent: bool
    data: bytes | None  # None where masked
    note: str | None = None  # in place of data: what a driver made of the frame before it

    @property
    def text(self) -> str:
        return "".join(chr(byte) if 32 <= byte < 127 else "." for byte in self.data or b"")

    def __str__(self) -> str:
        if self.note is not None:
            return f"{self.time:.3f} {self.port} = {self.note}"
        content = "(secret)" if self.data is None else f"{self.data.hex(' ').upper()}  |{self.text}|"
        return f"{self.time:.3f} {self.port} {'>' if self.sent else '<'} {content}"

    @classmethod
    def parse(cls, line: str) -> Self | None:
        """None for a note, and for what is no entry."""
        match = _LINE.fullmatch(line.strip())
        return match and cls(float(match[1]), match[2], match[3] == ">", bytes.fromhex(match[4]) if match[4] else None)


Tracer: TypeAlias = Callable[[TraceEntry], None]


class Trace:
    """Keeps the latest entries of one port, and hands each to `tracer`.

    Received pieces are joined until `flush`, since a slow line delivers a frame byte by byte.
    """

    def __init__(self, port: str, tracer: Tracer | None) -> None:
        self.recent: deque[TraceEntry] = deque(maxlen=RECENT_ENTRIES)
        self._port = port
        self._tracer = tracer
        self._pieces = bytearray()
        self._masked = False
        self._mask_until = -math.inf

    @property
    def followed(self) -> bool:
        """Whether anyone reads the notes."""
        return self._tracer is not None

    def note(self, text: str) -> None:
        self.flush()
        if self._tracer:
            self._tracer(TraceEntry(time.time(), self._port, False, b"", text))

    def sent(self, data: bytes) -> None:
        self.flush()
        self._add(True, None if self._mask_until == math.inf else data)

    def received(self, data: bytes) -> None:
        self._pieces += data
        self._masked |= time.monotonic() < self._mask_until

    def flush(self) -> None:
        if self._pieces:
            self._add(False, None if self._masked else bytes(self._pieces))
            self._pieces.clear()
            self._masked = False

    @contextmanager
    def secret(self) -> Iterator[None]:
        earlier, self._mask_until = self._mask_until, math.inf
        linger = MASK_AFTER_FAILURE
        try:
            yield
            linger = MASK_AFTER_SUCCESS
        finally:
            self._mask_until = max(earlier, time.monotonic() + linger)

    def _add(self, sent: bool, data: bytes | None) -> None:
        entry = TraceEntry(time.time(), self._port, sent, data)
        self.recent.append(entry)
        if self._tracer:
            self._tracer(entry)
