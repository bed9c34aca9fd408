"""What each request is answered with, whichever connection it came on."""

import asyncio
import logging
from collections import Counter
from contextlib import suppress
from typing import Protocol

from bridge.contract import BridgeError, Busy, NotPermitted
from bridge.devices import Hub
from bridge.modbus import pdu, writes
from bridge.modbus.identity import identify
from bridge.modbus.units import Unit
from bridge.registers.codes import SUCCESS, UnknownUnit, exception_code

ANY_UNIT = (0, 255)  # what TCP masters send to a server that they take for a single device
MOST_PENDING_WRITES = 32  # of one connection

log = logging.getLogger("modbus")


class Client(Protocol):
    origin: str
    may_write: bool
    read_only_because: str
    pending_writes: int


class Gateway:
    def __init__(self, hub: Hub, name: str) -> None:
        self.units: dict[int, Unit] = {}  # changed in place, since connections hold it
        self.pending: set[asyncio.Task[bytes]] = set()
        self.exceptions: Counter[int] = Counter()
        self._hub = hub
        self._name = name

    def answer(self, unit_id: int, data: bytes, client: Client) -> bytes | asyncio.Task[bytes]:
        """The reply to a PDU or, where it must wait for an instrument, the task that will give it."""
        unit = self.units.get(unit_id)
        try:
            if unit is None:
                raise UnknownUnit("there is no such unit")
            match request := pdu.decode(data):
                case pdu.Write():
                    return self._start_write(request, unit, client)
                case pdu.Identify():
                    return identify(request, unit, self._name)
                case pdu.Read() if request.function in pdu.REGISTER_READS:
                    return request.reply_registers(unit.read(request.address, request.count))
                case pdu.Read():
                    return request.reply_bits(unit.read_bits(request.address, request.count))
        except BridgeError as error:
            if data[0] in pdu.WRITES:
                _log_refusal(unit_id, data, client, error)
                if unit:
                    unit.note_write(exception_code(error))
            return self._exception(data[0], error)

    def changes_in(self, unit_id: int, data: bytes) -> writes.Changes:
        """What a PDU would write, without writing it."""
        with suppress(BridgeError):
            if data[0] in pdu.WRITES and isinstance(request := pdu.decode(data), pdu.Write):
                return writes.changes_in(request, self.units[unit_id])
        return {}

    def repeat(self, unit_id: int, data: bytes, reply: bytes) -> bytes:
        """The reply that a write has had, once more. What FC23 reads is read afresh."""
        request = pdu.decode(data)
        if reply[0] != data[0] or not isinstance(request, pdu.Write):
            return reply
        try:
            return _confirmation(request, self.units[unit_id])
        except BridgeError as error:
            return self._exception(request.function, error)

    def _start_write(self, request: pdu.Write, unit: Unit, client: Client) -> asyncio.Task[bytes]:
        if not client.may_write:
            raise NotPermitted(client.read_only_because)
        changes = writes.changes_in(request, unit)
        if request.then_read:  # a read that would be refused must not follow a write that was done
            unit.read(request.then_read.address, request.then_read.count)
        if client.pending_writes >= MOST_PENDING_WRITES:
            raise Busy("too many writes of that connection are waiting")
        # Looked up now, since a reload may give a name to another instrument before the task runs.
        parts = [(self._hub.worker(name), values) for name, values in changes.items()]
        task = asyncio.create_task(self._write(request, unit, parts, client.origin))
        self.pending.add(task)
        task.add_done_callback(self.pending.discard)
        return task

    async def _write(self, request: pdu.Write, unit: Unit, parts: writes.Parts, origin: str) -> bytes:
        try:
            await writes.apply(parts, origin)
            if not parts:  # all markers, so the write path has had nothing to report
                unit.note_write(SUCCESS)
            return _confirmation(request, unit)
        except BridgeError as error:
            return self._exception(request.function, error)

    def _exception(self, function: int, error: BridgeError) -> bytes:
        code = exception_code(error)
        self.exceptions[code] += 1
        return pdu.exception_reply(function, code)


def _confirmation(request: pdu.Write, unit: Unit) -> bytes:
    read = request.then_read
    return read.reply_registers(unit.read(read.address, read.count)) if read else request.reply()


def _log_refusal(unit_id: int, data: bytes, client: Client, error: BridgeError) -> None:
    """Without the values: at a wrong address, there is no telling whether one is a secret."""
    address = pdu.written_address(data)
    log.warning("write to unit %d, address %d from %s: failed: %s", unit_id, address, client.origin, error)
