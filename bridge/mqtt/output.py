"""Keeps a connection to the broker, for as long as the bridge runs."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from bridge.broker import Dialler, NotTaken
from bridge.devices import Device, Hub, Output, WriteRecord
from bridge.history import History
from bridge.mqtt.announcer import Announcer
from bridge.mqtt.catch_up import CatchUp
from bridge.mqtt.commands import ORIGIN, Commands
from bridge.mqtt.connection import Connection
from bridge.mqtt.inbox import Inbox
from bridge.mqtt.mirror import Mirror
from bridge.mqtt.outcomes import Outcomes
from bridge.mqtt.receipts import Receipts
from bridge.mqtt.resends import Resends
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
        self._resends = Resends()
        self._receipts: Receipts | None = None  # of the latest connection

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

    def on_write(self, device: Device, record: WriteRecord) -> None:
        if record.origin != ORIGIN:
            self._resends.note_other_write(device, record)

    async def _serve(self, connection: Connection, ready: Callable[[], None]) -> None:
        """Raises `ConnectionError` when the connection goes."""
        mirror = Mirror(self._hub, connection, self._topics, self._announcer)
        outcomes = Outcomes(connection, self._topics)
        commands = Commands(self._hub, connection, self._topics, self._resends)
        receipts = self._receipts = Receipts(connection, self._topics, on_recovery=mirror.publish_all_soon)
        namesakes = self._announcer.namesakes
        namesakes.on_change = mirror.describe_all_soon
        inbox = Inbox(
            topics=self._topics,
            warned_of=self._retained_commands,
            on_command=commands.start,
            on_history_request=self._request_history,
            on_home_assistant_birth=mirror.publish_all_soon,
            others=(namesakes.take, receipts.take),
        )
        try:
            await self._announcer.recall(connection, self._hub.devices)
            connection.on_message = inbox.take
            echoes = [self._topics.of("+", "history")] if self._catch_up and not connection.tells_refusals else []
            await connection.subscribe(*inbox.patterns, *echoes)
            for observer in (mirror, outcomes):
                self._hub.subscribe(observer, connection.close)
            await mirror.publish_all()
            ready()
            await connection.run(
                mirror.keep_up(),
                mirror.keep_saying_online(),
                receipts.keep_checking(),
                self._keep_catching_up(receipts),
            )
        except asyncio.CancelledError:
            await self._say_goodbye(connection, commands, mirror, receipts)
            raise
        finally:
            for observer in (mirror, outcomes):
                self._hub.unsubscribe(observer)
            mirror.stop()
            if self._catch_up:
                self._catch_up.disconnected()

    async def _keep_catching_up(self, receipts: Receipts) -> None:
        """To the history, a broker that refuses messages is away."""
        while self._catch_up:
            try:
                await self._catch_up.while_connected(receipts.confirm)
            except* NotTaken:
                self._catch_up.disconnected()
            await asyncio.sleep(LONGEST_PAUSE)
            await receipts.start_afresh()

    async def _say_goodbye(
        self, connection: Connection, commands: Commands, mirror: Mirror, receipts: Receipts
    ) -> None:
        """If this fails, the broker publishes the will."""
        with suppress(ConnectionError, TimeoutError):
            async with asyncio.timeout(LONGEST_GOODBYE):
                await commands.finish()
                mirror.stop()
                await connection.deliver(self._topics.availability(), OFFLINE, retain=True)
                if self._catch_up:
                    await self._catch_up.finish(receipts.confirm)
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
        if not self._receipts:
            raise ConnectionError("not connected")
        await self._receipts.deliver(self._topics.of(device, "history"), payload)
