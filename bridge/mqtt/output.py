"""Keeps a connection to the broker, for as long as the bridge runs."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from bridge.broker import Dialler
from bridge.devices import Hub, Output
from bridge.history import History
from bridge.mqtt.announcer import Announcer
from bridge.mqtt.catch_up import CatchUp
from bridge.mqtt.commands import Commands
from bridge.mqtt.connection import Connection
from bridge.mqtt.inbox import Inbox
from bridge.mqtt.mirror import Mirror
from bridge.mqtt.topics import OFFLINE, Topics
from bridge.settings import Settings

FIRST_PAUSE = 0.25
LONGEST_PAUSE = 5.0
LONGEST_START = 2.0  # the instruments wait this long for the broker, so that their first readings go out live
LONGEST_GOODBYE = 5.0

log = logging.getLogger("mqtt")


class MqttOutput(Output):
    def __init__(self, hub: Hub, settings: Settings, history: History | None) -> None:
        assert settings.mqtt
        self._hub = hub
        self._topics = Topics(settings.name, settings.mqtt.discovery_prefix if settings.mqtt.discovery else None)
        self._announcer = Announcer(self._topics)
        self._catch_up = CatchUp(history, self._publish_history) if history else None
        self._settings = settings.mqtt
        self._dialler: Dialler[Connection] = Dialler(settings.mqtt, settings.name)
        self._retained_commands: set[str] = set()

    def status(self) -> Mapping[str, Any]:
        return self._dialler.status()

    async def run(self, ready: Callable[[], None]) -> None:
        asyncio.get_running_loop().call_later(LONGEST_START, ready)
        await self._dialler.keep_connected(
            lambda traffic: Connection.open(self._settings, self._topics, traffic),
            lambda connection: self._serve(connection, ready),
            on_failure=ready,
            first_pause=FIRST_PAUSE,
            longest_pause=LONGEST_PAUSE,
        )

    async def _serve(self, connection: Connection, ready: Callable[[], None]) -> None:
        """Raises `ConnectionError` when the connection goes."""
        mirror = Mirror(self._hub, connection, self._topics, self._announcer)
        commands = Commands(self._hub, connection, self._topics)
        inbox = Inbox(
            topics=self._topics,
            warned_of=self._retained_commands,
            on_command=commands.start,
            on_history_request=self._request_history,
            on_home_assistant_birth=mirror.publish_all_soon,
        )
        try:
            await self._announcer.recall(connection, self._hub.devices)
            connection.on_message = inbox.take
            await connection.subscribe(*inbox.patterns)
            self._hub.subscribe(mirror, connection.close)
            await mirror.publish_all()
            await self._keep_up(connection, mirror, ready)
        except asyncio.CancelledError:
            await self._say_goodbye(connection, commands)
            raise
        finally:
            self._hub.unsubscribe(mirror)
            mirror.stop()
            if self._catch_up:
                self._catch_up.disconnected()

    async def _keep_up(self, connection: Connection, mirror: Mirror, ready: Callable[[], None]) -> None:
        tasks = [connection.spawn(mirror.keep_up())]
        if self._catch_up:
            tasks.append(connection.spawn(self._catch_up.while_connected(self._confirm)))
        ready()
        try:
            await connection.ended()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _say_goodbye(self, connection: Connection, commands: Commands) -> None:
        """If this fails, the broker publishes the will."""
        with suppress(ConnectionError, TimeoutError):
            async with asyncio.timeout(LONGEST_GOODBYE):
                await commands.finish()
                await connection.deliver(self._topics.availability(), OFFLINE, retain=True)
                if self._catch_up:
                    await self._catch_up.finish(self._confirm)
                connection.disconnect()

    @property
    def _connection(self) -> Connection | None:
        return self._dialler.connection

    def _request_history(self, device: str, payload: bytes) -> None:
        if not self._catch_up:
            log.warning("history/get is ignored: the configuration has no history section")
        elif device not in self._hub.devices:
            log.warning("history/get is ignored: there is no device %r", device)
        else:
            self._catch_up.request(device, payload)

    async def _publish_history(self, device: str, payload: bytes) -> None:
        await self._connected().deliver(self._topics.of(device, "history"), payload)

    async def _confirm(self) -> None:
        """The broker answers an unsubscription in order, whatever its topic, and no subscriber sees it."""
        await self._connected().unsubscribe(self._topics.availability())

    def _connected(self) -> Connection:
        if not self._connection:
            raise ConnectionError("not connected")
        return self._connection
