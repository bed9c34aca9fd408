"""Requests, and the replies that fit them, without an address or a check. No I/O."""

import struct
from enum import IntEnum
from typing import NamedTuple

from bridge.contract import BadReply, NoAnswer, Refused

EXCEPTION = 0x80  # added to the function
MOST_REGISTERS = 125  # in one read
MOST_REGISTERS_WRITTEN = 123
MOST_BITS = 2000
COIL_ON, COIL_OFF = b"\xff\x00", b"\x00\x00"
HEAD = struct.Struct(">BHH")  # a function, an address, and a count or a value


class Function(IntEnum):
    READ_COILS = 1
    READ_DISCRETE_INPUTS = 2
    READ_HOLDING_REGISTERS = 3
    READ_INPUT_REGISTERS = 4
    WRITE_COIL = 5
    WRITE_REGISTER = 6
    WRITE_COILS = 15
    WRITE_REGISTERS = 16
    REPORT_SERVER_ID = 17
    READ_IDENTIFICATION = 43


NO_SUCH_FUNCTION, NO_SUCH_ADDRESS, WRONG_VALUE = 1, 2, 3
_REFUSALS = {
    NO_SUCH_FUNCTION: "illegal function: the unit does not support that kind of request",
    NO_SUCH_ADDRESS: "illegal data address: the unit has nothing there",
    WRONG_VALUE: "illegal data value: the unit does not take that value, or that many registers",
    4: "device failure: the unit could not carry out the request",
    7: "negative acknowledge: the unit cannot do that now",
    8: "memory parity error: the unit's memory is damaged",
}
_EVASIONS = {
    5: "acknowledge: the unit is still working on the request",
    6: "device busy: the unit has no time for the request",
    10: "gateway path unavailable: the gateway has no way to that address",
    11: "gateway target failed to respond: the unit behind the gateway is silent",
}


class Rejected(Refused):
    """An exception reply by which the unit itself says no."""

    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code

    @property
    def means_absent(self) -> bool:
        return self.code in (NO_SUCH_FUNCTION, NO_SUCH_ADDRESS)


class Request(NamedTuple):
    pdu: bytes
    reply_head: bytes  # how a reply begins, unless it is an exception
    reply_length: int | None  # None if the reply tells it
    acknowledgement: bytes | None = None  # the whole reply to a write

    @property
    def mirrored(self) -> bool:
        return self.acknowledgement == self.pdu

    def is_result(self, reply: bytes) -> bool:
        return reply.startswith(self.reply_head) and self.reply_length in (None, len(reply))

    def is_answered_by(self, reply: bytes) -> bool:
        return self.is_result(reply) or (len(reply) == 2 and reply[0] == self.pdu[0] | EXCEPTION)

    def result(self, reply: bytes) -> bytes:
        """What follows the head of a reply that answers it. Raises `Rejected` or `NoAnswer`."""
        if reply[0] & EXCEPTION:
            code = reply[1]
            if code in _EVASIONS:
                raise NoAnswer(f"exception {code:02X}, {_EVASIONS[code]}")
            raise Rejected(f"exception {code:02X}, {_REFUSALS.get(code, 'which only its manual can explain')}", code)
        if self.acknowledgement not in (None, reply):
            raise BadReply("the unit acknowledged something other than what was written")
        return reply[len(self.reply_head) :]


READ_IDENTIFICATION = Request(bytes([Function.READ_IDENTIFICATION, 14, 1, 0]), b"\x2b\x0e", None)
REPORT_SERVER_ID = Request(bytes([Function.REPORT_SERVER_ID]), bytes([Function.REPORT_SERVER_ID]), None)


def read(function: Function, address: int, count: int) -> Request:
    size = (count + 7) // 8 if function <= Function.READ_DISCRETE_INPUTS else 2 * count
    return Request(HEAD.pack(function, address, count), bytes([function, size]), 2 + size)


def write(function: Function, address: int, data: bytes) -> Request:
    """`data` is whole registers, or one byte with a coil's state."""
    if function is Function.WRITE_COIL:
        data = COIL_ON if any(data) else COIL_OFF
    if function <= Function.WRITE_REGISTER:
        pdu = HEAD.pack(function, address, int.from_bytes(data))
    else:
        pdu = HEAD.pack(function, address, (len(data) + 1) // 2) + bytes([len(data)]) + data
    return Request(pdu, pdu[:3], HEAD.size, acknowledgement=pdu[: HEAD.size])


def command(pdu: bytes) -> Request:
    """A vendor's own request, which the unit repeats once it is done."""
    return Request(pdu, pdu, len(pdu), acknowledgement=pdu)
