"""Polling the probe and the barometer. The probe can be pulled out or swapped at any moment."""

from collections.abc import Awaitable, Callable
from contextlib import suppress

from adapters.lb706.commands import FAILED, PRESSURE_MEASURE, Fitted, NotFitted
from adapters.lb706.fields import samples_in
from adapters.lb706.measurements import (
    CLIMATE_KEYS,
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


class Sensors:
    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._trusted: ProbeKind | None = None  # whose auto-sent frames are believed
        self._last_seen: ProbeKind | None = None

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
        self._trusted = kind if sound else None
        return {**dict.fromkeys(PROBE_KEYS, ABSENT), **details, **(measured if sound else kind.failed())}

    async def read_pressure(self) -> Samples:
        if self._panel.fitted and Fitted.BAROMETER in self._panel.fitted:
            return pressure_samples(await self._panel.exchange(PRESSURE_MEASURE))
        return await _unless_lacking(self._substitute_pressure) or dict.fromkeys(PRESSURE_KEYS, ABSENT)

    def overheard(self, frame: Frame) -> Samples:
        if frame.code == PRESSURE_MEASURE.code:
            return pressure_samples(frame)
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
        samples = samples_in(answer, located_in_probe(kind.info), self._panel.firmware)
        return {**samples, "probe": kind.name, "probe_missing": bool(answer.number(0) & FAILED)}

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
