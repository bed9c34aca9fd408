"""Messages on `set` topics, and their results."""

import asyncio
import json
import logging
import math
from contextlib import suppress
from functools import partial
from typing import Any

from bridge.contract import BridgeError, Invalid
from bridge.devices import Hub
from bridge.mqtt.connection import Connection
from bridge.mqtt.resends import Resends
from bridge.mqtt.topics import Topics, encode

ORIGIN = "mqtt"
LARGEST_COMMAND = 4096  # bytes
MOST_COMMANDS = 1000  # running or waiting for their result to leave; one more is dropped with a warning

log = logging.getLogger("mqtt")


def parse_command(payload: bytes) -> dict[str, Any]:
    """The `value` and the `id`, as far as they came. Raises `Invalid`, which never repeats the payload."""
    if len(payload) > LARGEST_COMMAND:
        raise Invalid(f"the payload is too large: at most {LARGEST_COMMAND} bytes")
    if not payload:
        raise Invalid('the payload is empty: send a value, or {"value": ""} for an empty text')
    try:
        text = payload.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise Invalid("the payload is not UTF-8 text") from None
    if not text.lstrip().startswith("{"):
        return {"value": text}
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        raise Invalid('the payload starts like JSON, but is not: send a plain value, or {"value": …}') from None
    return {name: fields[name] for name in ("value", "id") if _is_scalar(fields.get(name))}


def _is_scalar(value: object) -> bool:
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


class Commands:
    def __init__(self, hub: Hub, connection: Connection, topics: Topics, resends: Resends) -> None:
        self._resends = resends
        self._hub = hub
        self._connection = connection
        self._topics = topics
        self._running: set[asyncio.Task[None]] = set()

    def start(self, device: str, key: str, payload: bytes) -> None:
        if len(self._running) >= MOST_COMMANDS:
            log.warning("a command was dropped: %d results are still to be sent", MOST_COMMANDS)
            return
        task = self._connection.spawn(self._answer(device, key, payload[: LARGEST_COMMAND + 1]))
        self._running.add(task)
        task.add_done_callback(self._running.remove)

    async def finish(self) -> None:
        """Wait until the results are out."""
        if self._running:
            await asyncio.wait(self._running)

    async def _answer(self, device: str, key: str, payload: bytes) -> None:
        command: dict[str, Any] = {}
        try:
            command = parse_command(payload)
            result = await self._run(device, key, command)
        except BridgeError as error:
            result = {"status": "error", "error": str(error)}
        if "id" in command:
            result["id"] = command["id"]
        with suppress(ConnectionError):  # the write is in the log, and the state follows with the next connection
            await self._connection.deliver(self._topics.of(device, key, "result"), encode(result))

    async def _run(self, device: str, key: str, command: dict[str, Any]) -> dict[str, Any]:
        if "value" not in command:
            raise Invalid('the JSON needs a "value" that is a number, a text or a boolean')
        worker = self._hub.worker(device)
        write = partial(worker.write, {key: command["value"]}, ORIGIN)
        point = device, key if key in worker.device.points else ""  # made-up keys take no room
        mark = encode([key, command]) if "id" in command else None
        return (await self._resends.once(point, mark, write)).payload(key)
