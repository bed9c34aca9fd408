"""The history as the event loop sees it: a bounded queue in front of a thread that owns the file."""

import asyncio
import logging
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from bridge.history.entries import Entry, Gap, Measurement
from bridge.history.errors import Damaged, Full, Unusable
from bridge.history.reader import Reader
from bridge.logs import STATE_CHANGE
from bridge.settings.history import HistorySettings

LARGEST_BATCH = 5000  # so many are committed without waiting for the end of the batch
MOST_QUEUED = 50_000  # beyond it, new entries are dropped and counted

log = logging.getLogger("history")


class History(Reader):
    """Shared by the outputs. It touches the file only once it is used."""

    def __init__(self, settings: HistorySettings) -> None:
        super().__init__(settings)
        self._queue: deque[Entry] = deque()
        self._dropped = 0
        self._error: str | None = None
        self._delivered: int | None = None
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

    @property
    def overflowing(self) -> bool:
        return len(self._queue) >= MOST_QUEUED

    def status(self) -> dict[str, Any]:
        state = self._store.state
        where_known = {
            "readings_since": state.reach.readings,
            "summaries_since": state.reach.summaries,
            "converted": state.converted,
        }
        return {
            "path": str(self.settings.path),
            "bytes": state.size,
            "queued": len(self._queue),
            "dropped": self._dropped,
            "error": self._error or state.damage,
        } | {key: value for key, value in where_known.items() if value is not None}

    def add(self, entry: Entry, *, always: bool = False) -> None:
        """`always` is for the few entries that keep the record true when others are dropped."""
        if self.overflowing and not always:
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
        """And summarising, which also converts a file of format 1."""
        while True:
            await self.next_batch()
            try:
                while await self._in_thread(lambda: self._store.prune() or self._store.summarise()):
                    pass
            except Unusable as error:
                if not self._error:
                    log.error("cannot prune or summarise: %s", error)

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
        await self._catch_up()
        return await self._in_thread(lambda: self._store.fill(gaps, measurements, self._delivered))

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
        except (Damaged, Full):
            self._store.append(batch, self._delivered)  # the store has done what it can about either
