"""Writes whose master has not heard the outcome. A serial master cannot wait for a reply and go on, so it retries."""

import asyncio
import math
from dataclasses import dataclass
from time import monotonic

from bridge.modbus.writes import Changes

OUTCOME_HOLDS = 10.0


@dataclass
class _Unanswered:
    changes: Changes
    reply: asyncio.Task[bytes]
    holds_until: float = math.inf
    outdated: bool = False

    def ended(self, _: object) -> None:
        self.holds_until = monotonic() + OUTCOME_HOLDS

    def touches(self, device: str, key: str) -> bool:
        return key in self.changes.get(device, ())


class Retries:
    """Each point is in one write at most, which bounds them."""

    def __init__(self) -> None:
        self._writes: dict[bytes, _Unanswered] = {}  # by frame

    def find(self, frame: bytes, changes: Changes) -> asyncio.Task[bytes] | None:
        """The write that `frame` repeats. After a reload, the same frame may ask for other `changes`."""
        write = self._writes.get(frame)
        if write is None or write.changes != changes or monotonic() > write.holds_until:
            return None
        return None if write.outdated and write.reply.done() else write.reply

    def add(self, frame: bytes, changes: Changes, reply: asyncio.Task[bytes]) -> None:
        self._writes = {
            earlier: write
            for earlier, write in self._writes.items()
            if not any(write.touches(device, key) for device, values in changes.items() for key in values)
        }
        if changes:
            self._writes[frame] = write = _Unanswered(changes, reply)
            reply.add_done_callback(write.ended)

    def answered(self, frame: bytes) -> None:
        self._writes.pop(frame, None)

    def overwritten(self, device: str, key: str) -> None:
        """Somebody else has written the point, so the outcome no longer says what it holds."""
        for write in self._writes.values():
            write.outdated |= write.touches(device, key)

    def forget(self, device: str) -> None:
        self._writes = {frame: write for frame, write in self._writes.items() if device not in write.changes}
