"""One connection to the broker: paho, driven by the event loop."""

import asyncio
import logging
import socket
import time
from collections import OrderedDict
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from paho.mqtt.client import MQTTMessage, MQTTv5
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from bridge.mqtt.client import LoopClient, dial, explain_failure, explain_refusal
from bridge.mqtt.topics import Topics
from bridge.settings.mqtt import MqttSettings
from bridge.threads import in_thread

KEEPALIVE_CHECK_PERIOD = 1.0

log = logging.getLogger("mqtt")


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


@dataclass
class Traffic:
    """Counted over all connections."""

    published: int = 0


class Connection:
    """Messages leave in the order given. While the socket is full, only the latest waits for each retained topic.

    The coroutines raise `ConnectionError` once the connection has ended. Each holds one place in the queue at most.
    """

    def __init__(self, client: LoopClient, settings: MqttSettings, traffic: Traffic) -> None:
        self.on_message: Callable[[Message], None] = lambda message: None
        self._client = client
        self._settings = settings
        self._traffic = traffic
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[Exception] = self._loop.create_future()
        self._backlog: OrderedDict[str | asyncio.Future[None], bytes] = OrderedDict()  # a future waits for its turn
        self._full = False
        self._accepted = False
        self._inbox: list[Message] = []
        self._answers: dict[int | None, list[ReasonCode]] = {}  # to subscribing and unsubscribing, by packet id
        self._waiting: dict[asyncio.Future[None], Callable[[], bool]] = {}
        self._attach()

    @classmethod
    async def open(cls, settings: MqttSettings, topics: Topics, traffic: Traffic) -> Self:
        """Returns once the broker has accepted the login."""
        dialling = in_thread(lambda: dial(settings, topics))
        try:
            client = await asyncio.wrap_future(dialling)
        except asyncio.CancelledError:
            dialling.add_done_callback(lambda done: done.exception() or done.result().disconnect())
            raise
        connection = cls(client, settings, traffic)
        try:
            await connection._until(lambda: connection._accepted)
        except BaseException:
            connection.close()
            raise
        return connection

    @property
    def queued(self) -> int:
        return len(self._backlog)

    def retain(self, topic: str, payload: bytes, *, last: bool = False) -> None:
        """Set a retained topic. A message that replaces a waiting one takes its place, unless it must come `last`."""
        if not self._full:
            self._publish(topic, payload)
            return
        self._backlog[topic] = payload
        if last:
            self._backlog.move_to_end(topic)

    async def deliver(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Publish at QoS 1, and return once the broker has acknowledged it."""
        await self.drain()
        receipt = self._client.publish(topic, payload, qos=1, retain=retain)
        if receipt.rc:
            self.close(ConnectionError("a message could not be sent"))
        self._traffic.published += 1
        await self._until(receipt.is_published)

    async def subscribe(self, *patterns: str) -> None:
        """At QoS 0, so that no message comes twice."""
        await self.drain()
        # Only MQTT 5 can tell that a message is retained when the broker passes it on at once.
        options = SubscribeOptions(retainAsPublished=True) if self._client.protocol == MQTTv5 else 0
        requests: Any = [(pattern, options) for pattern in patterns]
        reasons = await self._answer_to(self._client.subscribe(requests)[1])
        if refused := [pattern for pattern, reason in zip(patterns, reasons, strict=False) if reason.is_failure]:
            log.warning("the broker does not allow subscribing to %s; check its access list", ", ".join(refused[:3]))

    async def unsubscribe(self, *patterns: str) -> None:
        await self.drain()
        await self._answer_to(self._client.unsubscribe(list(patterns))[1])

    async def drain(self) -> None:
        """Wait until all that was given so far has been handed to the socket."""
        if self._full and not self._ended.done():
            turn = self._loop.create_future()
            self._backlog[turn] = b""
            await turn
        self._require_open()

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """A task whose failure ends the connection."""
        task = asyncio.create_task(work)
        task.add_done_callback(self._close_if_failed)
        return task

    async def ended(self) -> None:
        """Wait for the end of the connection, and raise its cause."""
        raise await asyncio.shield(self._ended)

    def disconnect(self) -> None:
        """End with a goodbye, so that the broker drops the will."""
        self._client.disconnect()
        self.close()

    def close(self, cause: Exception | None = None) -> None:
        if self._ended.done():
            return
        self._ended.set_result(cause or ConnectionError("closed"))
        self._timer.cancel()
        self._client.hang_up()
        for waiter in (*self._waiting, *self._backlog):
            if not isinstance(waiter, str) and not waiter.done():
                waiter.set_result(None)
        self._backlog.clear()

    def _attach(self) -> None:
        client, sock = self._client, self._client.socket()
        if not isinstance(sock, socket.socket):
            raise ConnectionError(explain_failure(None, self._settings))
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        client.on_subscribe = client.on_unsubscribe = self._on_answer
        client.before_closing = self._unwatch
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._descriptor = sock.fileno()
        self._loop.add_reader(self._descriptor, self._guarded, self._read)
        self._check_keepalive_later()

    def _publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload, retain=True)
        self._traffic.published += 1
        self._watch_for_room()

    def _watch_for_room(self) -> None:
        """paho writes at once, and keeps what the socket would not take."""
        if self._client.want_write() and not self._full and not self._ended.done():
            self._full = True
            self._loop.add_writer(self._descriptor, self._guarded, self._write)

    async def _until(self, condition: Callable[[], bool]) -> None:
        """Wait for something that only a packet from the broker can make true."""
        self._require_open()
        self._watch_for_room()
        waiter = self._loop.create_future()
        self._waiting[waiter] = condition
        try:
            await waiter
        finally:
            del self._waiting[waiter]
        if not condition():
            self._require_open()

    async def _answer_to(self, packet_id: int | None) -> list[ReasonCode]:
        await self._until(lambda: packet_id in self._answers)
        return self._answers.pop(packet_id)

    def _require_open(self) -> None:
        if self._ended.done():
            raise ConnectionError(str(self._ended.result()))

    def _guarded(self, step: Callable[[], None]) -> None:
        """The loop would only log an exception."""
        try:
            if time.monotonic() - self._checked_at > KEEPALIVE_CHECK_PERIOD + self._settings.keepalive:
                raise ConnectionError("the bridge was suspended, so any commands that waited for it are dropped")
            step()
            self._watch_for_room()
        except Exception as error:
            self.close(error)

    def _close_if_failed(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and isinstance(error := task.exception(), Exception):
            self.close(error)

    def _read(self) -> None:
        self._client.read()
        messages, self._inbox = self._inbox, []
        for message in messages:
            self.on_message(message)
        for waiter, condition in self._waiting.items():
            if not waiter.done() and condition():
                waiter.set_result(None)

    def _write(self) -> None:
        self._client.loop_write()
        if self._ended.done() or self._client.want_write():
            return
        self._full = False
        self._loop.remove_writer(self._descriptor)
        while self._backlog and not self._full:
            entry, payload = self._backlog.popitem(last=False)
            if isinstance(entry, str):
                self._publish(entry, payload)
            elif not entry.done():
                entry.set_result(None)

    def _check_keepalive(self) -> None:
        self._check_keepalive_later()
        self._client.loop_misc()

    def _check_keepalive_later(self) -> None:
        self._checked_at = time.monotonic()
        self._timer = self._loop.call_later(KEEPALIVE_CHECK_PERIOD, self._guarded, self._check_keepalive)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if reason.is_failure:
            self.close(ConnectionError(explain_refusal(reason)))
        self._accepted = not reason.is_failure

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if reason == "Keep alive timeout":
            cause = f"the broker has not answered for {self._settings.keepalive:g} s"
        elif not self._accepted:
            cause = explain_failure(self._client.read_error, self._settings)
        else:
            cause = "the connection was closed" + (
                f": {str(reason).lower()}" if flags.is_disconnect_packet_from_server else ""
            )
        self.close(ConnectionError(cause))

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        self._inbox.append(Message(message.topic, bytes(message.payload), message.retain))

    def _on_answer(
        self, client: Any, userdata: Any, packet_id: int, reasons: list[ReasonCode], properties: Any
    ) -> None:
        self._answers[packet_id] = reasons

    def _unwatch(self) -> None:
        self._loop.remove_reader(self._descriptor)
        self._loop.remove_writer(self._descriptor)
