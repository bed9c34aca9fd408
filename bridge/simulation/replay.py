"""An instrument made from a `--trace`, so that a mismatch seen on real hardware can become a test."""

import logging
from bisect import bisect_right
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

from bridge.contract import Options, Simulator
from bridge.ports import TraceEntry
from bridge.simulation.hosts import TICK

_LONGEST_UNMATCHED = 4096
_PIECES_OF_A_REPLY = 2  # more after the last request are a stream that it has started
_SEAM = b"?\x00"  # spoils the frame that the end and the beginning of a stream would make together

log = logging.getLogger("replay")


class _Exchange(NamedTuple):
    request: bytes
    replies: list[bytes]


class Replay(Simulator[Options]):
    """Answers each request as the trace did, in the trace's order, and then repeats its last answer to it.

    The model's own simulator, as `like`, tells where requests have an id, so that it need not be the trace's.
    """

    def __init__(self, options: Options, trace: str, *, like: Simulator[Any] | None = None) -> None:
        super().__init__(options, drift=False)
        self._like = like or self
        self._exchanges: list[_Exchange] = []
        replies = unasked = list[bytes]()
        for entry in filter(None, map(TraceEntry.parse, trace.splitlines())):
            if entry.sent:
                replies = []
                if entry.data:
                    self._exchanges.append(_Exchange(entry.data, replies))
            elif entry.data:
                replies.append(entry.data)
        self._places: dict[bytes, list[int]] = {}
        for place, exchange in enumerate(self._exchanges):
            self._places.setdefault(self._like.untagged(exchange.request), []).append(place)
        self._lengths = sorted({len(exchange.request) for exchange in self._exchanges}, reverse=True)
        self._place = -1
        self._buffer = b""
        self._stream = _going_round(unasked)
        self._ticks_to_wait = 0.0

    def receive(self, data: bytes) -> list[bytes]:
        replies = []
        for byte in data:
            self._buffer = self._buffer[-_LONGEST_UNMATCHED:] + bytes([byte])
            endings = (self._buffer[-length:] for length in self._lengths)
            if request := next((ending for ending in endings if self._like.untagged(ending) in self._places), None):
                replies += self._answer(request)
                self._buffer = b""
        if self._buffer and len(data) > 1:
            log.warning("the trace has no request %s", data[:64].hex(" ").upper())
        return replies

    def tick(self) -> list[bytes]:
        """What came before any request is a stream, and goes round, no faster than the wire carries it."""
        self._ticks_to_wait -= 1
        if self._ticks_to_wait > 0 or not self._stream:
            return []
        self._stream.rotate(-1)
        self._ticks_to_wait = self.options.line_settings.duration(len(self._stream[-1])) / TICK
        return [self._stream[-1]]

    def _answer(self, request: bytes) -> list[bytes]:
        """A reply may depend on what was asked before, so the trace goes on from the last request."""
        places = self._places[self._like.untagged(request)]
        self._place = places[min(bisect_right(places, self._place), len(places) - 1)]
        recorded, replies = self._exchanges[self._place]
        if not self._stream and self._place == len(self._exchanges) - 1 and len(replies) > _PIECES_OF_A_REPLY:
            self._stream = _going_round(replies[1:])
            self._stream.rotate()
        if replies and request != recorded:
            with suppress(ValueError):  # it only looked like a request
                return [self._like.retagged(b"".join(replies), recorded, request)]
        return replies


def _going_round(pieces: list[bytes]) -> deque[bytes]:
    return deque([*pieces, _SEAM] if pieces else ())
