"""A time limit for many short stretches, at the cost of one timer for all that fall within its length."""

import asyncio


class Watchdog:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._limit: asyncio.Timeout | None = None
        self._due = 0.0
        self._timer: asyncio.TimerHandle | None = None

    def watch(self) -> asyncio.Timeout:
        """Use it as `asyncio.timeout`, and call `rest` afterwards."""
        loop = asyncio.get_running_loop()
        self._due = loop.time() + self._seconds
        self._timer = self._timer or loop.call_at(self._due, self._look, self._due)
        self._limit = asyncio.Timeout(None)
        return self._limit

    def rest(self) -> None:
        self._limit = None

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _look(self, due: float) -> None:
        self._timer = None
        if self._limit and self._due == due:
            self._limit.reschedule(due)
        elif self._limit:
            self._timer = asyncio.get_running_loop().call_at(self._due, self._look, self._due)
