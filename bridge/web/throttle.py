"""Slows down the guessing of passwords."""

import asyncio
import math
import time
from dataclasses import dataclass
from http import HTTPStatus

from bridge.web.answers import Rejected

FIRST_PAUSE = 0.25
LONGEST_PAUSE = 4.0
LONGEST_WAIT = 8.0
FORGET_AFTER = 600.0
MOST_CLIENTS = 256
_EVERYONE_ELSE = "everyone else"


@dataclass
class _Penalty:
    pause: float = 0.0
    until: float = -math.inf  # monotonic


class Throttle:
    """Each wrong password starts a pause, and the client's next attempt waits for its end.

    A right password waits too, or a quick answer would give it away. When the table is full, all further clients
    share one entry, so that changing address gains nothing.
    """

    def __init__(self) -> None:
        self._penalties: dict[str, _Penalty] = {}

    async def attempt(self, client: str, *, right: bool) -> None:
        """Returns when the client may learn the outcome. Raises if it has too many attempts waiting."""
        now = time.monotonic()
        self._penalties = {key: each for key, each in self._penalties.items() if now < each.until + FORGET_AFTER}
        if client not in self._penalties and len(self._penalties) >= MOST_CLIENTS:
            client = _EVERYONE_ELSE
        penalty = self._penalties.get(client, _Penalty())
        if (wait := penalty.until - now) > LONGEST_WAIT:
            reason = "too many wrong passwords; try again in a few seconds"
            raise Rejected(HTTPStatus.TOO_MANY_REQUESTS, reason, {"Retry-After": str(math.ceil(wait))})
        if not right:
            penalty.pause = min(LONGEST_PAUSE, 2 * penalty.pause or FIRST_PAUSE)
            penalty.until = max(now, penalty.until) + penalty.pause
            self._penalties[client] = penalty
        if penalty.until > now:
            await asyncio.sleep(penalty.until - now)
