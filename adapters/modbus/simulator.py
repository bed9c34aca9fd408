"""A unit that has exactly what a profile describes."""

from adapters.modbus.framing import RtuParser, TcpParser, rtu_frame, tcp_frame
from adapters.modbus.layout import Layout
from adapters.modbus.memory import READ_FUNCTIONS, Area, Span, pack_bits, unpack_bits
from adapters.modbus.options import Framing, ModbusOptions
from adapters.modbus.pdu import (
    COIL_OFF,
    COIL_ON,
    EXCEPTION,
    HEAD,
    NO_SUCH_ADDRESS,
    NO_SUCH_FUNCTION,
    WRONG_VALUE,
    Function,
)
from adapters.modbus.simulated_memory import SimulatedMemory
from bridge.contract import Simulator

_READS: dict[int, Area] = {function: area for area, function in READ_FUNCTIONS.items()}
_SINGLE_WRITES: dict[int, Area] = {Function.WRITE_COIL: Area.COIL, Function.WRITE_REGISTER: Area.HOLDING}
_MULTIPLE_WRITES: dict[int, Area] = {Function.WRITE_COILS: Area.COIL, Function.WRITE_REGISTERS: Area.HOLDING}
_OTHER_LENGTHS: dict[int, int] = {Function.REPORT_SERVER_ID: 1, Function.READ_IDENTIFICATION: 4}


class ModbusSimulator(Simulator[ModbusOptions]):
    def __init__(self, layout: Layout, options: ModbusOptions, *, drift: bool = True) -> None:
        super().__init__(options, drift=drift)
        self.memory = SimulatedMemory(layout, options.address)
        self.writes = 0  # carried out, commands included
        self._layout = layout
        self._commands = [point.wire.command for point in layout.points.values() if point.wire.command]
        self._listen(options.address)

    def receive(self, data: bytes) -> list[bytes]:
        address = self._address
        if self.options.framing is Framing.TCP:
            return [tcp_frame(transaction, address, self._answer(pdu)) for transaction, pdu in self._tcp.feed(data)]
        return [rtu_frame(address, self._answer(pdu)) for pdu in self._rtu.feed(data)]

    def tick(self) -> list[bytes]:
        if self.drift:
            self.memory.drift(self.wave)
        return []

    def power_cycle(self) -> None:
        self.memory.lose_what_is_volatile()
        self._listen(self._address)

    def untagged(self, request: bytes) -> bytes:
        return bytes(2) + request[2:] if self.options.framing is Framing.TCP else request

    def retagged(self, reply: bytes, recorded: bytes, request: bytes) -> bytes:
        return request[:2] + reply[2:] if reply.startswith(recorded[:2]) else reply

    def _listen(self, address: int) -> None:
        self._address = address
        self._rtu, self._tcp = RtuParser(address, self._request_length), TcpParser(address)

    def _request_length(self, head: bytes) -> int | None:
        function = head[0]
        if function in _READS or function in _SINGLE_WRITES:
            return HEAD.size
        if function in _MULTIPLE_WRITES:
            return HEAD.size + 1 + sum(head[HEAD.size : HEAD.size + 1])
        return next((len(each) for each in self._commands if each[0] == function), _OTHER_LENGTHS.get(function))

    def _answer(self, pdu: bytes) -> bytes:
        if pdu in self._commands:
            self.writes += 1
            return pdu
        if len(pdu) < HEAD.size or pdu[0] not in _READS | _SINGLE_WRITES | _MULTIPLE_WRITES:
            return _exception(pdu, NO_SUCH_FUNCTION)
        function, start, count = HEAD.unpack_from(pdu)
        if area := _READS.get(function):
            return self._read(pdu, Span(area, start, start + count))
        if area := _MULTIPLE_WRITES.get(function):
            data = pdu[HEAD.size + 1 :]
            span = Span(area, start, start + count)
            return self._write(pdu, span, unpack_bits(data)[:count] if area.holds_bits else data)
        area, data = _SINGLE_WRITES[function], pdu[3:]
        states = {COIL_ON: b"\1", COIL_OFF: b"\0"}
        return self._write(pdu, Span(area, start, start + 1), states.get(data, b"") if area.holds_bits else data)

    def _read(self, pdu: bytes, span: Span) -> bytes:
        if not 0 < span.size <= self._layout.limits.longest(span.area):
            return _exception(pdu, WRONG_VALUE)
        data = self.memory.read(span)
        if data is None:
            return _exception(pdu, NO_SUCH_ADDRESS)
        if span.area.holds_bits:
            data = pack_bits(data)[:: -1 if span.area is Area.COIL and self._layout.coils_reversed else 1]
        return bytes([pdu[0], len(data)]) + data

    def _write(self, pdu: bytes, span: Span, data: bytes) -> bytes:
        if not data or len(data) != span.size * span.area.width:
            return _exception(pdu, WRONG_VALUE)
        if not self.memory.write(span, data):
            return _exception(pdu, NO_SUCH_ADDRESS)
        self.writes += 1
        if self.memory.address != self._address:
            self._listen(self.memory.address)
        return pdu[: HEAD.size]


def _exception(pdu: bytes, code: int) -> bytes:
    return bytes([pdu[0] | EXCEPTION, code])
