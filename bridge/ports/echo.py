"""Some RS-485 adapters hand back every byte that they send."""

_LONGEST_ECHO = 1024


class EchoFilter:
    """Drops received bytes that repeat, exactly and in order, what was sent. Others pass unchanged."""

    def __init__(self) -> None:
        self._expected = b""
        self._held = b""

    def expect(self, sent: bytes) -> None:
        self._expected = (self._expected + sent)[-_LONGEST_ECHO:]

    def reset(self) -> None:
        self._expected = self._held = b""

    def strip(self, data: bytes) -> bytes:
        if not self._expected:
            return data
        data = self._held + data
        if len(data) < len(self._expected) and self._expected.startswith(data):
            self._held = data  # an echo, or a reply that begins like its request
            return b""
        data = data.removeprefix(self._expected)
        self.reset()
        return data
