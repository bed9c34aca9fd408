"""A host's commands to devices, on their way through the one write path."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from functools import partial

from bridge.contract import Action, BridgeError, Invalid, Point, Value
from bridge.devices import Hub, Written
from bridge.devices.writer.recording import LONGEST_SHOWN
from bridge.sparkplug.metrics import datatype_of
from bridge.sparkplug.outcomes import Outcome, Outcomes
from bridge.sparkplug.payloads import decode

ORIGIN = "sparkplug"
MOST_COMMANDS = 1000  # running or waiting for their outcome to leave; one more is dropped with a warning

log = logging.getLogger("sparkplug")


class Commands:
    def __init__(self, hub: Hub, outcomes: Outcomes, on_outcome: Callable[[], None]) -> None:
        self.ended = {"ok": 0, "error": 0}
        self._hub = hub
        self._outcomes = outcomes
        self._on_outcome = on_outcome
        self._running: set[asyncio.Task[Written]] = set()

    def start(self, device: str, payload: bytes) -> None:
        if len(self._running) + len(self._outcomes.waiting) >= MOST_COMMANDS:
            log.warning("a command was dropped: %d outcomes are still to be sent", MOST_COMMANDS)
            return
        keys: tuple[str, ...] = ()
        try:
            worker = self._hub.worker(device)
            points = worker.device.points
            values = decode(payload, {key: datatype_of(point) for key, point in points.items()})
            keys = tuple(key[:LONGEST_SHOWN] for key in values)
            changes = changes_in(values, points)
        except BridgeError as error:
            log.warning("a command to %s failed: %s", device[:LONGEST_SHOWN], error)
            self._end(device, keys, "error", str(error))
            return
        if not changes:
            self._report(Outcome(device=device, keys=keys))
            return
        write = asyncio.create_task(worker.write(changes, ORIGIN))
        self._running.add(write)
        write.add_done_callback(partial(self._write_ended, device, keys))

    async def finish(self) -> None:
        if self._running:
            await asyncio.wait(self._running)

    def _write_ended(self, device: str, keys: tuple[str, ...], write: asyncio.Task[Written]) -> None:
        self._running.remove(write)
        if write.cancelled():
            return
        if error := write.exception():
            self._end(device, keys, "error", str(error))
        else:
            self._end(device, keys, "ok", write.result().note or "")

    def _end(self, device: str, keys: tuple[str, ...], status: str, message: str) -> None:
        self.ended[status] += 1
        self._report(Outcome(device=device, keys=keys, status=status, message=message, number=sum(self.ended.values())))

    def _report(self, outcome: Outcome) -> None:
        self._outcomes.waiting.append(outcome)
        self._on_outcome()


def changes_in(values: Mapping[str, Value | None], points: Mapping[str, Point]) -> dict[str, Value]:
    """True fires an action, and false is its button being let go. Raises `Invalid`; the write path checks the rest."""
    changes: dict[str, Value] = {}
    for key, value in values.items():
        if value is None:
            raise Invalid(f"{key[:LONGEST_SHOWN]}: expected a number, a boolean, a text or a time")
        if not isinstance(points.get(key), Action) or value not in (True, False):
            changes[key] = value
        elif value:
            changes[key] = "PRESS"
    return changes
