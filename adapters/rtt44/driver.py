"""The RTT44 on the line. One exchange tells everything, and nothing can be written."""

from adapters.rtt44 import protocol
from adapters.rtt44.options import Rtt44Options
from bridge.contract import ABSENT, FAULT, Driver, Line, Sample, Samples, Value


class Rtt44Driver(Driver[Rtt44Options]):
    async def poll(self) -> Samples:
        reply = await _ask(self.line, self.options.address)
        samples: dict[str, Value | Sample] = {"serial_number": reply.serial_number}
        for number, channel in zip(protocol.CHANNELS, reply.channels, strict=True):
            samples |= {
                f"k{number}_temperature": FAULT if channel.problem else _celsius(channel.temperature),
                f"k{number}_upper": _celsius(channel.upper),
                f"k{number}_lower": _celsius(channel.lower),
                f"k{number}_mode": channel.mode,
                f"k{number}_state": channel.state,
                f"k{number}_problem": channel.problem,
            }
        return samples


async def probe(line: Line, options: Rtt44Options) -> dict[str, str]:
    return {"address": (await _ask(line, options.address)).serial_number}


async def _ask(line: Line, serial_number: str) -> protocol.Reply:
    return await line.exchange(
        protocol.request(serial_number),
        protocol.reply_parser(),
        lambda reply: reply.serial_number == serial_number,
        reply_length=protocol.REPLY_LENGTH,
    )


def _celsius(number: int | None) -> Value | Sample:
    return ABSENT if number is None else number
