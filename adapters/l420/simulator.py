"""An L-420 photometer in an office. It spells out codes and layouts itself, to share no mistake with the driver."""

import re
import struct
import time
from collections.abc import Callable, Sequence
from functools import partial

from adapters.l420.framing import Frame, FrameParser
from adapters.l420.options import L420Options
from bridge.contract import Simulator

MODE_LASTS = 5.0
ZEROING_LASTS = 1.0

REQUEST_OPENING = re.compile(rb"\x68[\x08-\x20]\x00[\x01-\x7e]\x06")
_MAKER = ("SONOPAN", "ul. Ciołkowskiego 2/2", "15-950 Białystok", "POLSKA", "", "", "")
_CALIBRATION, _MANUAL_DAC = 1, 2
_DETECTOR, _SYSTEM = 0x02, 0x04  # their bits in the status
_COEFFICIENTS = {  # by id: name, layout, lowest, highest, and the status bit for a value outside those
    1: ("dac0", "<I", 0x3800, 0x5000, 0x20),
    2: ("ke", "<f", 1.0, 2.0, 0x08),
    3: ("kl", "<f", 0.8125, 2.3125, 0x10),
    4: ("tkal", "<I", 0x022E, 0x0317, 0),
}
_TRUE_KE = 1.25
_ADC_SPAN = 0xFFFFFF


class Rejected(Exception):
    """Answered with the error frame."""


class L420Simulator(Simulator[L420Options]):
    def __init__(
        self,
        options: L420Options,
        *,
        drift: bool = True,
        kind: int = 0x01,
        firmware: str = "2.0.0003",
        full_scales: tuple[float, float, float] = (1000, 10_000, 100_000),
    ) -> None:
        super().__init__(options, drift=drift)
        self.kind = kind
        self.firmware = firmware
        self.full_scales = full_scales
        self.serial_number = 1742
        self.light = 480.0
        self.temperature = 684  # in counts: 23.5 °C
        self.address = options.address
        self.settings = {"modbus_address": 1, "default_range": 0, "averaging": 6}
        self.saved: dict[str, float] = {"dac0": 0x4000, "ke": _TRUE_KE, "kl": 1.25, "tkal": 680}
        self.saved_system_zero = (120, 678)  # the converter's counts, and the thermometer's
        self.detector_zero = 35
        self._heard_at = 0.0
        self._requests = FrameParser(REQUEST_OPENING, lambda frame: frame)
        ranges = [number for number, full_scale in enumerate(full_scales) if full_scale]
        self._commands: dict[int, Callable[[bytes], bytes]] = {
            0x01: self._identify,
            0x02: self._sonbus_address,
            0x03: partial(self._setting, "modbus_address", range(1, 248)),
            0x04: self._results,
            0x05: partial(self._setting, "range", ranges),
            0x06: partial(self._setting, "default_range", ranges),
            0x07: partial(self._setting, "averaging", range(1, 65)),
            0x08: partial(self._zero, _DETECTOR),
            0x09: partial(self._zero, _SYSTEM),
            0x0A: self._mode,
            0x0B: self._loop_dac,
            0x0C: self._coefficient,
            0x0D: self._save_calibration,
            0x0E: self._save_system_zero,
        }
        self.power_cycle()

    def power_cycle(self) -> None:
        self.mode = 0
        self.forced_dac = 0x4000
        self.settings["range"] = self.settings["default_range"]
        self.coefficients = dict(self.saved)
        self.system_zero = self.saved_system_zero
        self.zeroing: dict[int, float] = {}  # when each ends

    def receive(self, data: bytes) -> list[bytes]:
        return [
            self._answer(request).encode()
            for request in self._requests.feed(data)
            if request.address == self.address or (request.address, request.code) == (0xFFFF, 0x01)
        ]

    def tick(self) -> list[bytes]:
        now = time.monotonic()
        if now - self._heard_at > MODE_LASTS:
            self.mode = 0
        if self.zeroing.get(_SYSTEM, now) < now:
            self.system_zero = (126, self.temperature)
        if self.zeroing.get(_DETECTOR, now) < now:
            self.detector_zero = 38
        self.zeroing = {part: end for part, end in self.zeroing.items() if end >= now}
        return []

    def _answer(self, request: Frame) -> Frame:
        self._heard_at = time.monotonic()
        try:
            _require(request.code in self._commands)
            data = self._commands[request.code](request.data)
        except (Rejected, struct.error):  # the second means too few bytes, or too many
            return Frame(0x7F, self.address, bytes([self.mode, request.code]))
        return Frame(request.code | 0x80, self.address, data if request.code == 0x0E else bytes([self.mode]) + data)

    def _identify(self, data: bytes) -> bytes:
        _require(not data)
        texts = "".join(f"{text}\0" for text in ("L-420/V/100k/E/0", *_MAKER, self.firmware)).encode("cp1250")
        return texts + struct.pack("<BfffHH", self.kind, *self.full_scales, self.serial_number, 2011)

    def _sonbus_address(self, data: bytes) -> bytes:
        old = self.address
        if data:
            _require(data != b"\xff\xff")
            (self.address,) = struct.unpack("<H", data)
        return struct.pack("<H", old)

    def _setting(self, name: str, allowed: Sequence[int], data: bytes) -> bytes:
        if data:
            _require(len(data) == 1 and data[0] in allowed)
            self.settings[name] = data[0]
        return bytes([self.settings[name]])

    def _results(self, data: bytes) -> bytes:
        _require(not data)
        dac0, ke, kl, tkal = (self.coefficients[name] for name in ("dac0", "ke", "kl", "tkal"))
        full_scale = self.full_scales[self.settings["range"]]
        light = self.wave(self.light, self.light / 8, 90)
        share = min(light / full_scale, 1) / _TRUE_KE
        mean = ke * share * full_scale
        ripple = abs(mean) / 200 if self.settings["averaging"] > 1 else 0
        dac = self.forced_dac if self.mode & _MANUAL_DAC else _within_dac(kl * share * 0x10000 + dac0)
        adc = round(share * _ADC_SPAN)
        return (
            struct.pack("<Bfff", self._status() | (light > full_scale), mean, mean - ripple, mean + ripple)
            + struct.pack("<BBiii", self.settings["averaging"], self.kind, adc, self.system_zero[0], self.detector_zero)
            + struct.pack("<IH", dac, round(self.wave(self.temperature, 5, 600)))
            + struct.pack("<IffIfH", dac0, ke, kl, tkal, full_scale, self.system_zero[1])
        )

    def _status(self) -> int:
        rows = _COEFFICIENTS.values()
        wrong = sum(bit for name, _, lowest, highest, bit in rows if not lowest <= self.coefficients[name] <= highest)
        return 0x40 | sum(self.zeroing) | wrong

    def _zero(self, part: int, data: bytes) -> bytes:
        if data:
            _require(data == b"\x01")
            self.zeroing[part] = time.monotonic() + ZEROING_LASTS
        return bytes([part in self.zeroing])

    def _mode(self, data: bytes) -> bytes:
        if data:
            _require(data in (b"\x00", b"\x01", b"\x03") or (data == b"\x02" and self.mode))
            self.mode = data[0]
        return b""

    def _loop_dac(self, data: bytes) -> bytes:
        _require(self.mode & _MANUAL_DAC)
        if data:
            self.forced_dac = _within_dac(*struct.unpack("<I", data))
        return struct.pack("<I", self.forced_dac)

    def _coefficient(self, data: bytes) -> bytes:
        _require(self.mode & _CALIBRATION and data and data[0] in _COEFFICIENTS)
        name, layout, *_ = _COEFFICIENTS[data[0]]
        if data[1:]:
            self.coefficients |= _checked(data[0], data[1:])
        return data[:1] + struct.pack(layout, self.coefficients[name])

    def _save_calibration(self, data: bytes) -> bytes:
        _require(self.mode & _CALIBRATION)
        saved: dict[str, float] = {}
        for number, field in enumerate(struct.unpack("4s4s4s4s", data), start=1):
            saved |= _checked(number, field)
        self.saved, self.coefficients = saved, dict(saved)
        return data

    def _save_system_zero(self, data: bytes) -> bytes:
        _require(not data and self.firmware >= "2.0.0003")
        self.saved_system_zero = self.system_zero
        return b""


def _require(condition: object) -> None:
    if not condition:
        raise Rejected


def _checked(number: int, field: bytes) -> dict[str, float]:
    name, layout, lowest, highest, _ = _COEFFICIENTS[number]
    (value,) = struct.unpack(layout, field)
    _require(lowest <= value <= highest)
    return {name: value}


def _within_dac(counts: float) -> int:
    return round(min(max(0x3800, counts), 0x18000))
