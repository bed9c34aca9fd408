"""Reading and setting the panel's clock."""

import math
import time
from datetime import tzinfo

from adapters.lb706 import times
from adapters.lb706.commands import CLOCK, SET_CLOCK, Answer
from adapters.lb706.options import Lb706Options
from adapters.lb706.panel import Panel
from bridge.contract import FAULT, BridgeError, Context, Receipt, Refused, Samples

TOLERANCE = 3  # seconds by which the clock may be off before it is set automatically
CHECK_EVERY = 60.0
REST_AFTER_SETTING = 600.0  # so that a clock which does not keep its time is not set for ever

_BROKEN = 1 << 6
_UNSET = 1 << 7


class Clock:
    def __init__(self, panel: Panel, zone: tzinfo | None, context: Context[Lb706Options]) -> None:
        self._panel = panel
        self._zone = zone
        self._log = context.log
        self._was_wrong = context.clock_was_wrong
        self._check_at: float | None = None

    def samples(self, answer: Answer) -> Samples:
        flags = {"clock_error": bool(answer.number(0) & _BROKEN), "clock_unset": bool(answer.number(0) & _UNSET)}
        if answer.failure or True in flags.values():
            return {**flags, "clock": FAULT, "clock_offset": FAULT}
        return {**flags, "clock": times.moment(self._shown(answer), self._zone), "clock_offset": self._offset(answer)}

    async def set(self, before: Answer | None = None) -> Receipt:
        before = before or await self._panel.ask(CLOCK, optional=False)
        started, seconds = time.monotonic(), times.panel_time(time.time(), self._zone)
        if seconds < 0:
            raise Refused("the host's clock is before 2000, which the panel cannot hold")
        self._was_wrong(math.inf if before.failure else self._offset(before))
        await self._panel.tell(SET_CLOCK, seconds.to_bytes(4))
        answer = await self._panel.ask(CLOCK)
        if not 0 <= int.from_bytes(answer.require(1)) - seconds <= time.monotonic() - started + 1:
            raise Refused("the panel acknowledged the time, but its clock reads back differently")
        note = None if times.host_is_synchronised() else "the host's clock is not synchronised, so check the time"
        return Receipt(samples=self.samples(answer), note=note)

    async def keep_right(self) -> Samples:
        """Call it with each poll. It lets the first pass, so as not to hold up the first measurement."""
        now = time.monotonic()
        if self._check_at is None:
            self._check_at = now
            return {}
        if now < self._check_at:
            return {}
        self._check_at = now + CHECK_EVERY
        try:
            return await self._correct()
        except BridgeError as error:
            self._log.warning("cannot keep the clock right: %s", error)
            return {}

    async def _correct(self) -> Samples:
        answer = await self._panel.ask(CLOCK)
        right = not answer.failure and abs(self._offset(answer)) <= TOLERANCE
        if right or answer.number(0) & _BROKEN:
            return self.samples(answer)
        if not times.host_is_synchronised():
            self._log.warning("the panel's clock is left alone, since the host's is not synchronised")
            return self.samples(answer)
        self._check_at = time.monotonic() + REST_AFTER_SETTING
        receipt = await self.set(answer)
        self._log.info("the panel's clock has been set from the host's")
        return receipt.samples

    def _offset(self, answer: Answer) -> int:
        return int(self._shown(answer)) - int(time.time())

    def _shown(self, answer: Answer) -> float:
        return times.unix_time(answer.number(1), self._zone, near=time.time())
