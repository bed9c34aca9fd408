"""An LB-706 in a laboratory. Unless told otherwise it has the latest firmware, an LB-754 and every option."""

import math
import re
import time
from collections.abc import Iterable

from adapters.lb706 import times
from adapters.lb706.options import Lb706Options
from adapters.lb706.simulator.logger import SimulatedLogger
from adapters.lb706.simulator.settings import OK, SimulatedSettings
from bridge.contract import PatternParser, Simulator

OPTIONS = ("barometer", "logger", "printer", "modem", "controller")
TICKS_IN_A_CYCLE = 5

_REQUEST = re.compile(rb"((?:[0-9A-F]{2}){4,8})\r?\n", re.IGNORECASE)
_SINCE = {
    **dict.fromkeys(("0244", "0245"), (1, 22)),
    **dict.fromkeys(("020B", *(f"{code:04X}" for code in range(0x0250, 0x0266))), (1, 24)),
    **dict.fromkeys(("0248", "0249"), (1, 28)),
}
_ERROR_BITS = {"temperature": 0, "humidity": 1, "dew_point": 2, "water_vapour": 3, "pressure": 4, "temperature_2": 5}
_MEASURES = {"lb701": "0200", "lb754": "0202"}
_DAY = 86400


class Lb706Simulator(Simulator[Lb706Options]):
    """The public attributes can be changed while it runs. `probe` is "lb701", "lb754" or None."""

    def __init__(
        self,
        options: Lb706Options,
        *,
        drift: bool = True,
        firmware: str = "1.28",
        probe: str | None = "lb754",
        fitted: Iterable[str] = OPTIONS,
    ) -> None:
        super().__init__(options, drift=drift)
        self.firmware = tuple(map(int, firmware.split(".")))
        self.fitted = set(fitted)
        self.probe = probe
        self.serial_number, self.probe_serial_number = 1207, 2417
        self.temperature, self.temperature_2, self.humidity, self.pressure = 21.5, 19.25, 45.0, 1003.2
        self.flags = 0  # added to those of the measurement frames
        self.replies: dict[str, str | None] = {}  # by command: fields to answer with, or None for silence
        now = int(time.time())
        self.clock_ahead: float = times.panel_time(now, options.zone) - now  # of Unix time
        self.autosend = 0
        self.temporary_pressure: int | None = None
        self.settings = SimulatedSettings(self.fitted)
        self.logger = SimulatedLogger(self._logged, self.clock, second=self.firmware >= (1, 28) and probe == "lb754")
        self._made_for = probe or "lb701"  # before firmware 1.8 a panel takes one kind
        self._requests = PatternParser(_REQUEST, _request, longest=18)
        self._ticks = 0

    @property
    def clock(self) -> int:
        return int(time.time() + self.clock_ahead) % (1 << 32)

    def receive(self, data: bytes) -> list[bytes]:
        return [reply for request in self._requests.feed(data) if (reply := self._reply(*request))]

    def tick(self) -> list[bytes]:
        self._ticks += 1
        self.logger.catch_up(self.clock)
        codes = []
        if self.autosend & 0x01 and self._ticks % TICKS_IN_A_CYCLE == 0:
            codes += [_MEASURES[self.probe or self._made_for], *(["0201"] if "barometer" in self.fitted else [])]
        if self.autosend & 0x10 and self._ticks % 10 == 0:
            codes.append("0300")
        return [frame for code in codes if (frame := self._reply(code, "00", ""))]

    def power_cycle(self) -> None:
        self.autosend = 0
        self.temporary_pressure = None
        self.logger.restart(self.clock)

    def untagged(self, request: bytes) -> bytes:
        whole = re.sub(rb"(?<!\r)\n\Z", b"\r\n", request)  # the CR is optional
        return whole[:4] + b"00" + whole[6:-4] + b"00" + whole[-2:]

    def retagged(self, reply: bytes, recorded: bytes, request: bytes) -> bytes:
        """The checksum moves with the id, so a wrong one stays wrong."""
        change = int(recorded[4:6], 16) - int(request[4:6], 16)
        line = re.compile(re.escape(recorded[:6]) + rb"(:[0-9A-F:]*)([0-9A-F]{2})(?=\r?\n)", re.IGNORECASE)
        return line.sub(lambda match: b"%s%s%02X" % (request[:6], match[1], (int(match[2], 16) + change) % 256), reply)

    def _reply(self, code: str, frame_id: str, data: str) -> bytes | None:
        block = self.replies[code] if code in self.replies else ":".join(self._answer(code, data) or ())
        if not block:
            return None
        text = f"{code}{frame_id}:{block}:"
        return f"{text}{-sum(bytes.fromhex(text.replace(':', ''))) % 256:02X}\r\n".encode()

    def _answer(self, code: str, data: str) -> list[str] | None:
        if self.firmware < _SINCE.get(code, (1, 0)):
            return None
        if code.startswith("04"):
            if "logger" in self.fitted:
                return self.logger.answer(code, data, self.clock)
            return [*filter(None, [data]), "81"]
        return self.settings.answer(code, data) or (self._take(code, data) if data else self._tell(code))

    def _tell(self, code: str) -> list[str] | None:
        match code:
            case "0200" | "0202":
                return self._climate(code)
            case "0201":
                return self._barometer()
            case "0300":
                return [OK, f"{self.clock:08X}"]
        return self._identity().get(code)

    def _take(self, code: str, data: str) -> list[str] | None:
        number = int(data, 16)
        match code, len(data):
            case "0230", 4:
                self.autosend = number
                return [data]
            case "0242", 4 if 7500 <= number <= 12000:
                self.temporary_pressure = number
                return [data]
            case "0310", 8:
                self.clock_ahead = number - time.time()
                self.logger.restart(number)
                return [data, OK]
        return None

    def _identity(self) -> dict[str, list[str]]:
        detects = self.firmware >= (1, 8)
        takes = {"lb701", "lb754"} if detects else {self._made_for}
        options = ("lb701" in takes) | ("barometer" in self.fitted) << 1 | ("lb754" in takes) << 2
        if detects:
            options |= (self.probe == "lb701") << 3 | (self.probe == "lb754") << 4
        version, serial_number = bytes(self.firmware).hex().upper(), f"{self.probe_serial_number:04X}"
        return {
            "020A": ["0706", f"00{version}", "0100", OK, f"{self.serial_number:04X}", f"{options:04X}"],
            "020B": [OK, f"{('printer' in self.fitted) | ('modem' in self.fitted) << 1:02X}"],
            "0101": ["40", "8000", "04", serial_number, "22", "F2"] if self.probe == "lb701" else ["C1"],
            "0501": ["40", "B000", "01", serial_number, "02", "E5"] if self.probe == "lb754" else ["81"],
            "0601": ["40", "0090", "01", "D9"] if "barometer" in self.fitted else ["01"],
        }

    def _climate(self, code: str) -> list[str]:
        values = self._measure()
        flags = 0x0800 | self.flags & ~0x10 | (0 if self.probe else 0x0F if code == "0200" else 0x2F)
        flags |= 0x0400 * any(not -40 <= each <= 100 for each in (self.temperature, self.temperature_2))
        keys = ("temperature", *(["temperature_2"] if code == "0202" else []), "humidity", "dew_point")
        counts = [*(round(100 * values[key]) for key in keys), round(values["water_vapour"])]
        if code != _MEASURES.get(self.probe or ""):  # not documented, so the worst case: zeros that may look good
            counts = [0] * len(counts)
        return [f"{flags:04X}", *(f"{count % (1 << 32):08X}" for count in counts)]

    def _barometer(self) -> list[str]:
        flags = self.flags & 0x10 if "barometer" in self.fitted else 0x50
        return [f"{flags:04X}", f"{round(10 * self._measure()['pressure']):04X}"]

    def _measure(self, ago: int = 0) -> dict[str, float]:
        daily = math.sin(math.tau * ago / _DAY) if self.drift else 0.0
        temperature = self.wave(self.temperature, 0.8, 97) + 2 * daily
        humidity = min(max(self.wave(self.humidity, 3, 131) - 6 * daily, 0.01), 99.99)
        pressure = self.wave(self.pressure, 1.5, 307) + 4 * daily
        if "barometer" not in self.fitted:
            pressure = (self.temporary_pressure or 10 * self.settings.cells["0240"].value) / 10
        magnus = math.log(humidity / 100) + 17.62 * temperature / (243.12 + temperature)
        return {
            "temperature": temperature,
            "temperature_2": self.wave(self.temperature_2, 0.5, 113) + daily,
            "humidity": humidity,
            "dew_point": 243.12 * magnus / (17.62 - magnus),
            "water_vapour": 6.112e6 * math.exp(magnus) / (pressure or 1),
            "pressure": pressure,
        }

    def _logged(self, ago: int) -> dict[str, float | None]:
        errors = self.flags | {None: 0x2F, "lb701": 0x20}.get(self.probe, 0) | ("barometer" not in self.fitted) << 4
        return {key: None if errors >> _ERROR_BITS[key] & 1 else value for key, value in self._measure(ago).items()}


def _request(match: re.Match[bytes]) -> tuple[str, str, str] | None:
    """The command, the id and the data. Junk may come before them."""
    for start in range(0, len(match[1]) - 7, 2):
        digits = match[1][start:].decode().upper()
        if re.match("0[1-6]", digits) and sum(bytes.fromhex(digits)) % 256 == 0:
            return digits[:4], digits[4:6], digits[6:-2]
    return None
