"""Keeps the edge node connected, for as long as the bridge runs."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from bridge.broker import Connection, Dialler, Message, Traffic, Will
from bridge.contract import Invalid
from bridge.devices import Device, Hub, Output
from bridge.logs import STATE_CHANGE
from bridge.settings import Settings
from bridge.settings.broker import MqttVersion
from bridge.sparkplug.commands import Commands
from bridge.sparkplug.host import PrimaryHost
from bridge.sparkplug.node import REBIRTH, SEQUENCE, Node, session_metric
from bridge.sparkplug.outcomes import Outcomes
from bridge.sparkplug.payloads import decode, encode
from bridge.sparkplug.topics import Topics

LONGEST_GOODBYE = 5.0

log = logging.getLogger("sparkplug")


class SparkplugOutput(Output):
    _bd_seq: int  # of the present connection

    def __init__(self, hub: Hub, settings: Settings) -> None:
        assert settings.sparkplug
        self._hub = hub
        self._settings = sparkplug = settings.sparkplug
        self._topics = Topics(sparkplug.group, sparkplug.node)
        self._dialler: Dialler[Connection] = Dialler(sparkplug, str(self._topics))
        self._host = PrimaryHost(sparkplug.primary_host) if sparkplug.primary_host else None
        self._outcomes = Outcomes()
        self._commands = Commands(hub, self._outcomes, self._on_outcome)
        self._node: Node | None = None
        self._past_births = 0

    def status(self) -> Mapping[str, Any]:
        status, node = self._dialler.status(), self._node
        births = node.births if node else 0
        return status | {
            "node": str(self._topics),
            "waiting_for": self._host.name if self._host and status["connected"] and not self._host.online else None,
            "born": births > 0,
            "devices": len(node.born) if node else 0,
            "births": self._past_births + births,
            "commands": dict(self._commands.ended),
        }

    async def run(self, ready: Callable[[], None]) -> None:
        ready()
        await self._dialler.keep_connected(self._connect, self._serve, on_failure=ready)

    def on_removed(self, device: Device) -> None:
        self._outcomes.of_devices.pop(device.name, None)

    async def _connect(self, traffic: Traffic) -> Connection:
        self._bd_seq = traffic.logins % SEQUENCE
        return await Connection.dial(self._settings, self._topics.client_id, self._death(), traffic)

    def _death(self) -> Will:
        return Will(self._topics.of("NDEATH"), encode([session_metric(self._bd_seq)], seq=None))

    async def _serve(self, connection: Connection) -> None:
        """Returns when the primary host has left. Raises `ConnectionError` when the connection goes."""
        connection.on_message = self._take
        try:
            await connection.subscribe(self._topics.of("NCMD"), self._topics.of("DCMD", "+"), qos=1)
            if self._host:
                await self._await_host(connection, self._host)
            await self._live(connection)
            log.warning("the primary host has gone offline", extra=STATE_CHANGE)
            await self._say_goodbye(connection, last_words=False)
        except asyncio.CancelledError:
            await self._say_goodbye(connection, last_words=True)
            raise
        finally:
            if self._node:
                self._past_births += self._node.births
                self._hub.unsubscribe(self._node)
            self._node = None

    async def _await_host(self, connection: Connection, host: PrimaryHost) -> None:
        host.forget()
        await connection.subscribe(host.topic, qos=1)
        if not host.online:
            log.info("waiting for the primary host to say that it is online, on %s", host.topic, extra=STATE_CHANGE)
        await connection.until(lambda: host.online)

    async def _live(self, connection: Connection) -> None:
        codes, host = self._settings.quality_codes, self._host
        self._node = node = Node(self._hub, connection, self._topics, codes, self._outcomes, self._bd_seq)
        self._hub.subscribe(node, connection.close)
        publishing = connection.spawn(node.keep_up())
        try:
            await (connection.until(lambda: host.has_left) if host else connection.ended())
        finally:
            publishing.cancel()
            await asyncio.wait([publishing])

    async def _say_goodbye(self, connection: Connection, *, last_words: bool) -> None:
        """If this fails, the broker publishes the will. MQTT 5 must ask for that in any case."""
        with suppress(ConnectionError, TimeoutError):
            async with asyncio.timeout(LONGEST_GOODBYE):
                if last_words and self._node and self._node.births:
                    await self._commands.finish()
                    await self._node.catch_up()
                death = self._death()
                await connection.deliver(death.topic, death.payload)
                connection.disconnect(with_will=self._settings.protocol is MqttVersion.V5)

    def _take(self, message: Message) -> None:
        _, _, verb, *names = message.topic.split("/")
        if self._host and message.topic == self._host.topic:
            self._host.hear(message.payload)
        elif message.retained:
            if message.payload:
                log.warning("the retained message on %.200s is ignored: send commands without retain", message.topic)
        elif not self._node:
            log.warning("a command is ignored, since the node is not born yet")
        elif verb == "DCMD":
            self._commands.start(names[-1], message.payload)
        else:
            self._command_node(self._node, message.payload)

    def _command_node(self, node: Node, payload: bytes) -> None:
        try:
            values = decode(payload, {})
            if values.pop(REBIRTH, None) is True:
                node.rebirth()
            if values:
                raise Invalid(f"it takes only {REBIRTH}")
        except Invalid as error:
            log.warning("a command to the node failed: %s", error)

    def _on_outcome(self) -> None:
        if self._node:
            self._node.stir()
