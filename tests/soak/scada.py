"""A PLC on a serial line, and a Sparkplug host. A write gives what it does in `sides`."""

import asyncio
import itertools
from contextlib import suppress

from tests.soak.sides import unsent_or_failed
from tests.support.modbus import read_pdu
from tests.support.rtu import SerialMaster, rtu
from tests.support.sparkplug import GOOD, Host, quality
from tests.support.waiting import until

HOST = "scada"
NEIGHBOUR = rtu(99, read_pdu(0, 2)) + rtu(99, b"\x03\x04\x01\x03\x00\x00")
WRITE_PATIENCE = 0.1  # less than many writes take
LONGEST_WRITE = 8


class HastyPlc(SerialMaster):
    """It has another unit to poll, and turns to that when a write takes long. Then it tries the write again."""

    def __init__(self, link, tally):
        super().__init__(link)
        self.bridge.echo = True
        self.turn = asyncio.Lock()
        self.unplugged = False
        self._tally = tally
        self._write = None  # the frame of the one under way

    async def ask(self, pdu, unit=None):
        async with self.turn:
            await until(lambda: not self.unplugged, 120)
            self.put(NEIGHBOUR)
            self._write = rtu(unit, pdu) if pdu[0] != 3 else None
            return await super().ask(pdu, unit)

    async def receive(self):
        async with asyncio.timeout(self.reply_within):
            while self._write and not await self._hears():
                self.put(NEIGHBOUR)
                if not await self._hears():  # else the reply was on its way already
                    self._tally["writes retried over RTU"] += 1
                    self.put(self._write)
        return await super().receive()

    async def _hears(self):
        with suppress(TimeoutError):
            async with asyncio.timeout(WRITE_PATIENCE):
                await until(lambda: self.heard)
        return bool(self.heard)


class SparkplugSide:
    """The primary host, which holds every message to the specification. `host` is None while the broker is away."""

    name = "Sparkplug"

    def __init__(self, points):
        self.host = None
        self.newest = 0.0  # the time of the latest good reading
        self._points = set(points)
        self._read = 0
        self._timestamps = itertools.count()

    async def connect(self, broker):
        self.host, self._read = Host(await broker.client("spBv1.0/#")), 0
        await self.say(online=True)

    async def say(self, *, online):
        await self.host.say(HOST, online, next(self._timestamps))

    async def good_values(self):
        messages = self.host.seen[self._read :] if self.host else []
        self._read += len(messages)
        found = [
            ((seen.device, key), metric["value"], metric["timestamp"] / 1000)
            for seen in messages
            for key, metric in seen.metrics.items()
            if (seen.device, key) in self._points and quality(metric) == GOOD
        ]
        self.newest = max([self.newest, *(claimed for *_, claimed in found)])
        return found

    async def write(self, device, key, value):
        host = self.host
        if not self._is_born(host):
            return "unsent"
        since = len(host.seen)

        def outcomes():
            return [seen.values for seen in host.seen[since:] if seen.verb == "NDATA"]

        with suppress(TimeoutError, RuntimeError):  # the broker went with the command
            async with asyncio.timeout(2 * LONGEST_WRITE):
                await host.send(device, (key, "Double", float(value)))
            await until(lambda: outcomes() or not self._is_born(host), 60)
        if not outcomes():  # it may yet come in the next session, and must not be taken for the next command's
            await until(lambda: self._is_born(self.host), 120)
            await asyncio.sleep(LONGEST_WRITE)
            return None
        (outcome,) = outcomes()
        return "done" if outcome["Last Write/Status"] == "ok" else unsent_or_failed(outcome["Last Write/Message"])

    def _is_born(self, host):
        return host and host is self.host and host.tag(None, "bdSeq")
