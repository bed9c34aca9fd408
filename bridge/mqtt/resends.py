"""A publisher at QoS 1 sends a command again if it misses the acknowledgement. The `id` tells that from a new one."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from bridge.contract import BridgeError
from bridge.devices import Device, WriteRecord, Written

REMEMBERED_FOR = 10.0  # from the result


@dataclass
class _Write:
    command: bytes | None
    outcome: asyncio.Future[Written]
    before: "_Write | None"  # which counts again if this one sends nothing
    expires: float = math.inf
    unsent: bool = False

    def finish(self, outcome: asyncio.Future[Written]) -> None:
        error = None if outcome.cancelled() else outcome.exception()
        self.unsent = isinstance(error, BridgeError) and error.unsent
        self.expires = time.monotonic() + REMEMBERED_FOR
        if not self.unsent:
            self.before = None


class Resends:
    """Outlasts the connections, since a lost one is what makes publishers send again."""

    def __init__(self) -> None:
        self._latest: dict[tuple[str, str], _Write] = {}  # by device and point

    async def once(
        self, point: tuple[str, str], command: bytes | None, run: Callable[[], Awaitable[Written]]
    ) -> Written:
        """What `run` gives or raises, or what it did for the same `command` just before. None is never the same."""
        latest = self._latest.get(point)
        while latest and latest.unsent:
            latest = latest.before
        if not (latest and command and latest.command == command and latest.expires > time.monotonic()):
            latest = self._latest[point] = _Write(command, asyncio.ensure_future(run()), latest)
            latest.outcome.add_done_callback(latest.finish)
        return await asyncio.shield(latest.outcome)

    def note_other_write(self, device: Device, record: WriteRecord) -> None:
        """For one that did not come over MQTT."""
        latest = self._latest.get((device.name, record.point))
        if latest and latest.outcome.done() and not (record.skipped or (record.error and record.error.unsent)):
            del self._latest[device.name, record.point]
