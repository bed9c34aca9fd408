"""The `history` topic: what the broker has missed, and what a subscriber asks for again."""

import asyncio
import json
import logging
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import TypeAlias

from bridge.contract import Invalid
from bridge.history import History, Row, Unusable, parse_since
from bridge.logs import ONCE
from bridge.payloads import reading_payload

MOST_PER_MESSAGE = 200
LARGEST_MESSAGE = 60_000  # many brokers take 64 KiB
IDS_PER_STEP = 2000
PAUSE_AFTER_MESSAGE = 0.01  # leaves the connection, and a subscriber's time, to live data
HEAD_START = 3.0  # for subscribers, who must come back to a restarted broker too
STALLED_AFTER = 3.0  # a connection as slow as this may have skipped live values
LONGEST_FINISH = 3.0
LARGEST_REQUEST = 1000
MOST_REQUESTS = 1000  # one a device; beyond it, a request is refused in the log
PAUSE_BETWEEN_ANSWERS = 1.0

Publish: TypeAlias = Callable[[str, bytes], Awaitable[None]]
"""Takes a device's name and a message for its `history` topic. Returns once the broker has acknowledged it."""
Confirm: TypeAlias = Callable[[], Awaitable[None]]
"""Returns once the broker is known to have all that was published so far."""

log = logging.getLogger("history")


class CatchUp:
    """A reading counts as delivered only on the broker's word, so it does not matter when an outage is noticed."""

    def __init__(self, history: History, publish: Publish) -> None:
        self._history = history
        self._publish = publish
        self._missed_through: int | None = None  # later readings went out live; None while that id is unknown
        self._requests: dict[str, float] = {}  # since when, by device
        self._requested = asyncio.Event()
        self._turn = asyncio.Lock()
        history.mark_delivered(0)

    async def while_connected(self, confirm: Confirm) -> None:
        """Runs until it is cancelled, or raises when the connection goes. `disconnected` must follow."""
        self._requested.set()  # some may be left from the last connection
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_delivering(confirm))
            tasks.create_task(self._keep_answering())

    def disconnected(self) -> None:
        """Whatever has not been confirmed by now was missed."""
        self._missed_through = None

    async def finish(self, confirm: Confirm) -> None:
        """At a clean stop, still connected: have the last readings confirmed, or the next start would send them."""
        with suppress(ConnectionError, TimeoutError, Unusable):
            async with asyncio.timeout(LONGEST_FINISH):
                await self._history.commit()
                await self._deliver(confirm)

    def request(self, device: str, payload: bytes) -> None:
        """Take a `history/get` message. Requests that wait for one device are answered as one, from the earliest."""
        try:
            if device not in self._requests and len(self._requests) >= MOST_REQUESTS:
                raise Invalid("too many requests are waiting")
            self._queue_request(device, _since(payload))
        except Invalid as error:
            log.warning("history/get for %s is ignored: %s", device, error)

    async def _keep_delivering(self, confirm: Confirm) -> None:
        while True:
            if self._missed_through is None and await self._history.commit():
                self._missed_through = self._history.last_id
                if self._missed_through > self._history.delivered:
                    await asyncio.sleep(HEAD_START)
            try:
                await self._deliver(confirm)
            except Unusable as error:
                log.warning("cannot send what the broker has missed: %s", error)
            await self._history.next_batch()

    async def _deliver(self, confirm: Confirm) -> None:
        history = self._history
        last = history.last_id
        if last <= history.delivered:
            return
        asked = time.monotonic()
        await confirm()
        if time.monotonic() - asked > STALLED_AFTER:
            self._missed_through = None
        missed_through = last if self._missed_through is None else self._missed_through
        sent = 0
        while history.delivered < last:
            through = min(last, history.delivered + IDS_PER_STEP)
            rows = await history.unsent(history.delivered, through, missed_through)
            await self._send(rows)
            history.mark_delivered(through)
            sent += len(rows)
        if sent:
            log.info("sent %d readings that the broker had missed", sent, extra=ONCE)

    async def _keep_answering(self) -> None:
        """Each device's answers have a task, so that a long one takes turns with the others."""
        async with asyncio.TaskGroup() as tasks:
            answering: dict[str, asyncio.Task[None]] = {}
            while True:
                await self._requested.wait()
                self._requested.clear()
                answering = {device: task for device, task in answering.items() if not task.done()}
                for device in self._requests.keys() - answering.keys():
                    answering[device] = tasks.create_task(self._answer_all(device))

    async def _answer_all(self, device: str) -> None:
        while device in self._requests:
            await self._history.commit()
            since = self._requests.pop(device)
            try:
                await self._answer(device, since)
            except Unusable as error:
                log.warning("history/get for %s has failed: %s", device, error)
            except (ConnectionError, asyncio.CancelledError):
                self._queue_request(device, since)  # for the next connection
                raise
            await asyncio.sleep(PAUSE_BETWEEN_ANSWERS)

    async def _answer(self, device: str, since: float) -> None:
        """An empty answer is sent too, so that the subscriber does not wait for one."""
        rows = await self._history.page(device, since, 0, MOST_PER_MESSAGE)
        await self._send_message(device, rows)
        while len(rows) == MOST_PER_MESSAGE:
            rows = await self._history.page(device, rows[-1].reading.time, rows[-1].id, MOST_PER_MESSAGE)
            await self._send(rows)

    def _queue_request(self, device: str, since: float) -> None:
        self._requests[device] = min(since, self._requests.get(device, since))
        self._requested.set()

    async def _send(self, rows: Sequence[Row]) -> None:
        by_device = defaultdict(list)
        for row in rows:
            by_device[row.series.device].append(row)
        for device, own in by_device.items():
            own.sort(key=lambda row: row.reading.time)
            for start in range(0, len(own), MOST_PER_MESSAGE):
                await self._send_message(device, own[start : start + MOST_PER_MESSAGE])

    async def _send_message(self, device: str, rows: Sequence[Row]) -> None:
        entries = [{"point": row.series.point, **reading_payload(row.reading, row.series.unit)} for row in rows]
        message = json.dumps(entries, ensure_ascii=False, separators=(",", ":")).encode()
        if len(message) > LARGEST_MESSAGE and (half := len(rows) // 2):
            await self._send_message(device, rows[:half])
            await self._send_message(device, rows[half:])
            return
        async with self._turn:
            await self._publish(device, message)
            await asyncio.sleep(PAUSE_AFTER_MESSAGE)


def _since(payload: bytes) -> float:
    request = None
    if len(payload) <= LARGEST_REQUEST:
        with suppress(ValueError, RecursionError):
            request = json.loads(payload)
    if not isinstance(request, dict) or not isinstance(request.get("since"), str):
        raise Invalid('expected JSON such as {"since": "2026-01-31T12:00:00Z"}')
    return parse_since(request["since"])
