"""Finds out whether the broker takes what it is sent. At QoS 0 it never says, and in MQTT 3.1.1 not at QoS 1 either.

So retained topics are read back, which no subscriber sees. Only what is not there is sent again, at QoS 1: then an
MQTT 5 broker gives its verdict, and any other must hand the message back.
"""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress

from bridge.broker import MOST_FILTERS, NotTaken
from bridge.broker.explanations import explain_silence
from bridge.mqtt.connection import Connection, Message
from bridge.mqtt.topics import Topics

FIRST_PAUSE = 0.5
LONGEST_PAUSE = 15.0
RETAINED_WITHIN = 0.1  # these two count from the broker's answer to a later packet, so a slow line does not matter
ECHO_WITHIN = 2.0


class Receipts:
    """For one connection. Refusals are noted in its `traffic`."""

    def __init__(self, connection: Connection, topics: Topics, on_recovery: Callable[[], None]) -> None:
        self._on_recovery = on_recovery  # a topic that was refused is taken again
        self._connection = connection
        self._topics = topics
        self._refused: set[str] = set()
        self._readings_taken = asyncio.Event()
        self._readings_taken.set()
        self._readings_lost = False
        self._checking_readings = asyncio.Lock()
        self._awaited: set[tuple[str, bytes]] = set()

    def take(self, message: Message) -> None:
        self._awaited.discard((message.topic, message.payload))

    async def keep_checking(self) -> None:
        """Often at first, while the devices are being announced."""
        pause = FIRST_PAUSE
        while True:
            await self._check_readings()
            await self._check(topic for topic in self._connection.unchecked if not self._topics.device_of(topic))
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE)

    async def confirm(self) -> None:
        """Returns once the broker is known to have taken the readings so far. Raises `NotTaken`."""
        await self._connection.round_trip()
        await self._check_readings()
        if self._readings_lost:
            raise NotTaken("the broker has refused readings")

    async def start_afresh(self) -> None:
        """Wait until readings are taken, and have `confirm` vouch only for later ones."""
        await self._readings_taken.wait()
        self._readings_lost = False

    async def deliver(self, topic: str, payload: bytes, *, retain: bool = False, at_once: bool = False) -> None:
        """Returns once the broker has taken it. In MQTT 3.1.1 that needs a subscription. Raises `NotTaken`."""
        connection = self._connection
        if connection.tells_refusals:
            await connection.deliver(topic, payload, retain=retain, at_once=at_once)
            return
        with self._awaiting({topic: payload}):
            await connection.deliver(topic, payload, retain=retain, at_once=at_once)
            if await self._unheard({topic: payload}, ECHO_WITHIN):
                raise connection.traffic.note_refusal(topic, explain_silence(topic, len(payload)))
        connection.traffic.note_taken(topic)

    async def _check_readings(self) -> None:
        """Each device's latest stands for its others, and one that was refused does so until it is taken."""
        async with self._checking_readings:
            unchecked = self._connection.unchecked
            readings = [topic for topic in unchecked if self._topics.device_of(topic)]
            samples = {self._topics.device_of(each): each for each in sorted(readings, key=self._refused.__contains__)}
            for topic in set(readings).difference(samples.values()):
                del unchecked[topic]
            await self._check(samples.values())

    async def _check(self, topics: Iterable[str]) -> None:
        connection, waiting = self._connection, list(topics)
        for start in range(0, len(waiting), MOST_FILTERS):
            sent = {topic: connection.unchecked.pop(topic) for topic in waiting[start : start + MOST_FILTERS]}
            with self._awaiting(sent):
                await connection.subscribe(*sent, optional=True)
                doubted = await self._unheard(sent, RETAINED_WITHIN)
            for topic in sent.keys() - doubted:
                self._note_taken(topic)
            await asyncio.gather(*(self._send_again(topic, sent[topic]) for topic in doubted))
            await connection.unsubscribe(*sent)

    async def _send_again(self, topic: str, payload: bytes) -> None:
        connection = self._connection
        await connection.drain()
        payload = connection.unchecked.get(topic, payload)  # never an old value over a new one
        try:
            if payload:
                await self.deliver(topic, payload, retain=True, at_once=True)
        except NotTaken:
            connection.unchecked.setdefault(topic, payload)
            self._refused.add(topic)
            if self._topics.device_of(topic):
                self._readings_lost = connection.traffic.withheld = True
                self._readings_taken.clear()
        else:
            self._note_taken(topic)

    def _note_taken(self, topic: str) -> None:
        self._connection.traffic.note_taken(topic)
        if topic in self._refused:
            self._refused.remove(topic)
            if not any(map(self._topics.device_of, self._refused)):
                self._connection.traffic.withheld = False
                self._readings_taken.set()
            self._on_recovery()

    @contextmanager
    def _awaiting(self, messages: Mapping[str, bytes]) -> Iterator[None]:
        self._awaited.update((topic, payload) for topic, payload in messages.items() if payload)
        try:
            yield
        finally:
            self._awaited.difference_update(messages.items())

    async def _unheard(self, messages: Mapping[str, bytes], patience: float) -> list[str]:
        if not self._awaited.isdisjoint(messages.items()):
            await self._connection.round_trip()
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                await self._connection.until(lambda: self._awaited.isdisjoint(messages.items()))
        return [topic for topic, payload in messages.items() if (topic, payload) in self._awaited]
