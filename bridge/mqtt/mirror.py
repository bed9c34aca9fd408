"""The hub's devices, mirrored in the broker's retained topics for the length of one connection."""

import asyncio
from collections.abc import Mapping

from bridge.contract import Reading
from bridge.devices import Device, Hub, Observer, WriteRecord
from bridge.mqtt.announcer import Announcer
from bridge.mqtt.connection import Connection
from bridge.mqtt.descriptions import unsettled_points
from bridge.mqtt.states import REFRESH_PERIOD, States
from bridge.mqtt.topics import ONLINE, Topics

GATHER_FOR = 0.5  # settings are read one by one, and a reload removes a changed device before it adds it
REPEATS_AFTER = (2.0, 15.0)
HELD_UP = 0.1


class Mirror(Observer):
    def __init__(self, hub: Hub, connection: Connection, topics: Topics, announcer: Announcer) -> None:
        self._hub = hub
        self._connection = connection
        self._topics = topics
        self._announcer = announcer
        self._states: dict[str, States] = {}
        self._unsettled: dict[str, set[str]] = {}  # by device: points whose first reading changes its discovery
        self._outdated: set[str] = set()
        self._asked_again = False
        self._stopped = False
        self._stirred = asyncio.Event()

    async def publish_all(self) -> None:
        """Whatever the broker held is replaced before the bridge says that it is online."""
        changed = self._announcer.announce_bridge(self._connection)
        for name in list(self._announcer.announced | self._hub.devices):
            if device := self._hub.devices.get(name):
                self._show(device)
            else:
                self._announcer.withdraw(self._connection, name)
            await self._let_others_run()
        self._say_online()
        self._repeat_later(changed)

    def publish_all_soon(self) -> None:
        self._asked_again = True
        self._stirred.set()

    async def keep_up(self) -> None:
        while await self._stirred.wait():
            await asyncio.sleep(GATHER_FOR)
            self._stirred.clear()
            if self._asked_again:
                self._asked_again = False
                await self.publish_all()
            for name in list(self._outdated):
                self._update(name)
                await self._let_others_run()

    async def keep_saying_online(self) -> None:
        """Its absence is all that tells of a power cut that has taken the broker too."""
        while True:
            await asyncio.sleep(REFRESH_PERIOD)
            self._say_online()

    def describe_all_soon(self) -> None:
        for device in self._hub.devices.values():
            self.on_description(device)

    def stop(self) -> None:
        self._stopped = True
        for states in self._states.values():
            states.stop()

    def on_added(self, device: Device) -> None:
        self._show(device)

    def on_removed(self, device: Device) -> None:
        if states := self._states.pop(device.name, None):
            states.stop()
        self._unsettled.pop(device.name, None)
        self.on_description(device)

    def on_readings(self, device: Device, changed: Mapping[str, Reading]) -> None:
        if states := self._states.get(device.name):
            states.publish_changes(changed)
            if (unsettled := self._unsettled[device.name]) and not unsettled.isdisjoint(changed):
                self.on_description(device)

    def on_availability(self, device: Device) -> None:
        if states := self._states.get(device.name):
            if device.online:
                self._announce(device)
            states.publish_availability()

    def on_description(self, device: Device) -> None:
        self._outdated.add(device.name)
        self._stirred.set()

    def on_write(self, device: Device, record: WriteRecord) -> None:
        """The state goes out before the write's result, also if `publish_all` has not reached the device yet."""
        if states := self._states.get(device.name):
            states.publish_held_back(record.point)
        elif self._hub.devices.get(device.name) is device:
            self._show(device)

    def _show(self, device: Device) -> None:
        self._announce(device, again=True)
        if states := self._states.get(device.name):
            states.publish_all()
        else:
            self._states[device.name] = States(device, self._connection, self._topics)

    def _update(self, name: str) -> None:
        self._outdated.discard(name)
        if device := self._hub.devices.get(name):
            self._announce(device)
        else:
            self._announcer.withdraw(self._connection, name)

    def _announce(self, device: Device, *, again: bool = False) -> None:
        self._outdated.discard(device.name)
        self._unsettled[device.name] = unsettled_points(device)
        self._repeat_later(self._announcer.announce(self._connection, device, again=again), device.name)
        if self._announcer.announced[device.name].discovery.waiting:
            self.on_description(device)

    def _repeat_later(self, topics: set[str], device: str | None = None) -> None:
        """Home Assistant takes a sensor for expired once it has got round to its new discovery."""
        for delay in REPEATS_AFTER if topics else ():
            self._repeat_after(delay, topics, device)

    def _repeat_after(self, delay: float, topics: set[str], device: str | None) -> None:
        loop = asyncio.get_running_loop()
        loop.call_later(delay, self._repeat, topics, device, loop.time() + delay)

    def _repeat(self, topics: set[str], device: str | None, due: float) -> None:
        if self._stopped:
            return
        if self._connection.full or asyncio.get_running_loop().time() > due + HELD_UP:  # so the discovery was too
            self._repeat_after(REPEATS_AFTER[0], topics, device)
        elif device is None:
            self._say_online()
        elif device in self._states:
            self._states[device].repeat(topics)

    def _say_online(self) -> None:
        self._connection.retain(self._topics.availability(), ONLINE, last=True)

    async def _let_others_run(self) -> None:
        await asyncio.sleep(0)
        await self._connection.drain()
