"""A device's driver on its port: every call to an adapter goes through here."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from bridge.contract import FAULT, BridgeError, Context, Driver, NoAnswer, Point, Refused, Samples
from bridge.devices.confirm import read_confirmed
from bridge.devices.device import Device
from bridge.ports import Lane, PortError

LONGEST_TURN = 120.0


class AdapterCrash(NoAnswer):
    """A bug in an adapter. Its driver is replaced, and whatever it was doing counts as unanswered."""

    kind = "adapter"


class Session:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.driver = self._new_driver()
        self.on_outage: Callable[[], None] = lambda: None  # for one that no poll has found
        self._spoken = False

    @asynccontextmanager
    async def turn(self, lane: Lane, *, within: float | None = None) -> AsyncIterator[None]:
        """Have the line for calls to the driver. Only a `BridgeError` comes out of it."""
        try:
            async with self.device.port.turn(lane, self.device.options.timeout, within=within):
                async with asyncio.timeout(LONGEST_TURN):
                    yield
        except BridgeError as error:
            self.device.statistics.errors[error.kind] += 1
            raise
        except Exception as error:
            raise self.crashed(error) from error

    async def poll(self) -> None:
        device = self.device
        async with self.turn(Lane.POLL):
            try:
                identity = {} if device.online else await self._confirmed(self.driver.connect)
                self._spoken = True
                outages, started = device.outages, time.monotonic()
                samples = await self._confirmed(self.driver.poll)
            except NoAnswer:
                if not device.online:
                    device.port.reopen_if_silent()
                raise
            if device.outages == outages:  # else the port went with the last byte, and `connect` is due again
                device.polled({**identity, **samples}, time.monotonic() - started)

    async def read(self, point: Point) -> None:
        """Within a turn: read a point that polls don't cover."""
        self.require_online()
        try:
            samples = await self._confirmed(lambda: self.driver.read(point))
        except Refused as error:
            self.device.log.warning("cannot read %s: %s", point.key, error)
            samples = {point.key: FAULT}
        self.require_online()
        self.device.store(samples)
        if point.key not in samples:
            raise LookupError(f"the driver's read left out {point.key}")

    def require_online(self) -> None:
        if not self.device.online:
            raise NoAnswer(f"{self.device.name} is offline: {self.device.error}")

    async def close(self) -> None:
        if self._spoken:
            with suppress(BridgeError):  # counted, and nothing more can be done for a silent instrument
                async with self.turn(Lane.WRITE):
                    await self.driver.close()

    def crashed(self, error: Exception) -> AdapterCrash:
        self.device.log.error("the adapter failed, and starts again", exc_info=error)
        crash = AdapterCrash(f"the adapter failed with {type(error).__name__}; the log has the details")
        self.device.statistics.errors[crash.kind] += 1
        self.device.go_offline(crash)
        self.driver = self._new_driver()
        self.on_outage()
        return crash

    def on_data(self, data: bytes) -> None:
        try:
            if (samples := self.driver.overhear(data)) and self.device.online:
                self.device.store(samples)
        except Exception as error:
            self.crashed(error)

    def on_port_lost(self, error: PortError) -> None:
        self.device.go_offline(error)
        self.on_outage()

    def _confirmed(self, read: Callable[[], Awaitable[Samples]]) -> Awaitable[Samples]:
        return read_confirmed(read, self.device.readings) if self.device.options.confirm else read()

    def _new_driver(self) -> Driver[Any]:
        device = self.device
        return device.adapter.driver(
            Context(
                line=device.port,
                options=device.options,
                log=device.log,
                wanted=lambda key: key not in device.unwanted,
                refine=device.refine,
                forget=device.forget,
            )
        )
