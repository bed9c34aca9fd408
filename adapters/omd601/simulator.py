"""A simulated OMD601 on the line, in each of its protocols."""

import re
from functools import reduce
from operator import xor

from adapters.omd601.messbus_frames import Bcc
from adapters.omd601.options import BAUDS, Omd601Options, Protocol
from adapters.omd601.simulated_counter import IDENTITY, SimulatedCounter
from adapters.omd601.values import TimeDisplay
from bridge.contract import PatternParser, Simulator

ACK, NAK = b"\x101", b"\x15"

_LONGEST_REQUEST = 24
_ASCII = re.compile(rb'#(?P<address>[0-9]{2})(?P<command>[ -"$-~]{0,14})\r')
_MESSBUS = re.compile(
    rb"\x02\$(?P<address>[0-9]{2})(?P<command>[ -~]{0,14})\x03.|(?P<enquiry>[\x40-\x7f])\x05|\x101|\x15", re.DOTALL
)
_DISPLAY_CODES = ("9D", "9C")
_FORMAT_CODES = {"channel_a": "7I", "channel_b": "7i", "math": "7P"}


class Omd601Simulator(Simulator[Omd601Options]):
    """Once given another baud rate, address or protocol, it is lost to a bridge that keeps the old one."""

    def __init__(self, options: Omd601Options, *, drift: bool = True) -> None:
        super().__init__(options, drift=drift)
        self.counter = SimulatedCounter()
        self.counter.settings |= {"4P": options.address, "2P": int(options.protocol is not Protocol.ASCII)}
        if options.baud in BAUDS:
            self.counter.settings["3P"] = BAUDS.index(options.baud)
        for key, code in _FORMAT_CODES.items():
            if display := options.time_display(key):
                self.counter.settings[code] = 5 + list(TimeDisplay).index(display)
        self._link = self._link_settings()
        pattern = _ASCII if options.protocol is Protocol.ASCII else _MESSBUS
        self._requests = PatternParser(pattern, lambda match: match, longest=_LONGEST_REQUEST)
        self._called = False  # on MessBus: a command may follow
        self._unconfirmed: bytes | None = None  # on MessBus: the data that a NAK brings again

    def receive(self, data: bytes) -> list[bytes]:
        answer = self._answer_ascii if self.options.protocol is Protocol.ASCII else self._answer_messbus
        replies = [answer(request) for request in self._requests.feed(data) if self._link == self._link_settings()]
        return [] if self.options.streamed else [reply for reply in replies if reply]

    def tick(self) -> list[bytes]:
        if self.drift:
            self.counter.count(frequency=self.wave(50, 4, 45))
        return [self._data_frame()] if self.options.streamed and self._link == self._link_settings() else []

    def power_cycle(self) -> None:
        self.counter.power_cycle()
        self._called, self._unconfirmed = False, None

    @property
    def _address(self) -> int:
        return int(self.counter.settings["4P"])

    def _link_settings(self) -> tuple[float, float]:
        return self.counter.settings["3P"], self.counter.settings["2P"]

    def _answer_ascii(self, request: re.Match[bytes]) -> bytes | None:
        if int(request["address"]) != self._address:
            return None
        command = request["command"].decode()
        if command in IDENTITY:
            return f">{self.counter.identity[command]}\r".encode()
        if command and not self._obey(command, longest_parameter=7):
            return b"?%b\r" % request["address"]
        if not command or (self.options.direct_replies and command == self.counter.selected):
            return f">{self.counter.data()}\r".encode()
        return b"!%b\r" % request["address"]

    def _answer_messbus(self, request: re.Match[bytes]) -> bytes | None:
        called, self._called = self._called, False
        unconfirmed, self._unconfirmed = self._unconfirmed, None
        if request["address"]:
            if int(request["address"]) != self._address or not (called or self.options.streamed):
                return None
            intact = request[0] == self._with_bcc(request[0][:-1])
            return ACK if intact and self._obey(request["command"].decode(), longest_parameter=5) else NAK
        if request["enquiry"] == bytes([0x40 + self._address]):
            self._called = True
            return bytes([0x60 + self._address, 0x05])
        if request["enquiry"] == bytes([0x60 + self._address]):
            self._unconfirmed = self._data_frame()
        elif request[0] == NAK:
            self._unconfirmed = unconfirmed
        return self._unconfirmed

    def _obey(self, command: str, *, longest_parameter: int) -> bool:
        code, parameter = command[:2], command[2:]
        return (len(parameter) <= longest_parameter or code in _DISPLAY_CODES) and self.counter.obey(code, parameter)

    def _data_frame(self) -> bytes:
        return self._with_bcc(bytes([0x60 + self._address]) + self.counter.data().encode() + b"\x03")

    def _with_bcc(self, frame: bytes) -> bytes:
        return frame + bytes([reduce(xor, frame[self.options.bcc is Bcc.WITHOUT_START :])])
