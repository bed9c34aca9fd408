"""Modbus masters that share no code with the bridge: mbpoll, and a raw socket."""

import asyncio
import itertools
import re
import struct
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

from tests.support.processes import need, run

REPLY_WITHIN = 20


class ModbusException(Exception):
    """An exception reply. Match it as `pytest.raises(ModbusException, match="0B")`."""

    def __init__(self, code):
        super().__init__(f"{code:02X}")
        self.code = code


class Reply(NamedTuple):
    transaction: int
    unit: int
    pdu: bytes


def frame(pdu, unit=1, transaction=1):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


def read_pdu(address, count, function=3):
    return struct.pack(">BHH", function, address, count)


def write_pdu(address, words):
    return struct.pack(f">BHHB{len(words)}H", 16, address, len(words), 2 * len(words), *words)


def float_words(number):
    """In the order ABCD."""
    return list(struct.unpack(">HH", struct.pack(">f", number)))


def words_float(words):
    """In the order ABCD, and rounded to the digits that a float32 has."""
    return float(f"{struct.unpack('>f', struct.pack('>HH', *words))[0]:.7g}")


def text_words(text, count):
    return list(struct.unpack(f">{count}H", text.encode().ljust(2 * count, b"\0")))


class Master:
    """A raw connection. `unit` is the one that its requests go to, unless they name another."""

    def __init__(self, reader, writer, unit):
        self.reader = reader
        self.writer = writer
        self.unit = unit
        self._transactions = itertools.cycle(range(1, 0x10000))

    def send(self, pdu, unit=None):
        """Without waiting for the reply. Returns the transaction id."""
        transaction = next(self._transactions)
        self.writer.write(frame(pdu, self.unit if unit is None else unit, transaction))
        return transaction

    async def receive(self):
        async with asyncio.timeout(REPLY_WITHIN):
            transaction, protocol, length, unit = struct.unpack(">HHHB", await self.reader.readexactly(7))
            assert protocol == 0
            return Reply(transaction, unit, await self.reader.readexactly(length - 1))

    async def ask(self, pdu, unit=None):
        """The reply's PDU. Raises `ModbusException`."""
        transaction = self.send(pdu, unit)
        reply = await self.receive()
        assert reply[:2] == (transaction, self.unit if unit is None else unit)
        if reply.pdu[0] & 0x80:
            assert (reply.pdu[0], len(reply.pdu)) == (pdu[0] | 0x80, 2)
            raise ModbusException(reply.pdu[1])
        assert reply.pdu[0] == pdu[0]
        return reply.pdu

    async def read(self, address, count=1, *, unit=None, function=3):
        reply = await self.ask(read_pdu(address, count, function), unit)
        assert reply[1] == 2 * count
        return list(struct.unpack(f">{count}H", reply[2:]))

    async def read_float(self, address, *, unit=None):
        return words_float(await self.read(address, 2, unit=unit))

    async def read_bits(self, address, count=1, *, unit=None, function=1):
        reply = await self.ask(read_pdu(address, count, function), unit)
        assert reply[1] == len(reply) - 2 == (count + 7) // 8
        return [int.from_bytes(reply[2:], "little") >> index & 1 for index in range(count)]

    async def write(self, address, words, *, unit=None):
        """FC16 for a list, FC6 for one word."""
        pdu = write_pdu(address, words) if isinstance(words, list) else struct.pack(">BHH", 6, address, words)
        assert await self.ask(pdu, unit) == pdu[:5]

    async def write_bits(self, address, bits, *, unit=None):
        """FC15 for a list, FC5 for one bit."""
        if isinstance(bits, list):
            packed = sum(bit << index for index, bit in enumerate(bits)).to_bytes((len(bits) + 7) // 8, "little")
            pdu = struct.pack(">BHHB", 15, address, len(bits), len(packed)) + packed
        else:
            pdu = struct.pack(">BHH", 5, address, 0xFF00 * bits)
        assert await self.ask(pdu, unit) == pdu[:5]

    async def closed(self):
        """Wait for the server to close the connection. Returns whether nothing came before that."""
        async with asyncio.timeout(REPLY_WITHIN):
            with suppress(ConnectionResetError):
                return await self.reader.read() == b""
        return True


@asynccontextmanager
async def master(port, unit=1, *, host="127.0.0.1", source=None):
    """`source` is the loopback address to connect from."""
    reader, writer = await asyncio.open_connection(host, port, local_addr=source and (source, 0))
    try:
        yield Master(reader, writer, unit)
    finally:
        writer.transport.abort()


async def mbpoll(port, unit, address, *values, kind="4", count=1, high_word_first=True):
    """Read `count` values as text, or write `values`. `kind` is mbpoll's: 0, 1, 3, 4, 3:float, 4:int, 4:hex…

    `port` is a TCP port's number or a serial port's name. Addresses count from 0. Raises `ModbusException`.
    """
    way = ["-m", "rtu", "-P", "none", port] if isinstance(port, str) else ["-p", port, "127.0.0.1"]
    command = [need("mbpoll"), "-1", "-0", "-o", 10, "-a", unit, "-r", address, "-t", kind]
    command += ["-B"] * high_word_first + ([] if values else ["-c", count])
    outcome = await run(*command, *way, *(["--", *values] if values else []))
    for words, code in _MBPOLL_EXCEPTIONS.items():
        if words in outcome.err:
            raise ModbusException(code)
    assert outcome.status == 0, outcome.out + outcome.err
    return re.findall(r"^\[\d+\]:\s+(\S+)", outcome.out, re.MULTILINE)


_MBPOLL_EXCEPTIONS = {
    "Illegal function": 0x01,
    "Illegal data address": 0x02,
    "Illegal data value": 0x03,
    "server failure": 0x04,
    "is busy": 0x06,
    "Gateway path unavailable": 0x0A,
    "failed to respond": 0x0B,
}
