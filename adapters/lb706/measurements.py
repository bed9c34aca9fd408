"""What the panel's three measurement frames say."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from adapters.lb706 import commands
from adapters.lb706.commands import Command, Fitted, Version
from adapters.lb706.protocol import Frame
from bridge.contract import ABSENT, FAULT, BadReply, Sample, Samples, Value, uncertain

DETECTS_PROBES = (1, 8)  # the first firmware that does

_PRESSURE_SUBSTITUTED = 1 << 6
_HUMIDITY_OFF = 1 << 8
_TEMPERATURE_OFF = 1 << 9
_WIDE_RANGE = 1 << 10
_CELSIUS, _WIDE_CELSIUS = (-40, 100), (-200, 550)
_MARGIN = 0.1  # of a range: a value this far outside it is uncertain, and beyond that a fault
_WIDTHS = (2, 4)  # the document gives both for some fields


@dataclass(frozen=True, kw_only=True)
class Channel:
    key: str
    error_bit: int
    per: int  # counts in one unit
    limits: tuple[float, float]
    wide_limits: tuple[float, float] | None = None  # with a probe that has the wide range
    signed: bool = False
    off: int = 0  # the flags with which an LB-701 says that it does not measure this

    @property
    def error_key(self) -> str:
        return f"{self.key}_error"

    def sample(self, field: bytes, flags: int) -> Value | Sample:
        value = int.from_bytes(field, signed=self.signed) / self.per
        lowest, highest = self.wide_limits if self.wide_limits and flags & _WIDE_RANGE else self.limits
        outside = max(lowest - value, value - highest)
        if outside <= 0:
            return value
        return uncertain(value) if outside <= _MARGIN * (highest - lowest) else FAULT


_NEEDS_BOTH = _TEMPERATURE_OFF | _HUMIDITY_OFF
_celsius = partial(Channel, per=100, signed=True, limits=_CELSIUS)

TEMPERATURE = _celsius(key="temperature", error_bit=0, wide_limits=_WIDE_CELSIUS, off=_TEMPERATURE_OFF)
HUMIDITY = Channel(key="humidity", error_bit=1, per=100, limits=(0, 99.99), off=_HUMIDITY_OFF)
DEW_POINT = _celsius(key="dew_point", error_bit=2, off=_NEEDS_BOTH)
WATER_VAPOUR = Channel(key="water_vapour", error_bit=3, per=1, limits=(0, 99999), off=_NEEDS_BOTH)
PRESSURE = Channel(key="pressure", error_bit=4, per=10, limits=(0, 6553.5))
TEMPERATURE_2 = _celsius(key="temperature_2", error_bit=5, wide_limits=_WIDE_CELSIUS)


@dataclass(frozen=True, kw_only=True)
class ProbeKind:
    name: str
    supported: Fitted
    in_use: Fitted
    measure: Command
    info: Command
    channels: tuple[Channel, ...]  # in the frame's order

    def samples(self, frame: Frame) -> Samples:
        return _NO_CLIMATE | _decode(frame, self.channels, can_be_off=self is LB701)

    def failed(self) -> Samples:
        """The measurements while a probe of this kind is missing or cannot be trusted."""
        errors = {channel.error_key: True for channel in self.channels}
        return _NO_CLIMATE | {channel.key: FAULT for channel in self.channels} | errors


LB701 = ProbeKind(
    name="lb701",
    supported=Fitted.LB701,
    in_use=Fitted.USES_LB701,
    measure=commands.LB701_MEASURE,
    info=commands.LB701_INFO,
    channels=(TEMPERATURE, HUMIDITY, DEW_POINT, WATER_VAPOUR),
)
LB754 = ProbeKind(
    name="lb754",
    supported=Fitted.LB754,
    in_use=Fitted.USES_LB754,
    measure=commands.LB754_MEASURE,
    info=commands.LB754_INFO,
    channels=(TEMPERATURE, TEMPERATURE_2, HUMIDITY, DEW_POINT, WATER_VAPOUR),
)
PROBE_KINDS = (LB701, LB754)

CLIMATE_KEYS = tuple(key for channel in LB754.channels for key in (channel.key, channel.error_key))
PRESSURE_KEYS = (PRESSURE.key, PRESSURE.error_key, "pressure_substituted")
_NO_CLIMATE: dict[str, Value | Sample] = dict.fromkeys(CLIMATE_KEYS, ABSENT)


def probe_in_use(firmware: Version, fitted: Fitted) -> ProbeKind | None:
    """None also if the panel names both kinds, since then neither command is known to be the right one."""
    named = [kind for kind in PROBE_KINDS if (kind.in_use if firmware >= DETECTS_PROBES else kind.supported) in fitted]
    return named[0] if len(named) == 1 else None


def pressure_samples(frame: Frame) -> Samples:
    samples = _decode(frame, (PRESSURE,))
    flags, count = map(int.from_bytes, frame.fields)
    substituted = bool(flags & _PRESSURE_SUBSTITUTED)
    if substituted:
        samples |= {PRESSURE.key: uncertain(count / PRESSURE.per), PRESSURE.error_key: False}
    return samples | {"pressure_substituted": substituted}


def _decode(frame: Frame, channels: Sequence[Channel], *, can_be_off: bool = False) -> dict[str, Value | Sample]:
    if len(frame.fields) != 1 + len(channels) or any(len(field) not in _WIDTHS for field in frame.fields):
        raise BadReply(f"the reply to {frame.code:04X} has the wrong fields")
    flags = int.from_bytes(frame.fields[0])
    samples: dict[str, Value | Sample] = {}
    for channel, field in zip(channels, frame.fields[1:], strict=True):
        if not (can_be_off and flags & channel.off):
            failed = bool(flags >> channel.error_bit & 1)
            samples |= {channel.key: FAULT if failed else channel.sample(field, flags), channel.error_key: failed}
    return samples
