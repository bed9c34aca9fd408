"""One client's byte stream: frames in, replies out."""

import asyncio
import struct
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import cast

from bridge.modbus.gateway import Gateway, log
from bridge.modbus.pdu import MOST_REGISTERS_READ, REGISTER_READS

RECEIVE_BUFFER = 2048  # also the most that one client has answered before the others get their turn
MOST_UNREAD = 64 * 1024  # bytes of replies; beyond it, the client's requests are left unread too

_HEADER = struct.Struct(">HIB")  # transaction id; protocol id 0 and the length, as one number; unit id
_unpack_read = struct.Struct(">HIBBHH").unpack_from
_pack_read_reply = struct.Struct(">HIBBB").pack
_UNCOUNTED = 6  # the bytes of a frame that its length leaves out
_LENGTHS = range(2, 255)
_READ_LENGTH = 6
_READ_SIZE = _UNCOUNTED + _READ_LENGTH


class Connection(asyncio.BufferedProtocol):
    """Reads are answered at once, so their replies overtake those of writes that wait for an instrument."""

    transport: asyncio.Transport
    read_only_because = "that client is not in modbus.allow_write"

    def __init__(
        self, gateway: Gateway, on_open: Callable[["Connection"], None], on_close: Callable[["Connection"], None]
    ) -> None:
        self.origin = "modbus"
        self.may_write = False
        self.pending_writes = 0
        self.requests = 0
        self.opened_at = self.active_at = monotonic()
        self._gateway = gateway
        self._units = gateway.units
        self._on_open = on_open
        self._on_close = on_close
        self._buffer = self._free = memoryview(bytearray(RECEIVE_BUFFER))
        self._held = 0  # bytes of a frame that has not ended yet
        self._finishing = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.transport.set_write_buffer_limits(MOST_UNREAD)
        self._on_open(self)

    def connection_lost(self, error: Exception | None) -> None:
        self._on_close(self)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._free

    def buffer_updated(self, nbytes: int) -> None:
        """A lone register read is nearly all that a server sees, so it is answered here, with no further call."""
        self.active_at = now = monotonic()
        if nbytes == _READ_SIZE and not self._held:
            transaction, length, unit_id, function, address, count = _unpack_read(self._buffer)
            if length == _READ_LENGTH and function in REGISTER_READS and 0 < count <= MOST_REGISTERS_READ:
                unit, start, size = self._units.get(unit_id), 2 * address, 2 * count
                if unit and now < unit.current_until and len(data := unit.image[start : start + size]) == size:
                    self.requests += 1
                    self.transport.write(_pack_read_reply(transaction, 3 + size, unit_id, function, size) + data)
                    return
        self._take_frames(self._held + nbytes)

    def eof_received(self) -> bool:
        self._finish()
        return True

    def pause_writing(self) -> None:
        if not self._finishing:
            self.transport.pause_reading()

    def resume_writing(self) -> None:
        if not self._finishing:
            self.transport.resume_reading()

    def _take_frames(self, filled: int) -> None:
        replies, start, malformed = [], 0, False
        while filled - start >= _UNCOUNTED:
            length = int.from_bytes(self._buffer[start + 2 : start + _UNCOUNTED])
            malformed, end = length not in _LENGTHS, start + _UNCOUNTED + length
            if malformed or end > filled:
                break
            replies.append(self._answer(start, end))
            start = end
        self._held = filled - start
        self._buffer[: self._held] = self._buffer[start:filled]
        self._free = self._buffer[self._held :]
        self.transport.write(b"".join(replies))
        if malformed:  # there is no finding the next frame
            log.warning("closed a connection from %s: what it sent is not Modbus TCP", self.origin)
            self._finish()

    def _answer(self, start: int, end: int) -> bytes:
        """The reply, or nothing if it comes later."""
        self.requests += 1
        transaction, _, unit_id = _HEADER.unpack_from(self._buffer, start)
        answer = self._gateway.answer(unit_id, bytes(self._buffer[start + _HEADER.size : end]), self)
        if isinstance(answer, bytes):
            return _frame(transaction, unit_id, answer)
        self.pending_writes += 1
        answer.add_done_callback(partial(self._write_ended, transaction, unit_id))
        return b""

    def _write_ended(self, transaction: int, unit_id: int, write: asyncio.Task[bytes]) -> None:
        self.pending_writes -= 1
        self.active_at = monotonic()
        if not write.cancelled() and not self.transport.is_closing():
            self.transport.write(_frame(transaction, unit_id, write.result()))
            if self._finishing:
                self._finish()

    def _finish(self) -> None:
        """Take no more requests, and close once those taken have their replies."""
        self._finishing = True
        if self.pending_writes:
            self.transport.pause_reading()
        else:
            self.transport.close()


def _frame(transaction: int, unit_id: int, pdu: bytes) -> bytes:
    return _HEADER.pack(transaction, 1 + len(pdu), unit_id) + pdu
