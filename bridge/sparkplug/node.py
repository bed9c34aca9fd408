"""The node's births, data and deaths, for the length of one connection."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from bridge.broker import Connection, NotTaken
from bridge.contract import Reading
from bridge.devices import Device, Hub, Observer, WriteRecord
from bridge.settings.sparkplug import QualityCodes
from bridge.sparkplug.outcomes import Outcome, Outcomes
from bridge.sparkplug.payloads import Metric, encode
from bridge.sparkplug.schema import DataType
from bridge.sparkplug.tags import Tags
from bridge.sparkplug.topics import Topics

REBIRTH = "Node Control/Rebirth"
SEQUENCE = 256  # `seq` and `bdSeq` wrap here
GATHER_FOR = 0.5  # instruments tend to answer together, and their settings follow
BETWEEN_BIRTHS = 1.0


def session_metric(bd_seq: int) -> Metric:
    """What ties a death to its birth."""
    return Metric("bdSeq", DataType.INT64, bd_seq, time.time())


@dataclass
class _News:
    changed: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)
    described: bool = False


class Node(Observer):
    """Events only note where to look. A message is made when the socket has room, so none waits or goes stale."""

    def __init__(
        self, hub: Hub, connection: Connection, topics: Topics, codes: QualityCodes, outcomes: Outcomes, bd_seq: int
    ) -> None:
        self.born: dict[str, Tags] = {}
        self.births = 0
        self._hub = hub
        self._connection = connection
        self._topics = topics
        self._codes = codes
        self._outcomes = outcomes
        self._bd_seq = bd_seq
        self._seq = 0
        self._too_large: set[str] = set()  # the devices whose birth the broker would not take
        self._news: defaultdict[str, _News] = defaultdict(_News)
        self._stirred = asyncio.Event()
        self._births_due = True  # so no data may go first
        self._births_timer: asyncio.TimerHandle | None = None
        self._born_at = -math.inf
        self._only_births = False  # have been sent since NBIRTH

    async def keep_up(self) -> None:
        await asyncio.sleep(GATHER_FOR)
        while True:
            await self.catch_up()
            await self._stirred.wait()

    async def catch_up(self) -> None:
        """Publish all that has happened so far."""
        self._stirred.clear()
        await self._await_turn()
        for name in list(self._news):
            self._update(name)
            await self._await_turn()
        for _ in range(len(self._outcomes.waiting)):
            self._report(self._outcomes.waiting.popleft())
            await self._await_turn()

    def stir(self) -> None:
        self._stirred.set()

    def rebirth(self) -> None:
        self._births_due = True
        self.stir()

    def on_readings(self, device: Device, changed: Mapping[str, Reading]) -> None:
        self._news_of(device).changed.update(changed)

    def on_availability(self, device: Device) -> None:
        self._news_of(device)

    def on_description(self, device: Device) -> None:
        self._news_of(device).described = True

    def on_write(self, device: Device, record: WriteRecord) -> None:
        self._news_of(device).written.add(record.point)

    def _news_of(self, device: Device) -> _News:
        self.stir()
        return self._news[device.name]

    async def _await_turn(self) -> None:
        await self._connection.drain()
        if self._births_due:
            await asyncio.sleep(max(0, self._born_at + BETWEEN_BIRTHS - time.monotonic()))
            await self._publish_births()

    async def _publish_births(self) -> None:
        for name, tags in list(self.born.items()):
            if not tags.alive:
                self._bury(name)
        if self._births_timer:
            self._births_timer.cancel()
        self._births_due, self._births_timer, self._seq = False, None, 0
        self._too_large.clear()
        self._connection.traffic.refusals.clear()
        rebirth = Metric(REBIRTH, DataType.BOOLEAN, False, time.time())
        self._send("NBIRTH", [session_metric(self._bd_seq), rebirth, *self._outcomes.of_node.metrics()])
        self.births += 1
        for name in list(self._hub.devices):
            if (device := self._hub.devices.get(name)) and device.online:
                self._bear(device)
                await asyncio.sleep(0)
                await self._connection.drain()
        # Any answer shows that the broker has taken them, so that a later drop is not blamed on their size.
        await self._connection.unsubscribe(self._topics.of("NBIRTH"))
        self._born_at = time.monotonic()

    def _bear(self, device: Device) -> None:
        tags, outcome = Tags(device, self._codes), self._outcomes.of_devices.get(device.name) or Outcome()
        try:
            self._send("DBIRTH", [*tags.birth(), *outcome.metrics()], device.name)
        except NotTaken:
            self._too_large.add(device.name)
            self._bury(device.name)
        else:
            self.born[device.name] = tags

    def _bury(self, name: str) -> None:
        if self.born.pop(name, None):
            self._send("DDEATH", (), name)

    def _update(self, name: str) -> None:
        news, tags, device = self._news.pop(name), self.born.get(name), self._hub.devices.get(name)
        if tags and tags.alive:
            if metrics := tags.changes(sorted(news.changed | news.written), news.written):
                self._send("DDATA", metrics, name)
            if news.described and tags.outdated:
                self._rebirth_soon()
            return
        self._bury(name)
        if device and device.online and name not in self._too_large:
            if self._only_births:
                self._bear(device)
            else:  # the specification lets no DBIRTH follow data
                self._rebirth_soon()

    def _rebirth_soon(self) -> None:
        """Data goes on meanwhile."""
        if not self._births_timer:
            delay = max(GATHER_FOR, self._born_at + BETWEEN_BIRTHS - time.monotonic())
            self._births_timer = asyncio.get_running_loop().call_later(delay, self.rebirth)

    def _report(self, outcome: Outcome) -> None:
        """A dead device can have no data, so the node shows each outcome too."""
        metrics = outcome.metrics() if outcome.status else []
        if (tags := self.born.get(outcome.device)) and tags.alive:
            self._send("DDATA", [*tags.present(outcome.keys), *metrics], outcome.device)
        if metrics:
            self._send("NDATA", metrics)
            self._outcomes.of_node = outcome
            if outcome.device in self._hub.devices:
                self._outcomes.of_devices[outcome.device] = outcome

    def _send(self, verb: str, metrics: Iterable[Metric], *device: str) -> None:
        self._connection.publish(self._topics.of(verb, *device), encode(metrics, self._seq))
        self._seq = (self._seq + 1) % SEQUENCE
        self._only_births = verb == "NBIRTH" or (verb == "DBIRTH" and self._only_births)
