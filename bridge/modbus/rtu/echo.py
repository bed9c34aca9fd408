"""Tells an adapter's echo of our reply from a request. No I/O."""

from bridge.contract.options import Echo
from bridge.modbus.gateway import log
from bridge.modbus.rtu.framing import Frame

LATEST_ECHO = 1.0

_LIKE_THEIR_REQUESTS = (5, 6)


class EchoJudge:
    """The reply to FC5 or FC6 equals its request, which a master may repeat. So the other replies must teach us."""

    def __init__(self, setting: Echo) -> None:
        self._configured = setting is not Echo.AUTO
        self._echoes = setting is Echo.TRUE if self._configured else None
        self._reply = b""
        self._due = 0.0
        self._heard = 0  # bytes since the reply

    def sent(self, reply: bytes, due: float) -> None:
        """`due` is when an echo should have come back whole."""
        self._reply, self._due, self._heard = reply, due, 0

    def heard(self, data: bytes) -> None:
        self._heard += len(data)

    def is_echo(self, frame: Frame, now: float) -> bool:
        reply, self._reply = self._reply, b""
        if not reply:
            return False
        alone = self._heard <= len(frame.data) + 1  # so no damaged echo went before it
        if frame.data.rstrip(b"\0") != reply.rstrip(b"\0"):  # a zero after a frame leaves its CRC sound
            self._learn_silent(alone)
            return False
        if reply[1] not in _LIKE_THEIR_REQUESTS:
            self._echoes = self._echoes if self._configured else True
            return True
        if now > self._due + LATEST_ECHO:
            self._learn_silent(alone)
            return False
        if self._echoes is None and now <= self._due:
            log.warning("took a repeated write for the adapter's echo; set modbus.serial.echo to true or false")
            return True
        return bool(self._echoes)

    def _learn_silent(self, alone: bool) -> None:
        """One echo outweighs any number of missing ones: answering our own reply would never end."""
        if alone and self._echoes is None:
            self._echoes = False
