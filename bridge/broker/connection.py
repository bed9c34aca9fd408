"""One connection to the broker."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from paho.mqtt.client import MQTTMessage, MQTTv5
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from bridge.broker.client import LoopClient, Will, dial, retained_packet
from bridge.broker.explanations import explain_failure, explain_refusal, explain_rejection, explain_size
from bridge.broker.traffic import Packet, Traffic, packet_size
from bridge.broker.wire import Wire
from bridge.settings.broker import BrokerSettings
from bridge.threads import in_thread

MOST_FILTERS = 8  # in one packet; AWS IoT takes no more
_PROTOCOL_LIMIT = 1 << 28


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Connection(Wire):
    """Messages leave in the order given. While the socket is full, only the latest waits for each retained topic.

    The coroutines raise `ConnectionError` once the connection has ended. Each holds one place in the queue at most.
    """

    def __init__(self, client: LoopClient, settings: BrokerSettings, traffic: Traffic, check_period: float) -> None:
        super().__init__(client, settings, check_period)
        self.on_message: Callable[[Message], None] = lambda message: None
        self.tells_refusals = client.protocol == MQTTv5  # in 3.1.1 a broker acknowledges what it drops, too
        self.suspect: Packet | None = None  # what the broker may have hung up on
        self.traffic = traffic
        self._backlog: OrderedDict[str | asyncio.Future[None], bytes] = OrderedDict()  # a future waits for its turn
        self._accepted = False
        self._size_limit = traffic.fatal_size - 1 if traffic.fatal_size else _PROTOCOL_LIMIT
        self._largest = Packet()
        self._deliveries = 0
        self._inbox: list[Message] = []
        self._answers: dict[int | None, list[ReasonCode] | None] = {}  # by the packet ids that are waited for
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        client.on_subscribe = client.on_unsubscribe = self._on_answer

    @classmethod
    async def dial(
        cls, settings: BrokerSettings, client_id: str, will: Will, traffic: Traffic, *, check_period: float = 1.0
    ) -> Self:
        """Returns once the broker has accepted the login. `client_id` serves unless the settings have one."""
        dialling = in_thread(lambda: dial(settings, settings.client_id or client_id, will))
        try:
            client = await asyncio.wrap_future(dialling)
        except asyncio.CancelledError:
            dialling.add_done_callback(lambda done: done.exception() or done.result().disconnect())
            raise
        traffic.logins += 1
        connection = cls(client, settings, traffic, check_period)
        try:
            await connection.until(lambda: connection._accepted)
        except BaseException:
            connection.close()
            raise
        return connection

    @property
    def queued(self) -> int:
        return len(self._backlog)

    def publish(self, topic: str, payload: bytes) -> None:
        """At QoS 0, not retained. It is kept while the socket is `full`, so `drain` first. Raises `NotTaken`."""
        self._require_fit(topic, payload)
        self._send(topic, payload, qos=0, retain=False)

    def retain(self, topic: str, payload: bytes, *, last: bool = False) -> None:
        """Set a retained topic, at QoS 0, unless the message is known to be too large for the broker.

        A message that replaces a waiting one takes its place, unless it must come `last`.
        """
        if self.full:
            self._backlog[topic] = payload
            if last:
                self._backlog.move_to_end(topic)
        elif len(payload) + len(topic) < self._largest.size // 4 or self._fits(topic, payload):
            self._send_soon(retained_packet(topic, payload, mqtt5=self.tells_refusals))
            self.traffic.published += not self.traffic.withheld

    async def deliver(self, topic: str, payload: bytes, *, retain: bool = False, at_once: bool = False) -> None:
        """Publish at QoS 1, in turn or `at_once`, and return once the broker has acknowledged it. Raises `NotTaken`."""
        if not at_once:
            await self.drain()
        self._require_fit(topic, payload)
        self._deliveries += 1
        self._client.on_publish = self._on_answer  # only meanwhile, as it would slow down every message at QoS 0
        try:
            (reason,) = await self._answer_to(self._send(topic, payload, qos=1, retain=retain))
        finally:
            self._deliveries -= 1
            if not self._deliveries:
                self._client.on_publish = None
        if reason.is_failure:
            raise self.traffic.note_refusal(topic, explain_rejection(topic, len(payload), reason))
        if self.tells_refusals:
            self.traffic.note_taken(topic)

    async def subscribe(self, *patterns: str, qos: int = 0, optional: bool = False) -> None:
        """At QoS 0 no message comes twice. A refusal is logged, unless the subscription is `optional`."""
        # Only MQTT 5 can tell that a message is retained when the broker passes it on at once.
        options = SubscribeOptions(qos, retainAsPublished=True) if self._client.protocol == MQTTv5 else qos
        refused = []
        for some in _in_packets(patterns):
            await self.drain()
            requests: Any = [(pattern, options) for pattern in some]
            reasons = await self._answer_to(self._client.subscribe(requests)[1])
            refused += [pattern for pattern, reason in zip(some, reasons, strict=False) if reason.is_failure]
        if refused and not optional:
            self.traffic.log.warning(
                "the broker does not allow subscribing to %s; check its access list", ", ".join(refused[:3])
            )

    async def unsubscribe(self, *patterns: str) -> None:
        for some in _in_packets(patterns):
            await self.drain()
            await self._answer_to(self._client.unsubscribe(list(some))[1])

    async def drain(self) -> None:
        """Wait until all that was given so far has been handed to the socket."""
        self._flush()
        if self.full and not self._ended.done():
            turn = self._loop.create_future()
            self._backlog[turn] = b""
            await turn
            self._flush()
        self._require_open()

    def close(self, cause: Exception | None = None) -> None:
        super().close(cause)
        for turn in self._backlog:
            if not isinstance(turn, str) and not turn.done():
                turn.set_result(None)
        self._backlog.clear()

    def _fits(self, topic: str, payload: bytes) -> bool:
        """If so it is about to be sent, and is noted if it is the largest so far."""
        size = packet_size(topic, payload)
        if self._largest.size < size <= self._size_limit and not self._ended.done():
            self._largest = Packet(size, topic)
        return size <= self._size_limit

    def _require_fit(self, topic: str, payload: bytes) -> None:
        if not self._fits(topic, payload):
            size = packet_size(topic, payload)
            limit = None if self.traffic.fatal_size else self._size_limit
            raise self.traffic.note_refusal(topic, explain_size(topic, size, limit))

    def _send(self, topic: str, payload: bytes, *, qos: int, retain: bool) -> int:
        self._flush()
        receipt = self._client.publish(topic, payload, qos=qos, retain=retain)
        if qos and receipt.rc:
            self.close(ConnectionError("a message could not be sent"))
        self.traffic.published += not self.traffic.withheld
        self._watch_for_room()
        return receipt.mid

    async def _answer_to(self, packet_id: int | None) -> list[ReasonCode]:
        sent_before = self._largest.size
        self._answers[packet_id] = None
        try:
            await self.until(lambda: self._answers[packet_id] is not None)
        finally:
            reasons = self._answers.pop(packet_id, None)
        self.traffic.largest_survived = max(self.traffic.largest_survived, sent_before)
        return reasons or []

    def _after_reading(self) -> None:
        messages, self._inbox = self._inbox, []
        for message in messages:
            self.on_message(message)

    def _on_room(self) -> None:
        while self._backlog and not self.full:
            entry, payload = self._backlog.popitem(last=False)
            if isinstance(entry, str):
                self.retain(entry, payload)
            elif not entry.done():
                entry.set_result(None)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if reason.is_failure:
            self.close(ConnectionError(explain_refusal(reason, self._settings)))
        self._accepted = not reason.is_failure
        self._size_limit = min(self._size_limit, getattr(properties, "MaximumPacketSize", _PROTOCOL_LIMIT))

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if reason == "Keep alive timeout":
            cause = f"the broker has not answered for {self._settings.keepalive:g} s"
        elif not self._accepted:
            cause = explain_failure(self._client.read_error, self._settings)
        else:
            told = flags.is_disconnect_packet_from_server
            cause = "the connection was closed" + (f": {str(reason).lower()}" if told else "")
            if self._largest.size > self.traffic.largest_survived and (not told or reason == "Packet too large"):
                self.suspect = self._largest
        self.close(ConnectionError(cause))

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        self._inbox.append(Message(message.topic, bytes(message.payload), message.retain))

    def _on_answer(self, client: Any, userdata: Any, packet_id: int, reasons: Any, properties: Any) -> None:
        if packet_id in self._answers:
            self._answers[packet_id] = reasons if isinstance(reasons, list) else [reasons]


def _in_packets(patterns: tuple[str, ...]) -> list[tuple[str, ...]]:
    return [patterns[start : start + MOST_FILTERS] for start in range(0, len(patterns), MOST_FILTERS)]
