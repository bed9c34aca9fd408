"""The L-420 on the line. One exchange gives all measurements, and most settings with them."""

from collections.abc import Sequence
from typing import Any, cast

from adapters.l420 import protocol
from adapters.l420.calibration import Calibration
from adapters.l420.meter import Meter
from adapters.l420.options import L420Options
from adapters.l420.points import COEFFICIENTS, IN_METER_UNITS, in_unit
from adapters.l420.protocol import Mode
from adapters.l420.records import KINDS, Identity, Result
from adapters.l420.samples import from_wire, identity_samples, result_samples, to_wire
from bridge.contract import (
    BadReply,
    Context,
    Driver,
    Fence,
    Invalid,
    Point,
    Receipt,
    Refused,
    Samples,
    Value,
    shortest_float32,
)

CLOSE_WATCH = 0.5  # between polls while something is under way: well within the 5 s for which a mode lasts

_START = 1


class L420Driver(Driver[L420Options]):
    def __init__(self, context: Context[L420Options]) -> None:
        super().__init__(context)
        self._meter = Meter(self.line, self.options.address, context.log)
        self._calibration = Calibration(self._meter)
        self._identity: Identity | None = None
        self._lenient = False

    def fences(self) -> Sequence[Fence[Any]]:
        return self._meter.fences()

    async def connect(self) -> Samples:
        await self._meter.return_to_normal()
        return identity_samples(await self._identify())

    async def poll(self) -> Samples:
        identity = self._identity or await self._identify()
        result = await self._results()
        if result.kind != identity.kind:
            raise BadReply("the results come from another kind of meter than the one identified")
        samples = result_samples(result, identity)
        samples["loop_forced"] = Mode.MANUAL_DAC in self._meter.mode
        busy = self._meter.mode or samples["zeroing_detector"] or samples["zeroing_system"]
        self.poll_within = CLOSE_WATCH if busy else None
        return samples

    async def read(self, point: Point) -> Samples:
        match point.wire:
            case protocol.IDENTIFY:
                return identity_samples(await self._identify())
            case protocol.SONBUS_ADDRESS:
                await self._meter.ask(point.wire)  # it tells the old address: the present one is where it came from
                return {point.key: self._meter.address}
            case protocol.RANGE | protocol.DEFAULT_RANGE | protocol.CONVERSIONS | protocol.MODBUS_ADDRESS:
                return {point.key: await self._meter.ask(point.wire)}
        return await self.poll()  # the other commands work only outside NORMAL

    def prepare(self, point: Point, value: Value) -> Value:
        number = cast(float, value)
        match point.wire:
            case protocol.KE | protocol.KL:
                return shortest_float32(number)
            case protocol.TKAL:
                return from_wire(point, to_wire(point, number))
            case protocol.RANGE | protocol.DEFAULT_RANGE:
                if self._identity and not self._identity.full_scales[int(number)]:
                    raise Invalid(f"this meter has no range {value}")
        return value

    async def write(self, point: Point, value: Value) -> Receipt | None:
        self.poll_within = CLOSE_WATCH  # the next poll shows the effects, and decides whether to go on watching
        number = cast(float, value)
        match point.wire:
            case protocol.SONBUS_ADDRESS:
                return await self._change_address(int(number))
            case protocol.LOOP_DAC:
                return await self._force_loop(int(number))
            case protocol.MODE:
                await self._meter.set_mode(Mode.NORMAL)
            case protocol.ZERO_DETECTOR | protocol.ZERO_SYSTEM:
                await self._start_zeroing(point.wire)
            case protocol.SAVE_SYSTEM_ZERO:
                await self._save_system_zero()
            case protocol.SAVE_CALIBRATION:
                await self._calibration.save()
            case _ if point in COEFFICIENTS:
                await self._calibration.set(point, number)
                return Receipt(note="it lasts until the meter loses power, unless save_calibration follows")
            case command:
                await self._meter.ask(command, number)
        return None

    async def close(self) -> None:
        await self._meter.return_to_normal()

    async def _results(self) -> Result:
        """A doubtful field is noise at first. If it is still there at the next look, it is what the meter sends."""
        try:
            result: Result = await self._meter.ask(protocol.ANY_RESULTS if self._lenient else protocol.RESULTS)
        except BadReply:
            self._lenient = True
            raise
        self._lenient = not result.sound
        return result

    async def _identify(self) -> Identity:
        """The identity decides the unit of every value, so a new one is believed only when read twice."""
        identity: Identity = await self._meter.ask(protocol.IDENTIFY)
        if identity != self._identity:
            if identity != await self._meter.ask(protocol.IDENTIFY):
                raise BadReply("two readings of the meter's identity differ. Check the line for noise")
            self._identity = identity
            for point in IN_METER_UNITS:
                self.context.refine(in_unit(point, self.options.unit or KINDS[identity.kind].unit))
        return identity

    async def _change_address(self, address: int) -> Receipt:
        await self._meter.move_to(address)
        note = f"set `address: {address}` in the configuration, or the meter will not be found after a restart"
        self.context.log.warning("the SONBUS address has changed: %s", note)
        return Receipt(note=note)

    async def _force_loop(self, counts: int) -> Receipt:
        """It reads back by itself, so that a write reported as failed never leaves the loop forced."""
        async with self._meter.holding(Mode.FORCED, self.options.loop_hold):
            await self._meter.ask(protocol.LOOP_DAC, counts)
            if (found := await self._meter.ask(protocol.LOOP_DAC)) != counts:
                raise Refused(f"the meter acknowledged {counts}, but loop_dac reads back as {found}")
        note = f"the loop is forced for {self.options.loop_hold:g} s, or until release_loop or the bridge stops"
        return Receipt(samples={"loop_dac": found, "loop_forced": True}, note=note)

    async def _start_zeroing(self, command: protocol.Command[int]) -> None:
        # The first reply may tell the state from before the start.
        if not await self._meter.ask(command, _START) and not await self._meter.ask(command):
            raise Refused(f"the meter did not start {command.subject}")

    async def _save_system_zero(self) -> None:
        if await self._meter.ask(protocol.ZERO_SYSTEM):
            raise Refused("the system is still being zeroed, so nothing was saved; wait until zeroing_system is off")
        await self._meter.ask(protocol.SAVE_SYSTEM_ZERO)
