"""A real MQTT broker on a free loopback port, and a client to watch it with."""

import asyncio
import getpass
import json
import os
import socket
import uuid
from contextlib import AsyncExitStack
from typing import NamedTuple

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from bridge.embedded_broker import embedded_broker
from tests.support.processes import find_tool, free_port, listening, need, running
from tests.support.waiting import until


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool

    @property
    def content(self):
        """The payload as JSON if it is an object or a list, else as text."""
        text = self.payload.decode(errors="replace")
        return json.loads(text) if text.startswith(("{", "[")) else text


class MqttClient:
    """`messages` holds all that has come, in order. It stays with one run of the broker, and does not reconnect."""

    def __init__(self, client_id=""):
        self.messages = []
        self._subscribed = set()
        self._paho = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self._paho.on_message = lambda _, __, m: self.messages.append(Message(m.topic, m.payload, m.retain))
        self._paho.on_subscribe = lambda _, __, mid, *rest: self._subscribed.add(mid)

    async def connect(self, port):
        self._paho.connect("127.0.0.1", port)
        self._paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._paho.loop_start()
        await until(self._paho.is_connected)

    async def close(self):
        self._paho.disconnect()
        await asyncio.to_thread(self._paho.loop_stop)

    async def subscribe(self, pattern):
        _, mid = self._paho.subscribe(pattern)
        await until(lambda: mid in self._subscribed)

    async def publish(self, topic, payload, retain=False):
        """Returns once the broker has it. A dictionary goes as JSON."""
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        await until(self._paho.publish(topic, payload, qos=1, retain=retain).is_published)

    def received(self, topic):
        return [message.content for message in self.messages if message.topic == topic]

    def latest(self, topic):
        return next((message.content for message in reversed(self.messages) if message.topic == topic), None)

    async def sees(self, topic, expected=None, /, **fields):
        """Wait until the topic's latest message is `expected`, or has these fields, and return it."""

        def matching():
            content = self.latest(topic)
            if content is None or expected not in (None, content):
                return None
            return [content] if not fields or (content and fields.items() <= content.items()) else None

        try:
            return (await until(matching))[0]
        except AssertionError:
            raise AssertionError(f"{topic} has {self.latest(topic)!r}, not {expected or fields!r}") from None

    async def command(self, point_topic, payload):
        """Publish on `point_topic`/set, and return the result. The client must be subscribed to it."""
        before = len(self.received(f"{point_topic}/result"))
        await self.publish(f"{point_topic}/set", payload)
        return (await until(lambda: self.received(f"{point_topic}/result")[before:]))[0]


class Broker(AsyncExitStack):
    """Mosquitto, or the embedded broker where that is not installed. It starts empty each time, on the same port."""

    def __init__(self, folder):
        super().__init__()
        self.port = free_port()
        self.keys = {"host": "127.0.0.1", "port": self.port}  # the bridge's `mqtt` section
        self.process = None
        self._folder = folder

    async def start(self, *lines):
        """`lines` go into Mosquitto's configuration, after the listener."""
        if not (lines or find_tool("mosquitto") or os.environ.get("CI") == "true"):
            await self.enter_async_context(embedded_broker(self.port))
            return
        config = self._folder / f"mosquitto-{self.port}.conf"
        common = (f"user {getpass.getuser()}", "set_tcp_nodelay true", "per_listener_settings true")
        config.write_text("\n".join((*common, f"listener {self.port} 127.0.0.1", "allow_anonymous true", *lines, "")))
        self.process = await self.enter_async_context(running(need("mosquitto"), "-c", config))
        await until(lambda: listening(self.port))

    async def stop(self):
        """Its clients end with it."""
        await self.aclose()

    async def restart(self, *lines):
        await self.stop()
        await self.start(*lines)

    async def client(self, *patterns, client_id=""):
        """Connected, and subscribed to the patterns."""
        client = MqttClient(client_id)
        self.push_async_callback(client.close)
        await client.connect(self.port)
        for pattern in patterns:
            await client.subscribe(pattern)
        return client

    async def retained(self, pattern="#"):
        """What the broker holds now, by topic."""
        marker = f"marker/{uuid.uuid4()}"
        client = await self.client(pattern, marker)
        await client.publish(marker, "end")
        await client.sees(marker)
        await client.close()
        return {message.topic: message.content for message in client.messages if message.retained}


@pytest.fixture
async def broker(tmp_path):
    """A running broker. Name it before `rig` in a test's arguments, so that it outlasts the bridge."""
    async with Broker(tmp_path) as broker:
        await broker.start()
        yield broker
