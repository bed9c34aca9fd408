"""The WB-1 on the line."""

from typing import cast

from bridge.contract import FAULT, Driver, Line, Point, Refused, Samples, Value
from pointbridge_wb1 import protocol
from pointbridge_wb1.options import Wb1Options
from pointbridge_wb1.points import TEMPERATURE


class Wb1Driver(Driver[Wb1Options]):
    async def poll(self) -> Samples:
        return await self.read(TEMPERATURE)

    async def read(self, point: Point) -> Samples:
        celsius = await _ask(self.line, self.options.address, point.wire)
        return {point.key: FAULT if celsius is None else celsius}

    async def write(self, point: Point, value: Value) -> None:
        if await _ask(self.line, self.options.address, point.wire, cast(float, value)) is None:
            raise Refused("the bath refused the setpoint; is its keypad in use?")


async def probe(line: Line, options: Wb1Options) -> dict[str, int]:
    await _ask(line, options.address, TEMPERATURE.wire)
    return {"address": options.address}


async def _ask(line: Line, address: int, letter: str, celsius: float | None = None) -> float | None:
    reply = await line.exchange(
        protocol.request(address, letter, celsius),
        protocol.reply_parser(),
        lambda reply: (reply.address, reply.letter) == (address, letter),
        reply_length=protocol.REPLY_LENGTH,
    )
    return reply.celsius
