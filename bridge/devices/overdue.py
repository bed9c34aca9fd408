"""A poll's attempts are counted, but writes, neighbours and owed replies can draw them out. Values age meanwhile."""

import asyncio
import time

from bridge.devices.device import Device
from bridge.devices.seat import Seat

SHORTEST_GRACE = 3.0
TIMEOUTS_OF_GRACE = 6  # longer than the attempts take on a free line, where the device goes straight offline
ROUNDS_OF_GRACE = 3  # on a full bus, every poll waits for a round of the others


class Overdue:
    """Makes the polled values `uncertain` once a poll has taken too long after a failed exchange on its line."""

    def __init__(self, device: Device, seat: Seat) -> None:
        self._device = device
        self._seat = seat
        self._polling = self._troubled = False
        self._timer: asyncio.TimerHandle | None = None

    def begin_poll(self) -> None:
        self._polling = True
        if self._troubled:
            self._start()

    def on_failure(self) -> None:
        self._troubled = True
        if self._polling:
            self._start()

    def end_poll(self) -> None:
        self._polling = self._troubled = False
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _start(self) -> None:
        if self._device.online and not self._timer:
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(self._grace(), self._device.doubt_values, time.monotonic())

    def _grace(self) -> float:
        devices = self._seat.bus.devices
        timeout = max(device.options.timeout for device in devices)
        one_round = sum(device.statistics.mean_poll_seconds for device in devices if device.online)
        return max(SHORTEST_GRACE, TIMEOUTS_OF_GRACE * timeout, ROUNDS_OF_GRACE * one_round)
