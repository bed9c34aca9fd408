"""What the two long replies hold: the meter's identity and its results."""

import math
import re
import struct
from enum import IntFlag
from functools import lru_cache
from typing import NamedTuple

from bridge.contract import shortest_float32

RANGES = range(3)
AVERAGING = range(1, 65)
THERMOMETER = range(1024)  # a 10-bit converter

_IDENTITY = re.compile(rb"((?:[^\x00]*\x00){9})(.{17})", re.DOTALL)


class Kind(NamedTuple):
    name: str
    unit: str


KINDS = {
    0x01: Kind("photometer", "lx"),
    0x02: Kind("radiometer", "W/m²"),
    0x03: Kind("par", "µmol/(s·m²)"),
    0x04: Kind("ammeter", "A"),
    0x81: Kind("luminance", "cd/m²"),
    0x82: Kind("radiance", "W/(m²·sr)"),
    0x83: Kind("photon_radiance", "µmol/(s·m²·sr)"),
}


class Status(IntFlag):
    OVER_RANGE = 0x01
    ZEROING_DETECTOR = 0x02
    ZEROING_SYSTEM = 0x04
    KE_OUT_OF_RANGE = 0x08
    KL_OUT_OF_RANGE = 0x10
    DAC0_OUT_OF_RANGE = 0x20
    LOOP_ON = 0x40

    ZEROING = ZEROING_DETECTOR | ZEROING_SYSTEM


class Identity(NamedTuple):
    name: str
    maker: str
    maker_address: str
    firmware: str
    kind: int
    full_scales: tuple[float, ...]  # by range; 0 for one that the meter lacks
    serial_number: int
    year: int

    def older_than(self, *version: int) -> bool:
        """False also if the firmware's text is no version number: then the meter is left to refuse."""
        match = re.search(r"([0-9]+)\.([0-9]+)\.([0-9]+)", self.firmware)
        return match is not None and tuple(map(int, match.groups())) < version


class Result(NamedTuple):
    """In the order of the frame. Temperatures are the thermometer's counts."""

    status: int
    mean: float
    minimum: float
    maximum: float
    averaging: int
    kind: int
    adc: int
    adc_system_zero: int
    adc_detector_zero: int
    dac: int
    temperature: int
    dac0: int
    ke: float
    kl: float
    tkal: int
    full_scale: float
    zeroing_temperature: int

    @property
    def inverted(self) -> bool:
        return math.inf > self.minimum > self.maximum > -math.inf

    @property
    def sound(self) -> bool:
        return self.averaging in AVERAGING and self.temperature in THERMOMETER and not self.inverted


def unpack(layout: str, data: bytes) -> list[float]:
    return [shortest_float32(field) if type(field) is float else field for field in struct.unpack(layout, data)]


def decode_identity(data: bytes) -> Identity | None:
    match = _IDENTITY.fullmatch(data)
    if not match:
        return None
    name, maker, *address, firmware = map(_text, match[1].split(b"\0")[:-1])
    kind, *full_scales, serial_number, year = unpack("<B3fHH", match[2])
    if kind not in KINDS or any(full_scale < 0 for full_scale in full_scales):
        return None
    # Infinity is a fault as NaN is, but lets two readings compare equal.
    scales = tuple(math.inf if math.isnan(full_scale) else full_scale for full_scale in full_scales)
    lines = ", ".join(filter(None, address))
    return Identity(name, maker, lines, firmware, int(kind), scales, int(serial_number), int(year))


def decode_result(*fields: float) -> Result | None:
    result = decode_any_result(*fields)
    return result if result and result.sound else None


def decode_any_result(*fields: float) -> Result | None:
    result = Result._make(fields)
    return result if result.kind in KINDS else None


@lru_cache(len(THERMOMETER))
def to_celsius(counts: float) -> float:
    """One count is 0.107 °C, so one decimal tells any two apart."""
    return round((1100 / 1024 * counts - 500) / 10, 1) + 0.0


def to_counts(celsius: float) -> int:
    return round((10 * celsius + 500) * 1024 / 1100)


def _text(raw: bytes) -> str:
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("cp1250", errors="replace").strip()
