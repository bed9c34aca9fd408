"""A line with simulators on it, in the place of a serial port. It notes all that they hear, and all that it does."""

import asyncio
from typing import NamedTuple

from bridge.contract import Simulator
from tests.explore.clock import Clock
from tests.explore.faults import JUNK, TOO_LATE_FROM, spoilt

TICK = 0.1
THINKING = 0.002
SWAPPED_FOR = 3.0
OTHER_MASTER_ROUNDS = (0, 0.5, 1.0, 1.5)


class Heard(NamedTuple):
    """What has happened to a simulator: a request, a tick (no bytes), or a restart (None)."""

    time: float
    data: bytes | None
    replies: tuple[bytes, ...] = ()
    foreign: bool = False
    sent_at: float = 0.0  # by the bridge; a full line holds a request back


class Hit(NamedTuple):
    time: float
    fault: object
    to_unit: bool
    frame: bytes  # as it arrives


class Unit:
    """It answers in order. While it is busy it is deaf."""

    def __init__(self, simulator):
        self.simulator = simulator
        self.log = []
        self.deaf_until = self.speaks_at = 0.0

    def take(self, data, foreign=False, sent_at=None):
        replies = act(self.simulator, data)
        self.log.append(Heard(Clock.now, data, tuple(replies), foreign, sent_at or Clock.now))
        return replies


def act(simulator, data):
    if data is None:
        return simulator.power_cycle() or []
    return simulator.receive(data) if data else simulator.tick()


class Wire:
    def __init__(self, simulators, stranger, foreign_requests):
        """`stranger` makes the unit that a swap puts in the first one's place."""
        self.units = [Unit(simulator) for simulator in simulators]
        self.plan = None  # gives the fault for a step and a frame
        self.frames = []  # since the plan was set: whether each went to a unit, and its bytes
        self.hits = []
        self.delivered = []  # when, and what
        self.too_late = []  # when such replies have come, also those that only waited behind another
        self.clean_at = Clock.now
        self._options = simulators[0].options
        self._settings = self._options.line_settings
        self._stranger = stranger
        self._foreign = foreign_requests
        self._present = list(self.units)
        self._swap_back_at = self._incoming = None
        self._swaps_show = False
        self._echo = None  # the junk ahead of it, if there is one
        self._free_at = 0.0
        self._on_data = None
        self._loop = asyncio.get_running_loop()
        if type(simulators[0]).tick is not Simulator.tick:
            self._loop.call_later(TICK / 2, self._tick)

    async def open(self, name, settings, on_data, *_):
        self._on_data = on_data
        return self

    def catch_up(self):
        pass

    def close(self):
        self._on_data = None
        closed = self._loop.create_future()
        closed.set_result(None)
        return closed

    def write(self, request):
        fault, arriving = self._step(True, request)
        kind = fault and fault.kind
        if self._swap_back_at and Clock.now >= self._swap_back_at:
            self._swap_back_at = None
            self._swap(self.units[0])
        if kind in ("deaf", "restart"):
            self._silence(fault)
        elif kind in ("swap", "unseen_swap"):
            self._swap_back_at, self._swaps_show = Clock.now + SWAPPED_FOR, kind == "swap"
            self._swap(Unit(self._stranger()))
        elif kind in ("echo", "junk_and_echo"):
            self._echo = JUNK[int(fault.size)] if kind == "junk_and_echo" else b""
        elif kind in ("master", "masters"):
            for pause in OTHER_MASTER_ROUNDS if kind == "masters" else (0,):
                self._other_master(int(fault.size), pause)
        self._free_at = max(self._free_at, Clock.now) + self._settings.duration(len(request))
        if self._echo is not None:
            self._loop.call_at(self._free_at, self._deliver, self._echo + (arriving or request))
        if arriving:
            self._loop.call_at(self._free_at + 1e-5, self._hear, arriving, False, Clock.now)

    def _step(self, to_unit, frame):
        fault = self.plan and self.plan(len(self.frames), to_unit, frame)
        if self.plan:
            self.frames.append((to_unit, frame))
        if not fault:
            return None, frame
        frame = spoilt(frame, fault, self._settings.data_bits)
        self.hits.append(Hit(Clock.now, fault, to_unit, frame))
        self._disturbed_until(Clock.now)
        return fault, frame

    def _swap(self, unit):
        """One that shows costs a reply, as pulling a plug does."""
        self._incoming = unit if self._swaps_show else None
        self._present[0] = self._present[0] if self._swaps_show else unit
        self._disturbed_until(self._swap_back_at or Clock.now)

    def _silence(self, fault):
        for unit in self._present:
            unit.deaf_until = max(unit.deaf_until, Clock.now + fault.size * self._options.timeout)
            self._disturbed_until(unit.deaf_until)
            if fault.kind == "restart":
                unit.take(None)

    def _other_master(self, first, pause):
        """As through a serial server with two clients: we see its replies, and not its requests."""
        for index in range(2 * bool(self._foreign)):
            request = self._foreign[(first + index) % len(self._foreign)]
            self._loop.call_later(pause + 0.015 * index, self._hear, request, True)
        self._disturbed_until(Clock.now + pause + 0.1)

    def _hear(self, request, foreign, sent_at=None):
        for unit in self._present:
            if Clock.now >= unit.deaf_until:
                for reply in unit.take(request, foreign, sent_at):
                    self._speak(unit, reply)

    def _tick(self):
        self._loop.call_later(TICK, self._tick)
        for unit in self._present:
            if Clock.now >= unit.deaf_until:
                for frame in unit.take(b""):
                    self._speak(unit, frame)

    def _speak(self, unit, frame):
        if self._incoming and unit is self._present[0]:
            self._present[0], self._incoming = self._incoming, None
            self._disturbed_until(Clock.now)
            return
        fault, frame = self._step(False, frame)
        kind = fault and fault.kind
        delay = fault.size * self._options.timeout if kind in ("late", "busy") else 0.0
        unit.speaks_at = max(unit.speaks_at + 1e-5, Clock.now + THINKING + delay)
        if kind == "busy":
            unit.deaf_until = unit.speaks_at
        elif kind == "master":
            self._other_master(int(fault.size), 0)
        if unit.speaks_at > Clock.now + 0.1:
            self._disturbed_until(unit.speaks_at)
        if unit.speaks_at > Clock.now + TOO_LATE_FROM * self._options.timeout:
            self.too_late.append(unit.speaks_at)
        if frame:
            self._loop.call_at(unit.speaks_at, self._carry, frame)

    def _carry(self, frame):
        self._free_at = max(self._free_at, Clock.now) + self._settings.duration(len(frame))
        self._loop.call_at(self._free_at, self._deliver, frame)

    def _deliver(self, data):
        if self._on_data:
            self.delivered.append((Clock.now, data))
            self._on_data(data)

    def _disturbed_until(self, moment):
        self.clean_at = max(self.clean_at, moment)
