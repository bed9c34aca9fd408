"""A serial line with a Modbus RTU master on it, sharing no code with the bridge."""

import asyncio
import os
import time
import tty
from contextlib import suppress

from tests.support.modbus import REPLY_WITHIN, Master, Reply
from tests.support.waiting import until


def rtu(unit, pdu):
    """A frame, with the CRC worked out bit by bit as in the specification."""
    data, crc = bytes([unit]) + pdu, 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return data + crc.to_bytes(2, "little")


class Tap:
    """One station's connection to the line: a pseudo-terminal, under a name that outlasts replugging."""

    def __init__(self, link, on_data):
        self.name = str(link)
        self.echo = False
        self._link, self._on_data, self._ends = link, on_data, ()

    def plug_in(self):
        ours, theirs = self._ends = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        asyncio.get_running_loop().add_reader(ours, self.read)
        self._link.symlink_to(os.ttyname(theirs))

    def unplug(self):
        self._link.unlink(missing_ok=True)
        for end in self._ends:
            asyncio.get_running_loop().remove_reader(end)
            os.close(end)
        self._ends = ()

    def deliver(self, data):
        if self._ends:
            with suppress(BlockingIOError):
                os.write(self._ends[0], data)

    def read(self):
        with suppress(BlockingIOError):
            data = os.read(self._ends[0], 4096)
            if self.echo:
                self.deliver(data)
            self._on_data(data)


class SerialMaster(Master):
    """The far end of the bridge's port. `heard` has what the bridge has sent and no `receive` has taken."""

    def __init__(self, link, unit=1):
        super().__init__(None, None, unit)
        self.bridge = Tap(link, self._hear)
        self.heard = bytearray()
        self.heard_at = 0.0
        self.reply_within = REPLY_WITHIN
        self._others = []

    def __enter__(self):
        self.bridge.plug_in()
        return self

    def __exit__(self, *error):
        for tap in (self.bridge, *self._others):
            tap.unplug()

    def station(self, link, before_each=b""):
        """A port on the same line for another master. The line carries `before_each` ahead of its requests."""
        self._others.append(tap := Tap(link, lambda data: self.put(before_each + data)))
        tap.plug_in()
        return tap.name

    def put(self, data):
        self.bridge.deliver(data)

    def send(self, pdu, unit=None):
        self.put(rtu(self.unit if unit is None else unit, pdu))

    async def receive(self):
        """Raises `TimeoutError`, also if what comes is not one sound frame."""
        async with asyncio.timeout(self.reply_within):
            await until(lambda: len(self.heard) > 4 and rtu(self.heard[0], self.heard[1:-2]) == self.heard, 60)
        data = bytes(self.heard)
        self.heard.clear()
        return Reply(None, data[0], data[1:-2])

    def _hear(self, data):
        self.heard += data
        self.heard_at = time.monotonic()
        for tap in self._others:
            tap.deliver(data)
