"""Requests and replies, without their header. This is the only module that imports pymodbus."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from pymodbus.framer import FramerRTU
from pymodbus.pdu import ExceptionResponse, ModbusPDU, bit_message, mei_message, register_message

from bridge.contract import Invalid
from bridge.registers.codes import UnknownFunction

MOST_REGISTERS_READ = 125
MOST_BITS_READ = 2000
MOST_BITS_WRITTEN = 1968
REGISTER_READS = frozenset({3, 4})
WRITES = frozenset({5, 6, 15, 16, 23})

_IDENTIFY = b"\x2b\x0e"
_COIL_STATES = (b"\x00\x00", b"\xff\x00")
_MESSAGES: Mapping[int, tuple[type[ModbusPDU], type[ModbusPDU]]] = {
    1: (bit_message.ReadCoilsRequest, bit_message.ReadCoilsResponse),
    2: (bit_message.ReadDiscreteInputsRequest, bit_message.ReadDiscreteInputsResponse),
    3: (register_message.ReadHoldingRegistersRequest, register_message.ReadHoldingRegistersResponse),
    4: (register_message.ReadInputRegistersRequest, register_message.ReadInputRegistersResponse),
    5: (bit_message.WriteSingleCoilRequest, bit_message.WriteSingleCoilResponse),
    6: (register_message.WriteSingleRegisterRequest, register_message.WriteSingleRegisterResponse),
    15: (bit_message.WriteMultipleCoilsRequest, bit_message.WriteMultipleCoilsResponse),
    16: (register_message.WriteMultipleRegistersRequest, register_message.WriteMultipleRegistersResponse),
    23: (register_message.ReadWriteMultipleRegistersRequest, register_message.ReadWriteMultipleRegistersResponse),
    43: (mei_message.ReadDeviceInformationRequest, mei_message.ReadDeviceInformationResponse),
}


@dataclass(frozen=True, kw_only=True)
class Read:
    function: int
    address: int
    count: int

    def reply_registers(self, data: bytes) -> bytes:
        """They are encoded already, and pymodbus would take them apart only to pack them again one by one."""
        return bytes([self.function, len(data)]) + data

    def reply_bits(self, bits: Sequence[bool]) -> bytes:
        return _reply(self.function, bits=bits)


@dataclass(frozen=True, kw_only=True, repr=False)  # it may carry a secret
class Write:
    function: int
    address: int
    registers: Sequence[int] = ()
    bits: Sequence[bool] = ()
    then_read: Read | None = None

    @property
    def count(self) -> int:
        return len(self.registers or self.bits)

    def reply(self) -> bytes:
        return _reply(self.function, address=self.address, count=self.count, registers=self.registers, bits=self.bits)


@dataclass(frozen=True, kw_only=True)
class Identify:
    read_code: int
    object_id: int

    def reply(self, objects: Mapping[int, str]) -> bytes:
        """With as many as fit, and the id of the next."""
        return _encoded(mei_message.ReadDeviceInformationResponse(self.read_code, dict(objects)))


Request: TypeAlias = Read | Write | Identify


def decode(pdu: bytes) -> Request:
    """Raises `UnknownFunction`, or `Invalid` if the request breaks the specification's limits."""
    function, body = pdu[0], pdu[1:]
    if function not in _MESSAGES or (function == _IDENTIFY[0] and not _IDENTIFY.startswith(pdu[:2])):
        raise UnknownFunction(f"function {function} is not supported")
    message = _MESSAGES[function][0]()
    try:
        message.x_decode(body)
        well_formed = _is_well_formed(message, body)
    except (ValueError, struct.error):
        well_formed = False
    if not well_formed:
        raise Invalid("the request's counts or length break the specification")
    return _request(message)


def written_address(pdu: bytes) -> int:
    """Where a write begins, even if the rest of it cannot be decoded."""
    return int.from_bytes(pdu[5:7] if pdu[0] == 23 else pdu[1:3])


def exception_reply(function: int, code: int) -> bytes:
    return _encoded(ExceptionResponse(function, code))


def crc(data: bytes) -> bytes:
    """As it ends a frame on a serial line."""
    return FramerRTU.compute_CRC(data).to_bytes(2)


def _is_well_formed(message: ModbusPDU, body: bytes) -> bool:
    """pymodbus decodes leniently, and checks the limits only against a data store of its own."""
    match message:
        case bit_message.ReadCoilsRequest() | bit_message.ReadDiscreteInputsRequest():
            return 1 <= message.count <= MOST_BITS_READ and len(body) == 4
        case register_message.ReadHoldingRegistersRequest() | register_message.ReadInputRegistersRequest():
            return 1 <= message.count <= MOST_REGISTERS_READ and len(body) == 4
        case bit_message.WriteSingleCoilRequest():
            return body[2:] in _COIL_STATES
        case bit_message.WriteMultipleCoilsRequest():
            return 1 <= message.count <= MOST_BITS_WRITTEN and _carries(body[4:], (message.count + 7) // 8)
        case register_message.WriteMultipleRegistersRequest():
            return message.count >= 1 and _carries(body[4:], 2 * message.count)
        case register_message.ReadWriteMultipleRegistersRequest():
            return 1 <= message.read_count <= MOST_REGISTERS_READ and _carries(body[8:], 2 * message.write_count)
        case mei_message.ReadDeviceInformationRequest():
            return 1 <= message.read_code <= 4 and len(body) == 3
    return len(body) == 4


def _carries(counted: bytes, size: int) -> bool:
    """Whether a byte count and the data after it are both `size`. The longest frame bounds the registers written."""
    return counted[0] == size == len(counted) - 1


def _request(message: ModbusPDU) -> Request:
    function = message.function_code
    if isinstance(message, mei_message.ReadDeviceInformationRequest):
        return Identify(read_code=message.read_code, object_id=message.object_id)
    if isinstance(message, register_message.ReadWriteMultipleRegistersRequest):
        read = Read(function=function, address=message.read_address, count=message.read_count)
        return Write(
            function=function, address=message.write_address, registers=message.write_registers, then_read=read
        )
    if function in WRITES:
        return Write(function=function, address=message.address, registers=message.registers, bits=message.bits)
    return Read(function=function, address=message.address, count=message.count)


def _reply(
    function: int, *, address: int = 0, count: int = 0, registers: Sequence[int] = (), bits: Sequence[bool] = ()
) -> bytes:
    return _encoded(_MESSAGES[function][1](address=address, count=count, registers=registers, bits=bits))


def _encoded(message: ModbusPDU) -> bytes:
    return bytes([message.function_code]) + message.x_encode()
