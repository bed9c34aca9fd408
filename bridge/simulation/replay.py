"""An instrument made from a `--trace`, so that a mismatch seen on real hardware can become a test."""

from collections import deque

from bridge.contract import Options, Simulator
from bridge.ports import TraceEntry

_LONGEST_UNMATCHED = 4096


class Replay(Simulator[Options]):
    """Answers each request as the trace did, in the trace's order, and then repeats its last answer to it."""

    def __init__(self, options: Options, trace: str) -> None:
        super().__init__(options, drift=False)
        self._answers: dict[bytes, deque[list[bytes]]] = {}
        self._unasked: list[bytes] = []
        self._buffer = b""
        replies = self._unasked
        for entry in filter(None, map(TraceEntry.parse, trace.splitlines())):
            if entry.sent:
                replies = []
                if entry.data:
                    self._answers.setdefault(entry.data, deque()).append(replies)
            elif entry.data:
                replies.append(entry.data)

    def receive(self, data: bytes) -> list[bytes]:
        replies = []
        for byte in data:
            self._buffer = self._buffer[-_LONGEST_UNMATCHED:] + bytes([byte])
            if request := max(filter(self._buffer.endswith, self._answers), key=len, default=None):
                answers = self._answers[request]
                replies += answers.popleft() if len(answers) > 1 else answers[0]
                self._buffer = b""
        return replies

    def tick(self) -> list[bytes]:
        """What came before any request is a stream, and goes round."""
        self._unasked = self._unasked[1:] + self._unasked[:1]
        return self._unasked[-1:]
