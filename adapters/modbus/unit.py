"""One unit on the line, as its master sees it."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any

from adapters.modbus.framing import (
    LONGEST_PDU,
    RTU_OVERHEAD,
    TCP_HEADER,
    TcpParser,
    rtu_frame,
    rtu_reply_parser,
    tcp_frame,
)
from adapters.modbus.memory import Area, Span, unpack_bits
from adapters.modbus.options import Framing
from adapters.modbus.pdu import Request
from bridge.contract import Fence, Line, NoAnswer

EEPROM_PATIENCE = 0.5
TRIES_WITH_FENCES = 4  # after each so many failures in a row, one try goes without

_transactions = cycle(range(1, 0x10000))  # one series, since a connection outlives its drivers


class Unit:
    """A `hasty` master waits for no late reply, and so may be misled by one. That will do for a scan."""

    def __init__(self, line: Line, address: int, framing: Framing, *, hasty: bool = False) -> None:
        self.framing = framing
        self.patience = 0.0  # for a read
        self._line = line
        self._address = address
        self._hasty = hasty
        self._answered: dict[bytes, Request] = {}  # a read for each shape of reply that has been seen
        self._failures = 0

    async def ask(self, request: Request) -> bytes:
        """The data of the reply. Raises `Rejected` or `NoAnswer`."""
        exchange = self._over_tcp if self.framing is Framing.TCP else self._over_rtu
        patience = EEPROM_PATIENCE if request.acknowledgement else self.patience
        return request.result(await exchange(request, request.reply_length or LONGEST_PDU, patience))

    async def read(self, span: Span, *, coils_reversed: bool = False) -> bytes:
        """Two bytes for each register, or one for each bit."""
        data = await self.ask(span.request)
        if span.area.holds_bits:
            return unpack_bits(data[::-1] if coils_reversed and span.area is Area.COIL else data)
        return data

    def fences(self) -> Sequence[Fence[Any]]:
        """Two short reads that were answered the last time, of two functions if there are: exceptions differ then."""
        if len(self._answered) < 2 or self._doubts_its_fences:
            return ()
        first, *others = sorted(self._answered.values(), key=lambda request: request.reply_length or 0)
        return self._fence(first), self._fence(min(others, key=lambda request: request.pdu[0] == first.pdu[0]))

    @property
    def _doubts_its_fences(self) -> bool:
        """A unit that no longer answers one of them would otherwise never be asked anything else."""
        return self._failures % TRIES_WITH_FENCES == 0 < self._failures

    async def _over_rtu(self, request: Request, length: int, patience: float) -> bytes:
        try:
            reply = await self._line.exchange(
                rtu_frame(self._address, request.pdu),
                rtu_reply_parser(self._address, request),
                request.is_answered_by,
                reply_length=length + RTU_OVERHEAD,
                patience=patience,
                tagged=self._hasty,
                anonymous=not self._hasty,
                mirrored=request.mirrored,
            )
        except NoAnswer:
            self._failures += 1
            raise
        if self._doubts_its_fences:
            self._answered.clear()
        self._failures = 0
        if request.is_result(reply) and not request.acknowledgement:
            self._answered[request.reply_head] = request
        elif self._answered.get(request.reply_head) == request:
            del self._answered[request.reply_head]
        return reply

    async def _over_tcp(self, request: Request, length: int, patience: float) -> bytes:
        transaction = next(_transactions)
        _, reply = await self._line.exchange(
            tcp_frame(transaction, self._address, request.pdu),
            TcpParser(self._address, transaction),
            lambda frame: request.is_answered_by(frame[1]),
            reply_length=length + TCP_HEADER.size,
            patience=patience,
            tagged=True,
            mirrored=request.mirrored,
        )
        return reply

    def _fence(self, request: Request) -> Fence[bytes]:
        return Fence(
            rtu_frame(self._address, request.pdu),
            partial(rtu_reply_parser, self._address, request),
            request.is_answered_by,
            (request.reply_length or LONGEST_PDU) + RTU_OVERHEAD,
        )
