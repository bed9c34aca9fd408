"""A device's driver on its port: every call to an adapter goes through here."""

import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from bridge.contract import FAULT, BridgeError, Context, Driver, NoAnswer, Point, Refused, Samples
from bridge.devices.bus import Buses
from bridge.devices.confirm import read_confirmed
from bridge.devices.device import SERIAL_NUMBER, Device
from bridge.devices.identity import Identity, WrongUnit
from bridge.devices.overdue import Overdue
from bridge.devices.seat import Seat
from bridge.devices.watchdog import Watchdog
from bridge.ports import Lane, PortError

LONGEST_TURN = 120.0


class AdapterCrash(NoAnswer):
    """A bug in an adapter. Its driver is replaced, and whatever it was doing counts as unanswered."""

    kind = "adapter"


class Session:
    def __init__(self, device: Device, buses: Buses, identity: Identity) -> None:
        self.device = device
        self.identity = identity
        self.seat = Seat(device, buses, self)
        self.line = self.seat.line
        self.driver = self._new_driver()
        self.on_outage: Callable[[], None] = lambda: None  # for one that no poll has found
        self.overdue = Overdue(device, self.seat)
        self._watchdog = Watchdog(LONGEST_TURN)
        self._spoken = False
        self._vouched_at = -1  # the line's count of interruptions when the unit last told who it is

    @asynccontextmanager
    async def turn(self, lane: Lane, deadline: float = math.inf) -> AsyncIterator[None]:
        """Have the line for calls to the driver. Only a `BridgeError` comes out of it."""
        try:
            await self.seat.take_turn(lane, deadline)
            try:
                async with self._watchdog.watch():
                    yield
                    if lane is Lane.BACKGROUND:
                        await self.vouch()
            except NoAnswer as error:
                self._watchdog.rest()
                await self._after_failure(error)
                raise
            finally:
                self._watchdog.rest()
                self.seat.end_turn()
        except BridgeError as error:
            self.device.statistics.errors[error.kind] += 1
            raise
        except Exception as error:
            raise self.crashed(error) from error

    async def poll(self) -> None:
        device = self.device
        async with self.turn(Lane.POLL):
            identity = {} if device.online else await self._believed(self.driver.connect)
            self._spoken = True
            outages, started = device.outages, time.monotonic()
            await self.vouch()
            samples = await self._believed(self.driver.poll)
            seconds = time.monotonic() - started
            await self._look_twice_at_news(samples, seconds)
            if device.outages == outages:  # else the port went with the last byte, and `connect` is due again
                device.polled({**identity, **samples} if identity else samples, seconds)

    async def read(self, point: Point) -> None:
        """Within a turn: read a point that polls don't cover."""
        self.require_online()
        await self.vouch()
        try:
            samples = await self._believed(lambda: self.driver.read(point))
        except Refused as error:
            self.device.log.warning("cannot read %s: %s", point.key, error)
            samples = {point.key: FAULT}
        await self._look_twice_at_news(samples, 0.0)
        self.require_online()
        self.device.store(samples)
        if point.key not in samples:
            raise LookupError(f"the driver's read left out {point.key}")

    async def vouch(self, *, afresh: bool = False) -> None:
        """Within a turn: raise unless it is our unit that answers, and to our requests alone."""
        if (afresh or self._vouched_at != self.line.interruptions) and self.identity.guarded:
            interruptions = self.line.interruptions
            samples = await self.driver.read(self.device.points[SERIAL_NUMBER])
            self._check_identity(samples, interruptions)
        self.line.require_undisturbed()

    def require_online(self) -> None:
        if not self.device.online:
            raise NoAnswer(f"{self.device.name} is offline: {self.device.error}")

    async def close(self) -> None:
        """A stop or a reload does not wait for a reply that is owed, which can take 30 s."""
        if self._spoken and not isinstance(self.device.error, WrongUnit) and not self.line.held_up:
            with suppress(BridgeError):  # counted, and nothing more can be done for a silent instrument
                async with self.turn(Lane.WRITE):
                    await self.driver.close()
        self._watchdog.stop()
        self.seat.leave()
        self.identity.leave()

    def crashed(self, error: Exception) -> AdapterCrash:
        self.device.log.error("the adapter failed, and starts again", exc_info=error)
        crash = AdapterCrash(f"the adapter failed with {type(error).__name__}; the log has the details")
        self.device.statistics.errors[crash.kind] += 1
        self.device.go_offline(crash)
        self.line.doubt()
        self.driver = self._new_driver()
        self.on_outage()
        return crash

    def on_data(self, data: bytes) -> None:
        if not self.line.speaks_unasked:
            return
        try:
            if (samples := self.driver.overhear(data)) and self.device.online and self._is_vouched_for(samples):
                self.device.store(samples)
        except WrongUnit as error:
            self.device.go_offline(error)
            self.on_outage()
        except Exception as error:
            self.crashed(error)

    def on_doubt(self) -> None:
        self.overdue.on_failure()

    def on_port_lost(self, error: PortError) -> None:
        self.line.doubt()
        self.device.go_offline(error)
        self.on_outage()

    async def _believed(self, read: Callable[[], Awaitable[Samples]]) -> Samples:
        interruptions = self.line.interruptions
        samples = await (read_confirmed(read, self.device.readings) if self.device.options.confirm else read())
        if SERIAL_NUMBER in samples:
            if samples[SERIAL_NUMBER] != self.device.identity.get(SERIAL_NUMBER):  # it would be remembered
                await self.line.rule_out_second_reply()
            self._check_identity(samples, interruptions)
        await self.vouch()
        return samples

    async def _look_twice_at_news(self, samples: Samples, seconds: float) -> None:
        """Another master's first replies show only by those behind them. Wait for these if the line has the time."""
        if pause := self.line.second_reply_within:
            one_round = len(self.seat.bus.devices) * (seconds + pause)
            if 2 * one_round < self.device.options.interval and self.device.would_change(samples):
                await self.line.rule_out_second_reply()

    def _is_vouched_for(self, overheard: Samples) -> bool:
        if SERIAL_NUMBER in overheard:
            self._check_identity(overheard, self.line.interruptions)
        return self._vouched_at == self.line.interruptions or not self.identity.guarded

    def _check_identity(self, samples: Samples, interruptions: int) -> None:
        self.identity.check(samples[SERIAL_NUMBER])
        self._vouched_at = interruptions

    async def _after_failure(self, error: NoAnswer) -> None:
        self.line.doubt()
        bus = self.seat.bus
        if isinstance(error, WrongUnit):
            self.on_outage()
        elif self.device.online and len(bus.devices) > 1:
            with suppress(NoAnswer):
                await self.line.clear_the_line()
        elif not any(device.online for device in bus.devices):
            bus.port.reopen_if_silent(self.driver.wakes_within)

    def _new_driver(self) -> Driver[Any]:
        device = self.device
        driver = device.adapter.driver(
            Context(
                line=self.line,
                options=device.options,
                log=device.log,
                wanted=lambda key: key not in device.unwanted,
                refine=device.refine,
                forget=device.forget,
                clock_was_wrong=device.clock_errors.append,
                note=(lambda text: device.port.trace.note(text)) if device.port.trace.followed else None,
            )
        )
        self.line.fences = driver.fences
        self.line.speaks_unasked = type(driver).overhear is not Driver.overhear
        return driver
