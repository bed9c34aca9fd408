"""The RTT44 on the line. One exchange tells everything, and nothing can be written."""

from functools import lru_cache

from adapters.rtt44 import protocol
from adapters.rtt44.options import Rtt44Options
from bridge.contract import ABSENT, FAULT, BadReply, Driver, Line, Sample, Samples, Value, uncertain


class Rtt44Driver(Driver[Rtt44Options]):
    _lenient = False

    async def poll(self) -> Samples:
        """A doubtful field is noise at first. If it is still there at the next look, it is what the relay sends."""
        try:
            reply = await _ask(self.line, self.options.address, lenient=self._lenient)
        except BadReply:
            self._lenient = True
            raise
        self._lenient = not reply.sound
        samples: dict[str, Value | Sample] = {"serial_number": reply.serial_number}
        for number, channel in zip(protocol.CHANNELS, reply.channels, strict=True):
            samples |= _channel_samples(number, channel)
        return samples


async def probe(line: Line, options: Rtt44Options) -> dict[str, str]:
    return {"address": (await _ask(line, options.address, lenient=True)).serial_number}


async def _ask(line: Line, serial_number: str, *, lenient: bool) -> protocol.Reply:
    return await line.exchange(
        protocol.request(serial_number),
        protocol.reply_parser(lenient=lenient),
        lambda reply: reply.serial_number == serial_number,
        reply_length=protocol.REPLY_LENGTH,
    )


@lru_cache(4096)
def _channel_samples(number: int, channel: protocol.Channel) -> Samples:
    return {
        f"k{number}_temperature": _temperature(channel),
        f"k{number}_upper": _sample(channel, "upper"),
        f"k{number}_lower": _sample(channel, "lower"),
        f"k{number}_mode": _sample(channel, "mode"),
        f"k{number}_state": _sample(channel, "state"),
        f"k{number}_problem": channel.problem if channel.state else FAULT,
    }


def _temperature(channel: protocol.Channel) -> Value | Sample:
    if channel.problem:
        return FAULT
    if not channel.state and channel.temperature is not None:  # the sensor may be broken
        return uncertain(channel.temperature)
    return _sample(channel, "temperature")


def _sample(channel: protocol.Channel, field: str) -> Value | Sample:
    value: Value | None = getattr(channel, field)
    if field in channel.doubtful:
        return FAULT if value is None else uncertain(value)
    return ABSENT if value is None else value
