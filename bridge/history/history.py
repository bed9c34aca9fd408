"""The history as the event loop sees it: a bounded queue in front of a thread that owns the file."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from sqlite3 import Connection
from typing import Any, TypeVar

from bridge.history import queries
from bridge.history.entries import Entry, Gap, Measurement, Row
from bridge.history.file import Damaged, Unusable
from bridge.history.store import Store
from bridge.logs import STATE_CHANGE
from bridge.settings.history import HistorySettings

LARGEST_BATCH = 5000  # so many are committed without waiting for the end of the batch
MOST_QUEUED = 50_000  # beyond it, new entries are dropped and counted
MOST_TRENDS_WAITING = 64  # beyond it, a trend is empty

T = TypeVar("T")

log = logging.getLogger("history")


class History:
    """Shared by the outputs. It touches the file only once it is used."""

    def __init__(self, settings: HistorySettings) -> None:
        self.settings = settings
        self._store = Store(settings)
        self._thread = ThreadPoolExecutor(1, "history")
        self._queue: deque[Entry] = deque()
        self._dropped = 0
        self._error: str | None = None
        self._delivered: int | None = None
        self._trends_waiting = 0
        self._committing = asyncio.Lock()
        self._batch_full = asyncio.Event()
        self._batch_over = asyncio.Event()

    @property
    def last_id(self) -> int:
        """Of what has been committed."""
        return self._store.state.last_id

    @property
    def delivered(self) -> int:
        """The broker has every reading up to this id."""
        return max(self._delivered or 0, self._store.state.delivered)

    @property
    def gaps(self) -> Sequence[Gap]:
        return self._store.state.gaps

    def status(self) -> dict[str, Any]:
        return {
            "path": str(self.settings.path),
            "bytes": self._store.state.size,
            "queued": len(self._queue),
            "dropped": self._dropped,
            "error": self._error or self._store.state.damage,
        }

    def add(self, entry: Entry) -> None:
        if len(self._queue) >= MOST_QUEUED:
            if not self._dropped % MOST_QUEUED:
                log.error("%d entries wait to be written, so newer ones are dropped", MOST_QUEUED)
            self._dropped += 1
            return
        self._queue.append(entry)
        if len(self._queue) == LARGEST_BATCH:
            self._batch_full.set()

    def mark_delivered(self, row_id: int) -> None:
        """Saved with the next batch. Until the first call, the history takes it that there is no broker."""
        self._delivered = max(row_id, self._delivered or 0)

    async def keep_committing(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(self.settings.batch):
                    await self._batch_full.wait()
            self._batch_full.clear()
            await self.commit()
            self._batch_over.set()
            self._batch_over.clear()

    async def keep_pruning(self) -> None:
        while True:
            await self.next_batch()
            try:
                while not self._error and await self._in_thread(self._store.prune):
                    pass
            except Unusable as error:
                log.error("cannot prune: %s", error)

    async def next_batch(self) -> None:
        """Wait for the end of the present batch, whether or not it can be written."""
        await self._batch_over.wait()

    async def commit(self) -> bool:
        """Write all that is queued, now. False if that failed: it is reported, and the entries stay queued."""
        # Shielded, since the thread goes on whatever becomes of the caller, and the queue must follow it.
        return await asyncio.shield(self._commit(len(self._queue)))

    async def close(self) -> None:
        if not await self.commit():
            log.error("%d entries could not be written", len(self._queue))
        await self._in_thread(self._store.close)

    async def fill(self, gaps: Iterable[Gap], measurements: Iterable[Measurement]) -> int:
        """Close gaps with what an instrument has logged, and count the new readings. Raises `Unusable`."""
        return await self._in_thread(lambda: self._store.fill(gaps, measurements, self._delivered))

    async def unsent(self, after: int, through: int, missed_through: int) -> list[Row]:
        """Of the ids in a range, those up to `missed_through` and those from an instrument's log. Raises `Unusable`."""
        return await self._read(lambda database: queries.unsent(database, after, through, missed_through))

    async def page(self, device: str, since: float, after_id: int, count: int) -> list[Row]:
        """Oldest first. The last row's time and id give the next page. Raises `Unusable`."""
        return await self._read(lambda database: queries.page_by_time(database, device, since, after_id, count))

    async def trend(
        self, device: str, point: str, since: float, until: float, buckets: int
    ) -> list[tuple[float, float | None]]:
        """The end of each bucket with the value then, or None in a gap. Empty if there is nothing to be had."""
        if self._trends_waiting >= MOST_TRENDS_WAITING:
            return []
        self._trends_waiting += 1
        try:
            return await self._read(lambda database: queries.trend(database, device, point, since, until, buckets))
        except Unusable:
            return []
        finally:
            self._trends_waiting -= 1

    async def _commit(self, count: int) -> bool:
        async with self._committing:
            try:
                for start in range(0, max(count, 1), LARGEST_BATCH):
                    await self._commit_batch(min(count - start, LARGEST_BATCH, len(self._queue)))
            except Unusable as error:
                if str(error) != self._error:
                    log.error("%s; nothing is recorded until that is mended", error, extra=STATE_CHANGE)
                self._error = str(error)
                return False
            if self._error:
                log.info("recording again", extra=STATE_CHANGE)
            self._error = None
            return True

    async def _commit_batch(self, count: int) -> None:
        batch = list(islice(self._queue, count))
        try:
            await self._in_thread(lambda: self._append(batch))
        except Unusable:
            count = 0
            raise
        finally:  # after any other error the batch goes too, or it would fail for ever
            for _ in range(count):
                self._queue.popleft()

    def _append(self, batch: list[Entry]) -> None:
        try:
            self._store.append(batch, self._delivered)
        except Damaged:
            self._store.append(batch, self._delivered)  # to the new file

    async def _read(self, query: Callable[[Connection], T]) -> T:
        return await self._in_thread(lambda: self._store.read(query))

    async def _in_thread(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)
