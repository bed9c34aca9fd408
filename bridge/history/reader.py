"""Reading the history from the event loop, through the thread that owns the file, in turns with the batches."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from sqlite3 import Connection
from typing import Concatenate, ParamSpec, TypeVar

from bridge.history import bands, queries
from bridge.history.bands import Bucket
from bridge.history.entries import Row
from bridge.history.errors import Unusable
from bridge.history.store import Store
from bridge.settings.history import HistorySettings

MOST_TRENDS_WAITING = 8
LONGEST_WAIT_FOR_TREND = 5.0  # for a conversion

P = ParamSpec("P")
T = TypeVar("T")


class Reader:
    """Its queries raise `Unusable`."""

    def __init__(self, settings: HistorySettings) -> None:
        self.settings = settings
        self._store = Store(settings)
        self._thread = ThreadPoolExecutor(1, "history")
        self._trends_waiting = 0
        self._drawing = asyncio.Lock()

    def note_interval(self, device: str, seconds: float) -> None:
        """A value holds until the next poll is overdue."""
        self._store.intervals[device] = seconds

    async def unsent(self, after: int, through: int, missed_through: int) -> list[Row]:
        """Of the ids in a range, those up to `missed_through` and those from an instrument's log."""
        return await self._read(queries.unsent, after, through, missed_through)

    async def page(self, device: str, since: float, after_id: int, count: int) -> list[Row]:
        """Oldest first. The last row's time and id give the next page."""
        await self._catch_up()
        rows, horizon = await self._read(queries.page_by_time, device, since, after_id, count)
        while len(rows) < count and horizon is not None:
            more, horizon = await self._read(queries.page_by_time, device, horizon, 0, count - len(rows))
            rows += more
        return rows

    async def bands(
        self, device: str, points: Sequence[str], since: float, until: float, buckets: int
    ) -> dict[str, list[Bucket]]:
        """A span in so many buckets, for each of the points that has been recorded."""
        if self._trends_waiting >= MOST_TRENDS_WAITING:
            raise Unusable("too many trends are being drawn")
        self._trends_waiting += 1
        try:
            await self._catch_up(LONGEST_WAIT_FOR_TREND)
            async with self._drawing:
                # Readings lie mixed, so one pass serves all points. Summaries don't, and a batch can come between.
                at_once = await self._read(bands.takes_readings, since, until)
                found: dict[str, list[Bucket]] = {}
                for group in [points] if at_once else [[point] for point in points]:
                    found |= await self._read(bands.bands, device, group, since, until, buckets, self._store.intervals)
                return found
        finally:
            self._trends_waiting -= 1

    async def trend(
        self, device: str, point: str, since: float, until: float, buckets: int
    ) -> list[tuple[float, float | None]]:
        """The end of each bucket with its mean, or None if it ends in a gap. Empty if there is nothing to be had."""
        try:
            found = await self.bands(device, [point], since, until, buckets)
        except Unusable:
            return []
        return [(bucket.end, None if bucket.broken else bucket.mean) for bucket in found.get(point, ())]

    async def _catch_up(self, within: float = math.inf) -> None:
        """Readings of format 1 cannot be found by their time until they have been converted."""
        deadline = time.monotonic() + within
        while await self._in_thread(self._store.summarise):
            if time.monotonic() > deadline:
                raise Unusable(f"the history is being converted, and {self._store.state.converted or 0:.0%} is done")

    async def _read(self, query: Callable[Concatenate[Connection, P], T], *arguments: P.args, **keys: P.kwargs) -> T:
        return await self._in_thread(lambda: self._store.read(lambda database: query(database, *arguments, **keys)))

    async def _in_thread(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)
