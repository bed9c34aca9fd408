"""Exchanges with one meter, and the care of its mode.

Outside NORMAL the 4-20 mA loop may not follow the light. The meter returns to NORMAL after 5 s of silence, but any
frame restarts that time, so polling alone would keep it away for ever. Hence each exchange first ends a mode that is
no longer wanted, or that was never asked for.
"""

import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from logging import Logger
from typing import Any

from adapters.l420.framing import BROADCAST
from adapters.l420.options import L420Options
from adapters.l420.protocol import (
    ANY_RESULTS,
    IDENTIFY,
    MODE,
    SAVE_SYSTEM_ZERO,
    SONBUS_ADDRESS,
    Body,
    Command,
    Mode,
    Reply,
)
from bridge.contract import BridgeError, Fence, Line, NoAnswer, Refused

EEPROM_PATIENCE = 0.5  # seconds more for a command that may store something before it answers


class Meter:
    def __init__(self, line: Line, address: int, log: Logger) -> None:
        self.address = address
        self.mode = Mode.NORMAL  # as last told, or as it may be after a request whose answer was lost
        self._line = line
        self._log = log
        self._wanted = Mode.NORMAL
        self._wanted_until = math.inf
        self._return_missed = False

    async def ask(self, command: Command[Body], *values: float) -> Body:
        await self._leave_unwanted_mode()
        return await self._exchange(command, *values)

    def fences(self) -> tuple[Fence[Reply[Any]], ...]:
        """Any frame prolongs a mode, so a return to NORMAL that went unanswered is the first."""
        first = self._fence(MODE, Mode.NORMAL) if self._return_missed else self._fence(ANY_RESULTS)
        return first, self._fence(IDENTIFY)

    async def move_to(self, address: int) -> None:
        """Give the meter another address, and follow it there."""
        await self._leave_unwanted_mode()
        reply = await self._line.exchange(
            SONBUS_ADDRESS.request(self.address, address),
            SONBUS_ADDRESS.reply_parser(),
            lambda reply: (reply.address, reply.body) in ((address, self.address), (self.address, None)),
            reply_length=SONBUS_ADDRESS.reply_lengths[-1],
            patience=EEPROM_PATIENCE,
        )
        self._take(SONBUS_ADDRESS, reply)
        self.address = address

    @asynccontextmanager
    async def calibrating(self) -> AsyncIterator[None]:
        """CALIBRATION for one operation. A forced loop current, which includes it, is left to run."""
        await self._leave_unwanted_mode()
        if self._wanted is Mode.FORCED:
            async with self._normal_after_failure():
                yield
        else:
            async with self.holding(Mode.CALIBRATION, 0):
                yield

    @asynccontextmanager
    async def holding(self, mode: Mode, seconds: float) -> AsyncIterator[None]:
        """Enter `mode` for one operation and, if that succeeds, for `seconds` more."""
        async with self._normal_after_failure():
            self._wanted_until = math.inf
            await self.set_mode(mode)
            yield
        self._wanted_until = time.monotonic() + seconds
        with suppress(BridgeError):  # the operation was done, and the next exchange tries again
            await self._leave_unwanted_mode()

    async def set_mode(self, mode: Mode) -> None:
        self._wanted = mode
        self.mode |= mode
        try:
            await self._exchange(MODE, mode)
        except NoAnswer:
            self._return_missed = mode is Mode.NORMAL
            raise
        if self.mode != mode:
            raise Refused(f"the meter did not go into {mode.name} mode")

    async def return_to_normal(self) -> None:
        self._wanted = Mode.NORMAL
        await self._leave_unwanted_mode()

    @asynccontextmanager
    async def _normal_after_failure(self) -> AsyncIterator[None]:
        try:
            yield
        except BaseException:
            with suppress(BridgeError):  # the first failure is the one to report
                await self.return_to_normal()
            raise

    async def _leave_unwanted_mode(self) -> None:
        if self.mode != self._wanted or time.monotonic() >= self._wanted_until:
            self._wanted = Mode.NORMAL
        if self.mode != self._wanted:
            await self.set_mode(Mode.NORMAL)

    def _fence(self, command: Command[Any], *values: float) -> Fence[Reply[Any]]:
        address = self.address
        request = command.request(address, *values)
        return Fence(request, command.reply_parser, lambda reply: reply.address == address, command.reply_lengths[-1])

    async def _exchange(self, command: Command[Body], *values: float) -> Body:
        reply = await self._line.exchange(
            command.request(self.address, *values),
            command.reply_parser(),
            lambda reply: reply.address == self.address,
            reply_length=command.reply_lengths[-1],
            patience=EEPROM_PATIENCE if values or command is SAVE_SYSTEM_ZERO else 0.0,
        )
        return self._take(command, reply)

    def _take(self, command: Command[Body], reply: Reply[Body]) -> Body:
        if reply.mode and not self.mode:
            self._log.warning("the meter is in %s mode unasked, and will be returned to NORMAL", reply.mode.name)
        if reply.mode is not None:
            self.mode = reply.mode
        self._return_missed = False
        if reply.body is None:
            raise Refused(
                f"the meter rejected the command for {command.subject}: "
                "a value is out of its range, or the command is not available"
            )
        return reply.body


async def probe(line: Line, options: L420Options) -> dict[str, int]:
    reply = await line.exchange(
        IDENTIFY.request(BROADCAST),
        IDENTIFY.reply_parser(),
        lambda reply: reply.address != BROADCAST,
        reply_length=IDENTIFY.reply_lengths[-1],
        tagged=True,
    )
    return {"address": reply.address}
