"""The four coefficients. They are set one by one in the meter's RAM, and saved together."""

from adapters.l420.meter import Meter
from adapters.l420.protocol import RESULTS, SAVE_CALIBRATION
from adapters.l420.samples import coefficients, from_wire, to_wire, within_limits
from bridge.contract import Number, Point, Refused


class Calibration:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._unsaved: dict[str, float] = {}

    async def set(self, point: Point, value: float) -> None:
        async with self._meter.calibrating():
            self._unsaved[point.key] = value
            await self._meter.ask(point.wire, to_wire(point, value))

    async def save(self) -> None:
        """The command carries all four values, so a misread one would spoil the calibration for good."""
        result = await self._meter.ask(RESULTS)
        held = coefficients(result.dac0, result.ke, result.kl, result.tkal)
        for point, value in held.items():
            self._require_right(point, value)
        numbers = tuple(to_wire(point, value) for point, value in held.items())
        async with self._meter.calibrating():
            for point, value in held.items():
                if from_wire(point, await self._meter.ask(point.wire)) != value:
                    raise Refused(f"two readings of {point.key} differ, so nothing was saved; check the line for noise")
            self._unsaved = {point.key: value for point, value in held.items()}
            if await self._meter.ask(SAVE_CALIBRATION, *numbers) != numbers:
                sent = ", ".join(f"{key} {value}" for key, value in self._unsaved.items())
                raise Refused(f"the meter reports saving other values than were sent ({sent}); save again")
            self._unsaved.clear()

    def _require_right(self, point: Number, value: float) -> None:
        if not within_limits(point, value):
            raise Refused(f"{point.key} is {value}, which is out of range, so nothing was saved; write it first")
        if (written := self._unsaved.get(point.key, value)) != value:
            raise Refused(
                f"{point.key} is {value} and not {written} as last written, so nothing was saved; write it again"
            )
