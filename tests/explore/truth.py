"""What the simulators really had and did. A past state is rebuilt from its log, and read over a clean line."""

import asyncio
from bisect import bisect_right
from functools import cache

from bridge.contract import BridgeError
from tests.explore import clock
from tests.explore.clock import START, Clock
from tests.explore.runs import Case, operations_of, perform
from tests.explore.wire import act
from tests.explore.world import World, configs_of, new_simulator

LATE_EFFECTS = 1.2  # seconds, after which a command has had all its effects


def read_cleanly(subject, unit, simulator, serial_number=False):
    """The good values, by key."""

    async def read():
        async with World(subject, [configs_of(subject)[unit]], [simulator]).wired() as world:
            worker = world.workers[0]
            worker.device.want("serial_number") if serial_number else None
            await worker.connect()
            await worker.read_settings()
            return world.good(0)

    try:
        return clock.run(read())
    except BridgeError:  # a damaged command has changed its address, say
        return {}


class Knowledge:
    """What clean runs show of a subject."""

    def __init__(self, subject):
        self.subject = subject
        units = range(len(configs_of(subject)))
        self.runs = {name: perform(subject, Case(subject.name, name)) for name in operations_of(subject)}
        self.at_start = [self._fresh(unit) for unit in units]
        self.serial_number = self._fresh(0, serial_number=True).get("serial_number")
        points = configs_of(subject)[0].points
        self.polled = [{key for key in values if points[key].polled} for values in self.at_start]
        self.untagged = getattr(new_simulator(subject, 0), "untagged", lambda request: request)
        self.reads = [frame for to_unit, frame in self.runs["poll"].steps if to_unit]
        quiet = [run.world.wire.units[0].log for name, run in self.runs.items() if name not in ("write", "action")]
        self._harmless = {self.untagged(heard.data) for log in quiet for heard in log if heard.data}
        self.log = self.runs["log"].world.downloads[0].outcome.records if "log" in self.runs else None
        self._states = {}

    def changes(self, log):
        """The places in a log of all that may have changed the simulator."""
        return [
            index
            for index, heard in enumerate(log)
            if heard.data is None or (heard.data and self.untagged(heard.data) not in self._harmless)
        ]

    def state(self, unit, log, changes, moment):
        """The true values at that moment."""
        past = [log[index] for index in changes if log[index].time <= moment]
        if not past:
            return self.at_start[unit]
        key = unit, moment - past[-1].time > LATE_EFFECTS, *((heard.data, heard.replies) for heard in past)
        if key not in self._states:
            if len(self._states) > 10_000:
                self._states.clear()
            simulator = new_simulator(self.subject, unit)
            for heard in log[: bisect_right(log, moment, key=lambda heard: heard.time)]:
                Clock.now = heard.time
                act(simulator, heard.data)
            Clock.now = moment
            self._states[key] = read_cleanly(self.subject, unit, simulator)
        return self._states[key]

    @cache  # noqa: B019
    def commands(self, key, value):
        """What the simulator hears and answers when this is written, beyond what reading takes."""

        async def write():
            simulators = [new_simulator(self.subject, 0)]
            async with World(self.subject, configs_of(self.subject)[:1], simulators).wired() as world:
                await world.workers[0].connect()
                for other in self.subject.writes.get(key, ()):  # so that the value is a change
                    await world.write(key, other) if other != value else None
                await asyncio.sleep(0.1)
                log = world.wire.units[0].log
                before = len(log)
                await world.write(key, value)
                await asyncio.sleep(0.1)
                return log[before:]

        Clock.now = START
        log = clock.run(write())
        return [log[index] for index in self.changes(log)]

    def _fresh(self, unit, **more):
        Clock.now = START
        return read_cleanly(self.subject, unit, new_simulator(self.subject, unit), **more)
