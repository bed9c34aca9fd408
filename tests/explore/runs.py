"""The operations, and how a run goes: a clean start, the operation under faults, and the recovery."""

import asyncio
import random
from typing import NamedTuple

from tests.explore import clock, faults
from tests.explore.clock import START, Clock
from tests.explore.faults import Fault
from tests.explore.world import World, configs_of, new_simulator

RECOVERS_WITHIN = 30.0
FAULTS_IN_A_SEQUENCE = 60
LONGEST_SEQUENCE = 600.0


class Case(NamedTuple):
    """Its text replays it."""

    subject: str
    operation: str  # or "sequence"
    faults: tuple = ()  # each with its step
    seed: int = 0

    def __str__(self):
        tail = [str(self.seed)] if self.operation == "sequence" else [f"{step}={fault}" for step, fault in self.faults]
        return ",".join([self.subject, self.operation, *tail])

    @classmethod
    def parse(cls, text):
        subject, operation, *tail = text.split(",")
        if operation == "sequence":
            return cls(subject, operation, seed=int(tail[0]))
        pairs = (each.split("=") for each in tail)
        return cls(subject, operation, tuple((int(step), Fault.parse(fault)) for step, fault in pairs))


async def _poll(world, turn):
    counts = [device.statistics.polls for device in world.devices]
    pairs = list(zip(world.devices, counts, strict=True))
    await world.until(lambda: all(device.statistics.polls > count for device, count in pairs), 2)


async def _setting(world, turn):
    world.devices[0].forget(world.subject.setting)
    await world.workers[0].read_settings()


async def _write(world, turn):
    """Each waits behind the one before it."""
    await asyncio.gather(*(world.write(key, values[turn % 2]) for key, values in world.subject.writes.items()))


async def _action(world, turn):
    """Behind a write, whose acknowledgement could pass for its own."""
    before = list(world.subject.writes.items())[-1:]
    writes = [world.write(key, values[turn % 2]) for key, values in before]
    await asyncio.gather(*writes, world.write(world.subject.action, "PRESS"))


async def _log(world, turn):
    await world.download()


OPERATIONS = {"connect": _poll, "poll": _poll, "setting": _setting, "write": _write, "action": _action, "log": _log}


def operations_of(subject):
    has = {"setting": subject.setting, "write": subject.writes, "action": subject.action}
    has["log"] = configs_of(subject)[0].adapter.has_log
    return [name for name in OPERATIONS if has.get(name, True)]


class Run(NamedTuple):
    world: World
    steps: list  # the frames of the operation itself
    recovery: float | None  # seconds from the clean line to good values


def perform(subject, case, knowledge=None):
    """Without `knowledge` of the subject, only clean runs can be made."""
    Clock.now = START
    return clock.run(_perform(subject, case, knowledge))


async def _perform(subject, case, knowledge):
    sequence = _Sequence(subject, case.seed) if case.operation == "sequence" else None
    swaps = sequence.swaps if sequence else any("swap" in fault.kind for _, fault in case.faults)
    configs = configs_of(subject, knowledge.serial_number if swaps else None)
    simulators = [new_simulator(subject, unit) for unit in range(len(configs))]
    async with World(subject, configs, simulators, knowledge.reads if knowledge else ()).wired() as world:
        for worker in world.workers:
            worker.start()
        if case.operation != "connect":
            await world.until(lambda: all(device.online for device in world.devices), RECOVERS_WITHIN)
            await asyncio.sleep(0.3)
        recovery = _Recovery(world, knowledge)
        if sequence:
            await sequence.play(world)
        else:
            world.wire.plan = _planned(dict(case.faults))
            await OPERATIONS[case.operation](world, 0)
        steps = list(world.wire.frames)
        return Run(world, steps, await recovery.seconds())


def _planned(by_step):
    def plan(step, to_unit, frame):
        fault = by_step.get(step)
        return fault if fault and fault.kind in faults.KINDS[not to_unit] else None

    return plan


class _Recovery:
    """Watches all along, since the line may be clean long before the operation ends."""

    def __init__(self, world, knowledge):
        self._world = world
        self._expected = knowledge.polled if knowledge else ()
        self._back_since = None
        self._watching = asyncio.create_task(world.until(self._look, 2 * LONGEST_SEQUENCE))

    async def seconds(self):
        """From the clean line until good values were back to stay. None if that took too long."""
        wire = self._world.wire
        await self._world.until(lambda: self._back() or Clock.now > wire.clean_at + RECOVERS_WITHIN, LONGEST_SEQUENCE)
        self._watching.cancel()
        self._look()
        if self._back_since is None or self._back_since > wire.clean_at + RECOVERS_WITHIN:
            return None
        return max(0.0, self._back_since - wire.clean_at)

    def _look(self):
        self._back_since = (self._back_since or Clock.now) if self._back() else None

    def _back(self):
        world = self._world
        polled = all((device.statistics.last_poll_at or 0) > world.wire.clean_at for device in world.devices)
        return polled and all(keys <= world.good(unit).keys() for unit, keys in enumerate(self._expected))


class _Sequence:
    """Operations at random, and faults at random among their frames."""

    def __init__(self, subject, seed):
        self._random = random.Random(f"{subject.name} {seed}")
        self._operations = [OPERATIONS[name] for name in operations_of(subject)]
        self._share = self._random.choice((0.1, 0.2, 0.4))
        # A fault that the protocol cannot show excuses what follows it, so every second sequence has none.
        self.swaps = harsh = seed % 2 == 1
        self._faults = [
            [each for each in listed if harsh or faults.always_shows(each)]
            + [Fault(kind) for kind in faults.DAMAGE for _ in range(4 * (harsh and subject.damageable))]
            for listed in faults.EVERY
        ]

    async def play(self, world):
        wire = world.wire
        wire.plan = self._pick
        while len(wire.hits) < FAULTS_IN_A_SEQUENCE and Clock.now < START + LONGEST_SEQUENCE:
            await self._random.choice(self._operations)(world, self._random.randrange(2))
            await asyncio.sleep(self._random.random())
        wire.plan = None

    def _pick(self, step, to_unit, frame):
        if self._random.random() > self._share:
            return None
        fault = self._random.choice(self._faults[not to_unit])
        return Fault(fault.kind, self._random.randrange(8 * len(frame))) if fault.kind in faults.DAMAGE else fault
