"""Polling the probe and the barometer. The probe can be pulled out or swapped at any moment."""

from collections.abc import Awaitable, Callable
from contextlib import suppress

from adapters.lb706.commands import BAROMETER_INFO, FAILED, PRESSURE_MEASURE, Answer, Fitted, NotFitted
from adapters.lb706.fields import samples_in
from adapters.lb706.measurements import (
    CLIMATE_KEYS,
    LB701,
    LB754,
    PRESSURE_KEYS,
    PROBE_KINDS,
    ProbeKind,
    pressure_samples,
    probe_in_use,
)
from adapters.lb706.panel import MISSES, Panel
from adapters.lb706.points import PROBE_POINTS, located_in_probe
from adapters.lb706.protocol import Frame
from bridge.contract import ABSENT, FAULT, UNKNOWN, NoAnswer, Sample, Samples

PROBE_KEYS = (*CLIMATE_KEYS, *(point.key for point in PROBE_POINTS))

# In the statuses of 0101, 0501 and 0601. The document calls these fatal, whatever the measurements' own flags say.
_NO_MODULE = 1 << 3
_NO_PROBE = 1 << 7
_BAROMETER_FATAL = 1 << 1 | 1 << 2 | _NO_MODULE
_NO_PRESSURE: Samples = {"pressure": FAULT, "pressure_error": True, "pressure_substituted": False}
_SENSOR_TYPES = ("probe_temperature_sensor", "probe_humidity_sensor")
_WITHOUT_SENSOR_TYPES = 2  # the version of an LB-701 whose field for them means nothing


class Sensors:
    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._trusted: ProbeKind | None = None  # whose auto-sent frames are believed
        self._last_seen: ProbeKind | None = None
        self._barometer_sound: bool | None = None  # until it has been asked

    def forget(self) -> None:
        self._barometer_sound = None

    def note_barometer(self, answer: Answer) -> None:
        self._barometer_sound = not answer.number(0) & _BAROMETER_FATAL

    async def read_probe(self) -> Samples:
        """Follows `Panel.identify`. The probe is asked who it is after measuring, so both sides vouch for the kind."""
        fitted = self._panel.fitted
        kind = None if fitted is None else probe_in_use(self._panel.firmware, fitted)
        if kind is not self._trusted:
            self._trusted = None
        if kind is None:
            return self._without_probe()
        self._last_seen = kind
        measured = kind.samples(await self._panel.exchange(kind.measure))
        details = await _unless_lacking(lambda: self._details(kind))
        if details.get("probe_missing") is True:
            self._trusted = None
            return self._without_probe()
        sound = True not in (details.get("probe_calibration_error"), details.get("probe_memory_error"))
        sound &= details.get("lb754_module_missing") is not True
        self._trusted = kind if sound else None
        return {**dict.fromkeys(PROBE_KEYS, ABSENT), **details, **(measured if sound else kind.failed())}

    async def read_pressure(self, *, check: bool) -> Samples:
        """With `check`, a barometer is asked how it is before its first value is believed."""
        if self._panel.fitted is None:
            return _NO_PRESSURE
        if Fitted.BAROMETER not in self._panel.fitted:
            return await _unless_lacking(self._substitute_pressure) or dict.fromkeys(PRESSURE_KEYS, ABSENT)
        frame = await self._panel.exchange(PRESSURE_MEASURE)
        if check and self._barometer_sound is None:
            await _unless_lacking(self._check_barometer)
        return self._pressure(frame)

    def overheard(self, frame: Frame) -> Samples:
        if frame.code == PRESSURE_MEASURE.code:
            return self._pressure(frame)
        kind = next((kind for kind in PROBE_KINDS if kind.measure.code == frame.code), None)
        if kind is None or self._trusted is None:
            return {}
        samples = kind.samples(frame)
        if kind is self._trusted:
            return samples
        if samples["temperature"] in (FAULT, ABSENT):  # a panel that takes both kinds may send both frames
            return {}
        self._trusted = None  # the other kind is measuring: nothing is known until the next poll
        return dict.fromkeys(PROBE_KEYS, UNKNOWN)

    async def _details(self, kind: ProbeKind) -> Samples:
        answer = await self._panel.ask(kind.info)
        samples = dict(samples_in(answer, located_in_probe(kind.info), self._panel.firmware))
        if kind is LB701 and samples["probe_version"] == _WITHOUT_SENSOR_TYPES:
            samples |= dict.fromkeys(_SENSOR_TYPES, "unknown")
        if kind is LB754:
            samples["lb754_module_missing"] = bool(answer.number(0) & _NO_MODULE)
        return {**samples, "probe": kind.name, "probe_missing": bool(answer.number(0) & (FAILED | _NO_PROBE))}

    async def _check_barometer(self) -> Samples:
        self.note_barometer(await self._panel.ask(BAROMETER_INFO))
        return {}

    def _pressure(self, frame: Frame) -> Samples:
        samples = pressure_samples(frame)
        broken = self._panel.fitted is None or (self._barometer_sound is False and not samples["pressure_substituted"])
        return _NO_PRESSURE if broken else samples

    async def _substitute_pressure(self) -> Samples:
        return pressure_samples(await self._panel.exchange_optional(PRESSURE_MEASURE))

    def _without_probe(self) -> Samples:
        fitted = self._panel.fitted
        if fitted is None:
            return dict.fromkeys(PROBE_KEYS, FAULT)
        nothing: dict[str, Sample] = dict.fromkeys(PROBE_KEYS, ABSENT)
        supported = [kind for kind in PROBE_KINDS if kind.supported in fitted]
        if not supported:
            return nothing
        expected = self._last_seen or supported[0]
        return {**nothing, **expected.failed(), "probe": "unplugged", "probe_missing": True}


async def _unless_lacking(read: Callable[[], Awaitable[Samples]]) -> Samples:
    """Settles within one poll whether the panel knows a command, since failed polls would take it offline."""
    with suppress(NotFitted):
        for _ in range(MISSES - 1):
            with suppress(NoAnswer):
                return await read()
        return await read()
    return {}
