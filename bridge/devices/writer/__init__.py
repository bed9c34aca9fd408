"""The one write path, whichever way a write came in. `Writer` queues each write and leads it through the steps:

checking → arming (an action) or skipping (a value) → sending → recording
"""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from bridge.contract import Action, BridgeError, Busy, Point, Value
from bridge.devices.schedule import Schedule
from bridge.devices.session import Session
from bridge.devices.writer.arming import Pulse, Pulses
from bridge.devices.writer.checking import permitted_point, value_to_send
from bridge.devices.writer.recording import Entry
from bridge.devices.writer.sending import Sender
from bridge.payloads import value_payload

MOST_PENDING_WRITES = 16
SEND_WITHIN = 5.0

Changes: TypeAlias = dict[Point, Value | Pulse]


@dataclass
class Written:
    """A write that the instrument has confirmed."""

    values: dict[str, Value | None] = field(default_factory=dict)  # as sent, so rounded; None for a secret
    note: str | None = None  # the driver's, for the user

    def payload(self, key: str) -> dict[str, Any]:
        """The result as MQTT and HTTP give it."""
        result = {"status": "ok", "value": value_payload(self.values[key])}
        return result | {"note": self.note} if self.note else result


class Writer:
    def __init__(self, session: Session, schedule: Schedule) -> None:
        self._session = session
        self._device = session.device
        self._schedule = schedule
        self._sender = Sender(session)
        self._pulses = Pulses()
        self._in_order = asyncio.Lock()
        self._pending: set[asyncio.Task[Written]] = set()
        self._closed = False

    def check(self, requested: Mapping[str, object], origin: str) -> Changes:
        """The points and values meant. Raises `NotPermitted` or `Invalid`, and records that."""
        changes: Changes = {}
        for key, raw in requested.items():
            try:
                point = permitted_point(self._device, key)
                if isinstance(raw, Pulse) and isinstance(point, Action):
                    changes[point] = self._pulses.check(key, raw)
                else:
                    changes[point] = value_to_send(self._session, point, raw)
            except BridgeError as error:
                Entry(self._device, {key: raw}, origin).failed(error)
                raise
        return changes

    async def write(self, requested: Mapping[str, object], origin: str) -> Written:
        """Returns once the instrument has confirmed every value. Nothing is sent after it has raised."""
        changes = self.check(requested, origin)
        if self._closed or len(self._pending) >= MOST_PENDING_WRITES:
            error = Busy("the device is stopping" if self._closed else "too many writes are waiting; nothing was sent")
            self._entry(changes, origin).failed(error)
            raise error
        for point, value in changes.items():
            if isinstance(value, Pulse):
                self._pulses.queued(point.key, value)
        # A task of its own, so that a caller who goes away cannot leave a write half sent.
        task = asyncio.create_task(self._run(changes, origin, time.monotonic() + SEND_WITHIN))
        self._pending.add(task)
        self._device.statistics.pending_writes = len(self._pending)
        task.add_done_callback(self._finished)
        return await asyncio.shield(task)

    async def close(self) -> None:
        """Let the write under way finish, and fail those behind it."""
        self._closed = True
        await asyncio.gather(*self._pending, return_exceptions=True)

    def _finished(self, task: asyncio.Task[Written]) -> None:
        self._pending.remove(task)
        self._device.statistics.pending_writes = len(self._pending)
        if not task.cancelled():
            task.exception()  # recorded already, also if nobody is waiting for it

    async def _run(self, changes: Changes, origin: str, deadline: float) -> Written:
        try:
            async with asyncio.timeout(deadline - time.monotonic()):
                await self._schedule.tried.wait()
                await self._in_order.acquire()
        except TimeoutError:
            error = Busy(f"not sent within {SEND_WITHIN:g} s")
            self._entry(changes, origin).failed(error)
            raise error from None
        try:
            written = Written()
            for batch in _batches(changes):
                await self._run_batch(batch, origin, deadline, written)
                deadline = time.monotonic() + SEND_WITHIN
            return written
        finally:
            self._in_order.release()

    async def _run_batch(self, batch: Changes, origin: str, deadline: float, written: Written) -> None:
        entry = self._entry(batch, origin)
        try:
            sent, note = await self._send(batch, deadline)
        except BridgeError as error:
            entry.failed(error)
            self._schedule.reconsider()
            raise
        if sent:
            self._schedule.reconsider()
        written.note = note or written.note
        for point, value in batch.items():
            written.values[point.key] = None if point.secret or isinstance(value, Pulse) else value
        entry.done(sent)

    async def _send(self, batch: Changes, deadline: float) -> tuple[set[str], str | None]:
        if self._closed:
            raise Busy("the device is stopping; nothing was sent")
        point, value = next(iter(batch.items()))
        if not isinstance(value, Pulse):
            return await self._sender.send({p: v for p, v in batch.items() if not isinstance(v, Pulse)}, deadline)
        if not self._pulses.fires(point.key, value):
            return set(), None
        try:
            outcome = await self._sender.send({point: point.parse("PRESS")}, deadline)
        except BridgeError as error:
            if not error.unsent:  # else it is still armed
                self._pulses.fired(point.key, error)
            raise
        self._pulses.fired(point.key, None)
        return outcome

    def _entry(self, changes: Changes, origin: str) -> Entry:
        return Entry(self._device, {point.key: value for point, value in changes.items()}, origin)


def _batches(changes: Changes) -> list[Changes]:
    batches: dict[str, Changes] = {}
    for point, value in changes.items():
        batches.setdefault(f"batch {point.batch}" if point.batch else point.key, {})[point] = value
    return list(batches.values())
