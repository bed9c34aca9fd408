"""Clients over MQTT, Modbus and HTTP. A write gives "done", "unsent", "failed", or None if no answer came."""

import asyncio
import itertools
import math
import time
from datetime import datetime

from bridge.settings import find_adapter
from tests.support.modbus import ModbusException, float_words, words_float
from tests.support.waiting import until

NAME = "soak"
RESULT_WITHIN = 12


def unsent_or_failed(error):
    return "unsent" if "nothing was sent" in error.lower() or "not sent" in error else "failed"


class MqttSide:
    """`client` is None while the broker is away."""

    name = "MQTT"

    def __init__(self, points):
        self.client = None
        self.newest = 0.0  # the time of the latest good reading
        self._points = {f"{NAME}/{device}/{key}": (device, key) for device, key in points}
        self._results = {}
        self._ids = itertools.count()

    async def connect(self, broker):
        self.client = await broker.client(f"{NAME}/#")

    async def good_values(self):
        """Each as (point, value, the time that it claims to be from)."""
        messages = self.client.messages if self.client else []
        found = []
        for message in [messages.pop(0) for _ in range(len(messages))]:
            if message.topic.endswith("/result"):
                self._results[message.content["id"]] = message.content
            elif message.topic in self._points and message.content["quality"] == "good":
                claimed = datetime.fromisoformat(message.content["time"]).timestamp()
                found.append((self._points[message.topic], message.content["value"], claimed))
                self.newest = max(self.newest, claimed)
        return found

    async def write(self, device, key, value):
        if not self.client:
            return "unsent"
        number = next(self._ids)
        try:
            async with asyncio.timeout(RESULT_WITHIN):
                await self.client.publish(f"{NAME}/{device}/{key}/set", {"value": value, "id": number})
                result = await until(lambda: self._results.pop(number, None))
        except (TimeoutError, RuntimeError):  # the broker went with the command or its result
            return None
        return "done" if result["status"] == "ok" else unsent_or_failed(result["error"])


class ModbusSide:
    def __init__(self, plc, devices, points=(), name="Modbus TCP"):
        self.name = name
        self._plc, self._devices, self._points = plc, devices, points

    async def good_values(self):
        """A register has no time, so it claims to be from now."""
        found = []
        for device, key in self._points:
            unit, point = self._place(device, key)
            try:
                quality = await self._plc.read(10000 + point.register, unit=unit)
                value = words_float(await self._plc.read(point.register, 2, unit=unit))
                read_at = time.time()  # on a serial line, the next read may wait for a write
            except ModbusException:
                continue
            if quality == [1] == await self._plc.read(10000 + point.register, unit=unit) and not math.isnan(value):
                found.append(((device, key), value, read_at))
        return found

    async def write(self, device, key, value):
        unit, point = self._place(device, key)
        try:
            await self._plc.write(point.register, float_words(value) if point.register_count == 2 else value, unit=unit)
        except ModbusException as error:
            return "failed" if error.code in (0x04, 0x0B) else "unsent"
        return "done"

    def _place(self, device, key):
        keys = self._devices[device]
        return keys["unit_id"], next(point for point in find_adapter(keys["model"]).points if point.key == key)


class WebSide:
    name = "HTTP"

    def __init__(self, session, points):
        self._session, self._points = session, points

    async def device(self, name):
        async with self._session.get(f"/api/devices/{name}") as answer:
            return await answer.json()

    async def metrics(self):
        async with self._session.get("/metrics") as answer:
            return await answer.text()

    async def good_values(self):
        found = []
        for device, key in self._points:
            reading = (await self.device(device))["points"][key]
            if reading["quality"] == "good":
                found.append(((device, key), reading["value"], datetime.fromisoformat(reading["time"]).timestamp()))
        return found

    async def write(self, device, key, value):
        async with self._session.put(f"/api/devices/{device}/{key}", json={"value": value}) as answer:
            result = await answer.json()
        return "done" if result["status"] == "ok" else unsent_or_failed(result["error"])
