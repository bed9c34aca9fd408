"""From bytes to frames, each with what speaks against it."""

import copy
import re
from dataclasses import dataclass
from typing import NamedTuple

from adapters.text.checksums import Checksum
from adapters.text.patterns import Pattern
from bridge.contract.line import GLITCHES

LONGEST_FRAME = 8192
DAMAGED = b"\x00"  # stands for a byte with bad parity or framing

_SLICE = 256  # bytes taken at a time, which bounds the work for each frame
_LINE_END = re.compile(rb"[\r\n]")
_MAY_BE_OF_A_VALUE = re.compile(rb"[\x00\x80-\xff0-9+-][^\r\n]{0,8}\Z")
_FIRST = "it is the first, and may have begun before the port was open"
_UNFINISHED = "it does not end as a line does, or as `frame` says"
_TOO_LONG = f"it is longer than {LONGEST_FRAME // 1024} KiB"
_INTERRUPTED = "it has a pause in it, so it may be parts of two. If the instrument is that slow, raise `timeout`"
_HOLDS_DAMAGE = "it holds a NUL, or a byte with bad parity or framing"


class Frame(NamedTuple):
    data: bytes
    flaw: str | None = None  # with one, the frame gives nothing
    junk: bytes = b""  # came ahead of it, and may have been its beginning

    @property
    def kind_of_flaw(self) -> str:
        """Without what differs from frame to frame, since each new reason for being offline is logged."""
        return (self.flaw or "").partition(":")[0]


@dataclass(frozen=True, kw_only=True)
class Framing:
    pattern: Pattern | None = None  # without one, a frame is a line
    ignore: Pattern | None = None
    checksum: Checksum | None = None

    def first_span(self, data: bytes) -> tuple[int, int, int] | None:
        """Where the frame that ends first begins and ends, and where the next may begin."""
        if not self.pattern:
            line_end = _LINE_END.search(data)
            return line_end and (0, *line_end.span())
        match = self.pattern.search(data)
        if not match:
            return None
        # A greedy pattern must find the same frames, in whatever pieces they come.
        too_short, length = 0, match.span()[1] - 1
        while length > too_short:
            if shorter := self.pattern.search(data[:length]):
                match = shorter
            else:
                too_short = length
            length = (too_short + match.span()[1]) // 2
        start, end = match.span()
        return start, end, max(end, 1)

    def judge(self, data: bytes, skipped: bytes = b"") -> Frame:
        if self.ignore:
            data, skipped = self.ignore.remove(data), self.ignore.remove(skipped)
        if self.pattern:
            suspect = _MAY_BE_OF_A_VALUE.search(skipped)
            junk = suspect[0] if suspect else b""
        else:
            junk, data = data[: len(data) - len(data.lstrip(GLITCHES))], data.lstrip(GLITCHES)
        if self.checksum and (flaw := self.checksum.flaw(data)):
            return Frame(data, flaw)
        return Frame(data, _HOLDS_DAMAGE if self._damaged(data) else None, b"" if self.checksum else junk)

    def _damaged(self, data: bytes) -> bool:
        if DAMAGED not in data or (self.pattern and b"\\x00" in self.pattern.source):
            return False
        return not self.checksum or DAMAGED in self.checksum.without_sum(data)


class Framer:
    """A `Parser`. It passes over empty frames, and yields flawed ones."""

    def __init__(self, framing: Framing, *, midway: bool = False) -> None:
        self._framing = framing
        self._buffer = b""
        self._cut = _FIRST if midway else None  # why the buffer may not begin where a frame does
        self._paused_at = 0

    @property
    def unfinished(self) -> Frame | None:
        return Frame(self._buffer, _UNFINISHED) if self._buffer.strip(GLITCHES).strip() else None

    def branch(self) -> "Framer":
        """Another, which joins the frame that is under way."""
        return copy.copy(self) if self._buffer else Framer(self._framing)

    def pause(self) -> None:
        """The line has been quiet for longer than it is within a frame."""
        self._paused_at = len(self._buffer)

    def feed(self, data: bytes) -> list[Frame]:
        frames = []
        for at in range(0, len(data), _SLICE):
            self._buffer += data[at : at + _SLICE]
            while self._buffer and (span := self._framing.first_span(self._buffer)):
                start, end, following = span
                frames.append(self._frame(start, end))
                self._drop(following, None)
            if len(self._buffer) > LONGEST_FRAME:
                self._drop(len(self._buffer) - LONGEST_FRAME, _TOO_LONG)
        return [frame for frame in frames if frame.data.strip()]

    def _drop(self, count: int, cut: str | None) -> None:
        self._buffer = self._buffer[count:]
        self._paused_at = max(0, self._paused_at - count)
        self._cut = cut

    def _frame(self, start: int, end: int) -> Frame:
        checksum = self._framing.checksum
        frame = self._framing.judge(self._buffer[start:end], self._buffer[:start])
        if start < self._paused_at < end and self._framing.judge(self._buffer[start : self._paused_at]).data:
            if not checksum:
                return frame._replace(flaw=_INTERRUPTED)
            after_pause = Framer(self._framing).feed(self._buffer[self._paused_at : end + 1])
            if after_pause and not after_pause[0].flaw:  # then what came before it was cut short
                return after_pause[0]
        if end - start > LONGEST_FRAME:
            return frame._replace(flaw=_TOO_LONG)
        if self._cut and not start and not (checksum and checksum.strong and not frame.flaw):
            return frame._replace(flaw=self._cut)
        return frame
