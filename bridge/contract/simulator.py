"""An instrument without the hardware. It does no I/O: the bridge puts it on a pseudo-terminal or a TCP port."""

import math
import time
from abc import ABC, abstractmethod
from typing import Generic

from bridge.contract.driver import OwnOptions


class Simulator(ABC, Generic[OwnOptions]):
    """Answers as the unit that `options` describe would. Without `drift`, its values stand still."""

    def __init__(self, options: OwnOptions, *, drift: bool = True) -> None:
        self.options = options
        self.drift = drift

    @abstractmethod
    def receive(self, data: bytes) -> list[bytes]:
        """Take bytes from the line, in any pieces and perhaps meant for another unit, and return the replies."""

    def tick(self) -> list[bytes]:
        """Called ten times a second. Returns what the instrument sends unasked."""
        return []

    def power_cycle(self) -> None:
        """Forget what the instrument does not keep in EEPROM."""

    def untagged(self, request: bytes) -> bytes:
        """For playing a trace back: any bytes, with zeros where a request has an id that changes from time to time."""
        return request

    def retagged(self, reply: bytes, recorded: bytes, request: bytes) -> bytes:
        """A trace's reply to `recorded`, as it would be to the same `request` under another id."""
        return reply

    def wave(self, centre: float, swing: float, period: float) -> float:
        """A value that drifts around `centre`, once in `period` seconds."""
        return centre + swing * math.sin(math.tau * time.monotonic() / period) if self.drift else centre
