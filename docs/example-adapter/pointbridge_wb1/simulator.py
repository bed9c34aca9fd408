"""A WB-1 whose water stays just below the setpoint."""

import re

from bridge.contract import PatternParser, Simulator
from pointbridge_wb1.options import Wb1Options

_REQUEST = re.compile(rb"\?([1-9])(T|S|S[0-9]{2}\.[0-9])\r")


class Wb1Simulator(Simulator[Wb1Options]):
    def __init__(self, options: Wb1Options, *, drift: bool = True) -> None:
        super().__init__(options, drift=drift)
        self.setpoint = 37.0
        self._requests = PatternParser(_REQUEST, lambda match: (int(match[1]), match[2].decode()), longest=8)

    def receive(self, data: bytes) -> list[bytes]:
        return [
            f"!{address}{command[0]}{self._answer(command)}\r".encode()
            for address, command in self._requests.feed(data)
            if address == self.options.address
        ]

    def _answer(self, command: str) -> str:
        if command == "T":
            return f"{self.wave(self.setpoint - 0.5, swing=0.3, period=60):04.1f}"
        if value := command[1:]:
            if not 5 <= float(value) <= 95:
                return "ERR"
            self.setpoint = float(value)
        return f"{self.setpoint:04.1f}"
