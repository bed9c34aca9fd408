"""Who gets the line next."""

import asyncio
from collections import deque
from enum import IntEnum


class Lane(IntEnum):
    """In order of precedence."""

    WRITE = 0
    POLL = 1
    BACKGROUND = 2


# How often a waiting lane may be passed over before it goes first. This is each lane's guaranteed share.
_PATIENCE = {Lane.WRITE: 1, Lane.POLL: 1, Lane.BACKGROUND: 3}


class Turns:
    """A lock that serves lanes by precedence without starving any, and each lane in order of arrival."""

    def __init__(self) -> None:
        self._waiting: dict[Lane, deque[asyncio.Future[None]]] = {lane: deque() for lane in Lane}
        self._passed_over = dict.fromkeys(Lane, 0)
        self._taken = False

    @property
    def waiting(self) -> int:
        return sum(map(len, self._waiting.values()))

    async def take(self, lane: Lane) -> None:
        if not self._taken:
            self._taken = True
            return
        granted = asyncio.get_running_loop().create_future()
        self._waiting[lane].append(granted)
        try:
            await granted
        except asyncio.CancelledError:
            if not granted.cancelled():
                self.release()
            elif granted in self._waiting[lane]:
                self._waiting[lane].remove(granted)
            raise

    def release(self) -> None:
        while lanes := [lane for lane, queue in self._waiting.items() if queue]:
            most_overdue = max(lanes, key=self._overdue)
            chosen = most_overdue if self._overdue(most_overdue) >= 0 else lanes[0]
            granted = self._waiting[chosen].popleft()
            if not granted.cancelled():
                for lane in lanes:
                    self._passed_over[lane] = 0 if lane is chosen else self._passed_over[lane] + 1
                granted.set_result(None)
                return
        self._taken = False

    def _overdue(self, lane: Lane) -> int:
        return self._passed_over[lane] - _PATIENCE[lane]
