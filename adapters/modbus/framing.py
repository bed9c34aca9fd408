"""PDUs on the wire: with an address and a CRC in RTU, behind a header in TCP. No I/O."""

import struct
from collections.abc import Callable

from fastcrc import crc16

from adapters.modbus.pdu import EXCEPTION, HEAD, Function, Request

LONGEST_PDU = 253
RTU_OVERHEAD = 3
TCP_HEADER = struct.Struct(">HHHB")  # the transaction, the protocol (0), the bytes that follow, and the unit

_COUNTED = (*range(Function.READ_COILS, Function.WRITE_COIL), Function.REPORT_SERVER_ID)
_WRITES = (Function.WRITE_COIL, Function.WRITE_REGISTER, Function.WRITE_COILS, Function.WRITE_REGISTERS)
_IDENTIFICATION_HEAD = 7  # its last byte counts the objects


def rtu_frame(address: int, pdu: bytes) -> bytes:
    data = bytes([address]) + pdu
    return data + crc16.modbus(data).to_bytes(2, "little")


def tcp_frame(transaction: int, address: int, pdu: bytes) -> bytes:
    return TCP_HEADER.pack(transaction, 0, len(pdu) + 1, address) + pdu


class RtuParser:
    """The PDUs of one unit's frames, among stray bytes and others' frames.

    A USB adapter hides the pauses between frames, so they are found by their address, length and CRC. `length_of`
    tells the least length of a PDU that begins so, or None. While a PDU that begins with `awaited` is incomplete,
    nothing within it is taken for a frame.
    """

    def __init__(self, address: int, length_of: Callable[[bytes], int | None], awaited: bytes | None = None) -> None:
        self._address = address
        self._length_of = length_of
        self._awaited = awaited
        self._buffer = b""

    def feed(self, data: bytes) -> list[bytes]:
        buffer, found = self._buffer + data, []
        position, incomplete = 0, len(buffer)
        while (start := buffer.find(self._address, position)) >= 0:
            position = start + 1
            head = buffer[position : position + LONGEST_PDU]
            length = self._length_of(head) if head else 1
            if length is None or length > LONGEST_PDU:
                continue
            end = start + length + RTU_OVERHEAD
            if end > len(buffer):
                incomplete = min(incomplete, start)
                if self._awaited and head.startswith(self._awaited):
                    break
            elif crc16.modbus(buffer[start:end]) == 0:
                found.append(head[:length])
                position, incomplete = end, len(buffer)
        self._buffer = buffer[incomplete:]
        return found


def rtu_reply_parser(address: int, request: Request) -> RtuParser:
    """It gives every reply from that address, whether or not it fits the request."""

    def length_of(head: bytes) -> int | None:
        if request.reply_length and head[0] == request.pdu[0] and head[0] not in _COUNTED:
            return request.reply_length
        return _reply_length(head)

    return RtuParser(address, length_of, request.reply_head)


def _reply_length(head: bytes) -> int | None:
    function = head[0]
    if function in _COUNTED:
        return 2 + sum(head[1:2])
    if function == Function.READ_IDENTIFICATION:
        length = _IDENTIFICATION_HEAD
        for _ in range(sum(head[length - 1 : length])):
            length += 2 + sum(head[length + 1 : length + 2])
        return length
    return HEAD.size if function in _WRITES else 2 if function > EXCEPTION else None


class TcpParser:
    """The transaction and the PDU of one unit's frames. It may begin in the middle of a frame."""

    def __init__(self, address: int, transaction: int | None = None) -> None:
        self._address = address
        self._transaction = transaction  # None for any
        self._buffer = b""

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        buffer, found, start = self._buffer + data, [], 0
        while start + TCP_HEADER.size <= len(buffer):
            transaction, protocol, length, address = TCP_HEADER.unpack_from(buffer, start)
            end = start + TCP_HEADER.size + length - 1
            ours = address == self._address and self._transaction in (None, transaction)
            if not ours or protocol or not 1 < length <= LONGEST_PDU + 1:
                start += 1
            elif end <= len(buffer):
                found.append((transaction, buffer[start + TCP_HEADER.size : end]))
                start = end
            else:
                break
        self._buffer = buffer[start:]
        return found
