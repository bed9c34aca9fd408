"""paho's socket, driven by the event loop."""

import asyncio
import os
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from typing import Any

from paho.mqtt.client import MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from bridge.broker.client import LoopClient
from bridge.broker.explanations import explain_failure
from bridge.settings.broker import BrokerSettings

LARGEST_BATCH = 1 << 14


class Wire(ABC):
    """Reads, writes and keeps alive, until it is closed. The coroutines then raise `ConnectionError`."""

    def __init__(self, client: LoopClient, settings: BrokerSettings, check_period: float) -> None:
        sock = client.socket()
        if not isinstance(sock, socket.socket):
            raise ConnectionError(explain_failure(None, settings))
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.full = False  # the socket takes no more for now
        self._client = client
        self._settings = settings
        self._check_period = check_period  # of the keepalive
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[Exception] = self._loop.create_future()
        self._waiting: dict[asyncio.Future[None], Callable[[], bool]] = {}
        self._batch = bytearray()  # packets that leave together at the end of this round of the loop
        self._descriptor = os.dup(sock.fileno())  # paho closes its own without notice, while the loop would watch it
        self._loop.add_reader(self._descriptor, self._guarded, self._read)
        self._check_keepalive_later()

    async def until(self, condition: Callable[[], bool]) -> None:
        """Wait for something that only a packet from the broker can make true."""
        if condition():
            return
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

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """A task whose failure ends the connection."""
        task = asyncio.create_task(work)
        task.add_done_callback(self._close_if_failed)
        return task

    async def ended(self) -> None:
        """Wait for the end of the connection, and raise its cause."""
        raise await asyncio.shield(self._ended)

    async def run(self, *work: Coroutine[Any, Any, None]) -> None:
        """Spawn each, and cancel them all when the connection has `ended`."""
        tasks = [self.spawn(each) for each in work]
        try:
            await self.ended()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    def disconnect(self, *, with_will: bool = False) -> None:
        """End with a goodbye, so that the broker drops the will. `with_will` it publishes it."""
        self._flush()
        if not with_will:
            self._client.disconnect()
        elif self._client.protocol == MQTTv5:
            self._client.disconnect(ReasonCode(PacketTypes.DISCONNECT, "Disconnect with will message"))
        self.close()

    def close(self, cause: Exception | None = None) -> None:
        if self._ended.done():
            return
        self._ended.set_result(cause or ConnectionError("closed"))
        self._timer.cancel()
        self._loop.remove_reader(self._descriptor)
        self._loop.remove_writer(self._descriptor)
        os.close(self._descriptor)
        if sock := self._client.socket():
            sock.close()
        for waiter in self._waiting:
            if not waiter.done():
                waiter.set_result(None)

    @abstractmethod
    def _after_reading(self) -> None:
        """Called outside paho's callbacks, within which it would send nothing."""

    @abstractmethod
    def _on_room(self) -> None:
        """The socket was full, and has taken all that paho held."""

    def _require_open(self) -> None:
        if self._ended.done():
            raise ConnectionError(str(self._ended.result()))

    def _send_soon(self, packet: bytes) -> None:
        if not self._batch:
            self._loop.call_soon(self._flush)
        self._batch += packet
        if len(self._batch) >= LARGEST_BATCH:
            self._flush()

    def _flush(self) -> None:
        """Before anything else is sent, to keep the order."""
        packets, self._batch = self._batch, bytearray()
        if packets and not self._ended.done():
            self._client.send_packets(bytes(packets))
            self._watch_for_room()

    def _watch_for_room(self) -> None:
        """paho writes at once, and keeps what the socket would not take."""
        if self._client.want_write() and not self.full and not self._ended.done():
            self.full = True
            self._loop.add_writer(self._descriptor, self._guarded, self._write)

    def _guarded(self, step: Callable[[], None]) -> None:
        """The loop would only log an exception."""
        try:
            if time.monotonic() - self._checked_at > self._check_period + self._settings.keepalive:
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
        self._after_reading()
        for waiter, condition in self._waiting.items():
            if not waiter.done() and condition():
                waiter.set_result(None)

    def _write(self) -> None:
        self._client.loop_write()
        if not self._ended.done() and not self._client.want_write():
            self.full = False
            self._loop.remove_writer(self._descriptor)
            self._on_room()

    def _check_keepalive(self) -> None:
        self._check_keepalive_later()
        self._client.loop_misc()

    def _check_keepalive_later(self) -> None:
        self._checked_at = time.monotonic()
        self._timer = self._loop.call_later(self._check_period, self._guarded, self._check_keepalive)
