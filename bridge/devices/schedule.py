"""When a device is polled, and when its other points are read. All times are monotonic."""

import asyncio
import math
import time

from bridge.contract import BadReply, BridgeError, NoAnswer, Point
from bridge.devices.device import SERIAL_NUMBER
from bridge.devices.session import AdapterCrash, Session
from bridge.ports import Lane, PortError
from bridge.ports.port import owed_for

ATTEMPTS = 3
POLL_IN_DOUBT_WITHIN = 0.25
REST_AFTER_HOLDING_UP = 4  # times as long as the others waited
EARLY_RETRY = 5.0  # for a setting whose reading has failed for the first time
# Polls that wake together find warm caches: many devices take less CPU.
POLL_GRID = 0.1
SHORTEST_INTERVAL_ON_GRID = 1.0
SHORTEST_PAUSE = 0.1  # between passes over the settings, which may need no transaction at all


class Alarm:
    """A sleep that others can cut short."""

    def __init__(self) -> None:
        self._rung = False
        self._sleeper: asyncio.Future[None] | None = None

    def ring(self) -> None:
        self._rung = True
        if self._sleeper and not self._sleeper.done():
            self._sleeper.set_result(None)

    async def sleep(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        timer = None if seconds == math.inf else loop.call_later(seconds, self.ring)
        try:
            if not self._rung:
                self._sleeper = loop.create_future()
                await self._sleeper
        finally:
            self._rung = False
            if timer:
                timer.cancel()


class Schedule:
    def __init__(self, session: Session) -> None:
        self.tried = asyncio.Event()  # set once it is known whether the instrument is there
        self._session = session
        self._device = session.device
        self._poll_alarm = Alarm()
        self._settings_alarm = Alarm()
        self._retry_at: dict[str, float] = {}
        self._outages_seen = -1
        self._in_doubt = False
        session.on_outage = self._poll_soon

    def reconsider(self) -> None:
        """A write may have left a point to be read again, or the driver in a hurry."""
        self._poll_alarm.ring()
        self._settings_alarm.ring()

    async def keep_polling(self) -> None:
        back_off = 0.0
        due = time.monotonic()
        while True:
            await self.poll()
            now = time.monotonic()
            if self._device.online:
                back_off = 0.0
                due += self._device.options.interval
                if due < now:
                    due = now
                    if self._device.options.interval:
                        self._session.seat.bus.report_overload()
                due = await self._wait_for_poll(due, now)
            else:
                back_off = self._session.seat.bus.back_off(back_off)
                await asyncio.sleep(back_off)
                await self._make_way()
                due = time.monotonic()

    async def keep_settings_fresh(self) -> None:
        while True:
            await self.read_settings()
            due = min(map(self._due, self._settings()), default=math.inf) if self._device.online else math.inf
            await self._settings_alarm.sleep(max(SHORTEST_PAUSE, due - time.monotonic()))

    async def poll(self) -> None:
        self._in_doubt = False
        self._session.overdue.begin_poll()
        try:
            await self._attempt_poll()
        finally:
            self._session.overdue.end_poll()
        self.tried.set()
        if self._device.online and self._device.outages != self._outages_seen:
            self._outages_seen = self._device.outages
            self._settings_alarm.ring()

    async def read_settings(self) -> None:
        """Read each point that is due, in a turn of its own."""
        started = time.monotonic()
        for point in self._settings():
            if self._device.online and self._due(point) <= started:
                await self.read(point)

    async def _attempt_poll(self) -> None:
        """Only a unit known to be offline gets no second and third attempt."""
        attempts_left = ATTEMPTS if self._device.online or not self.tried.is_set() else 1
        while True:
            try:
                return await self._session.poll()
            except BridgeError as error:
                if attempts_left == ATTEMPTS and self._may_be_waking(error):
                    await asyncio.sleep(SHORTEST_PAUSE)
                    continue
                attempts_left -= 1
                if not attempts_left or isinstance(error, PortError):
                    return self._device.go_offline(error)

    def _may_be_waking(self, error: BridgeError) -> bool:
        awake_at = self._device.port.opened_at + self._session.driver.wakes_within
        return type(error) in (NoAnswer, BadReply) and not self.tried.is_set() and time.monotonic() < awake_at

    async def _make_way(self) -> None:
        """Where replies name no unit, each try at a silent one keeps its neighbours waiting for seconds."""
        line = self._session.line
        if line.held_up_others and any(device.online for device in self._session.seat.bus.devices):
            await asyncio.sleep(REST_AFTER_HOLDING_UP * owed_for(self._device.options.timeout))
        line.held_up_others = False

    def _poll_soon(self) -> None:
        self._in_doubt = True
        self._poll_alarm.ring()

    async def _wait_for_poll(self, due: float, last: float) -> float:
        slept = False
        while True:
            hurry = POLL_IN_DOUBT_WITHIN if self._in_doubt else self._session.driver.poll_within
            due = due if hurry is None else min(due, last + hurry)
            remaining = due - time.monotonic()
            if remaining <= 0:
                if not slept:  # a driver may poll without ever waiting
                    await asyncio.sleep(0)
                return due
            to_grid = -due % POLL_GRID if self._device.options.interval >= SHORTEST_INTERVAL_ON_GRID else 0.0
            await self._poll_alarm.sleep(remaining + to_grid)
            slept = True

    def _settings(self) -> list[Point]:
        device = self._device
        unwanted = device.unwanted - {SERIAL_NUMBER} if self._session.identity.matters else device.unwanted
        return [p for p in device.points.values() if p.readable and not p.polled and p.key not in unwanted]

    def _due(self, point: Point) -> float:
        read_at = self._device.read_at.get(point.key)
        if read_at is None:
            return self._retry_at.get(point.key, -math.inf)
        return read_at + self._device.options.settings_interval

    async def read(self, point: Point) -> None:
        for _ in range(ATTEMPTS):
            try:
                async with self._session.turn(Lane.BACKGROUND):
                    await self._session.read(point)
            except AdapterCrash as error:
                failure: BridgeError = error
                break
            except BridgeError as error:
                if not self._device.online:
                    return
                failure = error
            else:
                self._retry_at.pop(point.key, None)
                return
        self._device.log.warning("cannot read %s: %s", point.key, failure)
        self._device.forget(point.key)
        pause = max(EARLY_RETRY, self._device.options.settings_interval) if point.key in self._retry_at else EARLY_RETRY
        self._retry_at[point.key] = time.monotonic() + pause
        self._poll_soon()  # is it the point, or the instrument?
