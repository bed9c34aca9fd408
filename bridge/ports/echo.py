"""Some RS-485 adapters hand back every byte that they send."""

from collections.abc import Callable

from bridge.contract import Echo
from bridge.contract.line import GLITCHES

_LONGEST_ECHO = 1024
_UNPRINTABLE = bytes([*range(0x20), *range(0x7F, 0x100)])
_SURE = 3  # exchanges without an echo, after which an adapter that had one counts as having none


class EchoFilter:
    """Drops the received bytes that repeat what was sent, and learns whether the adapter echoes.

    What comes before an echo cannot be the reply, so it goes to `on_ahead` and not to the caller.
    """

    def __init__(self, on_ahead: Callable[[bytes], None] = lambda data: None) -> None:
        self.mode = Echo.AUTO
        self._on_ahead = on_ahead
        self._evidence = 1
        self._expected = b""
        self._passed = b""  # since the request, while no echo was seen
        self._held = b""

    @property
    def overdue(self) -> bool:
        """Whether the user has promised an echo that has not come."""
        return self.mode is Echo.TRUE and bool(self._expected)

    def expect(self, sent: bytes, *, mirrored: bool = False) -> None:
        if self.mode is Echo.FALSE or (self.mode is Echo.AUTO and mirrored and not self._evidence):
            self.reset()
        else:
            self._expected = (self._expected + sent)[-_LONGEST_ECHO:]
            self._passed = b""

    def conclude(self, *, answered: bool) -> None:
        """An exchange is over. A unit's silence says nothing against an echo that may have been damaged."""
        if self._evidence and self._expected and (answered or self._evidence == _SURE):
            self._evidence -= 1
        self.reset()

    def reset(self) -> None:
        self._expected = self._passed = self._held = b""

    def strip(self, data: bytes) -> bytes:
        if not self._expected:
            return data
        data, self._held = self._held + data, b""
        return self._find(data) if self.mode is Echo.TRUE or self._evidence == _SURE else self._look_for(data)

    def _find(self, data: bytes) -> bytes:
        """The echo is sure to come, after whatever junk."""
        start = data.find(self._expected)
        if start >= 0:
            return self._found(data[:start], data[start + len(self._expected) :])
        start = next(at for at in range(len(data) + 1) if self._expected.startswith(data[at:]))
        self._held = data[start:]
        if start:
            self._on_ahead(data[:start])
        return b""

    def _look_for(self, data: bytes) -> bytes:
        """A reply may quote its request, so only unprintable junk may come before what counts as an echo."""
        seen = self._passed + data
        start = seen.find(self._expected)
        if start >= 0 and not seen[:start].strip(_UNPRINTABLE):
            return self._found(seen[len(self._passed) : start], seen[start + len(self._expected) :])
        glitches = len(seen) - len(seen.lstrip(GLITCHES))
        for start in range(len(self._passed), glitches + 1):
            if self._expected.startswith(seen[start:]):  # an echo, or a reply that begins like its request
                self._held = seen[start:]
                break
        data = data[: len(data) - len(self._held)]
        self._passed = (self._passed + data)[:_LONGEST_ECHO]
        return data

    def _found(self, ahead: bytes, behind: bytes) -> bytes:
        self._evidence = _SURE
        self.reset()
        if ahead:
            self._on_ahead(ahead)
        return behind
