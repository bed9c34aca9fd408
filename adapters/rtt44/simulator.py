"""An RTT44 watching a transformer: three windings, the core, and a channel that is not in use."""

import re
from dataclasses import dataclass

from adapters.rtt44.options import Rtt44Options
from bridge.contract import PatternParser, Simulator

_REQUEST = re.compile(rb"\x02([0-9]{5})\x03")


@dataclass
class SimulatedChannel:
    mode: int
    temperature: int | None = None
    upper: int | None = None
    lower: int | None = None
    state: str = "WYL"


class Rtt44Simulator(Simulator[Rtt44Options]):
    def __init__(self, options: Rtt44Options, *, drift: bool = True) -> None:
        super().__init__(options, drift=drift)
        self.channels = [
            SimulatedChannel(5, temperature=68, upper=130, lower=120),
            SimulatedChannel(5, temperature=71, upper=130, lower=120),
            SimulatedChannel(6, temperature=66, upper=150, lower=140),
            SimulatedChannel(7, temperature=54, upper=45, lower=35, state=" WL"),
            SimulatedChannel(1),
        ]
        self._requests = PatternParser(_REQUEST, lambda match: match[1].decode(), longest=7)

    def receive(self, data: bytes) -> list[bytes]:
        return [self._reply() for address in self._requests.feed(data) if address == self.options.address]

    def _reply(self) -> bytes:
        fields = (
            *(_digits(channel.upper) for channel in self.channels),
            *(_digits(channel.lower) for channel in self.channels),
            *(str(channel.mode) for channel in self.channels),
            *(_digits(self._temperature(channel)) for channel in self.channels),
            *(channel.state for channel in self.channels),
        )
        return f"\x02{self.options.address}{''.join(fields)}\x03".encode()

    def _temperature(self, channel: SimulatedChannel) -> int | None:
        return None if channel.temperature is None else round(self.wave(channel.temperature, 6, channel.temperature))


def _digits(number: int | None) -> str:
    return "---" if number is None else f"{number:03}"
