"""Any Modbus unit on the line, as its profile describes it."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, ClassVar

from adapters.modbus import pdu
from adapters.modbus.blocks import Block
from adapters.modbus.layout import Layout
from adapters.modbus.memory import Area, Span
from adapters.modbus.options import ModbusOptions
from adapters.modbus.pdu import Rejected
from adapters.modbus.place import Place
from adapters.modbus.reader import Reader
from adapters.modbus.row import ModbusRow
from adapters.modbus.unit import Unit
from bridge.contract import (
    Action,
    Context,
    Driver,
    Fence,
    Invalid,
    NoAnswer,
    Point,
    Receipt,
    Refused,
    Samples,
    Value,
    parse_number,
)

SETTLING_PAUSE = 0.2

_ANY_REGISTER = Span(Area.HOLDING, 0, 1)


class ModbusDriver(Driver[ModbusOptions]):
    """Each profile has a subclass with its `layout`."""

    layout: ClassVar[Layout]

    def __init__(self, context: Context[ModbusOptions]) -> None:
        super().__init__(context)
        self._unit = Unit(self.line, self.options.address, self.options.framing)
        self._readable = [place for key, place in self.layout.places.items() if self.layout.points[key].readable]
        self._exponents: dict[str, int | None] = {}  # as last read
        self._answered: set[Span] = set()
        self._choose_points()

    async def connect(self) -> Samples:
        for reader in self._readers.values():
            reader.start_over()
        for place in self._readable:
            if place.exponent and self.layout.points[place.key].writable:
                with suppress(Rejected):  # reading the point will tell
                    await self._fetch(Block((place,)))
        return {}

    async def poll(self) -> Samples:
        reader = self._reader(polled=True)
        samples = await reader.read_all()
        if reader.is_idle:
            with suppress(Rejected):  # a refusal is a sign of life too
                await self._unit.read(self._sign_of_life)
        return samples

    async def read(self, point: Point) -> Samples:
        return await self._reader(polled=point.polled).read_around(self.layout.places[point.key])

    def prepare(self, point: Point, value: Value) -> Value:
        if isinstance(point, Action):
            return value
        place = self.layout.places[point.key]
        exponent = self._exponents.get(point.key) if place.exponent else 0
        if exponent is None:
            return value
        nearest = place.nearest(value, exponent)
        return point.parse(nearest) if place.exponent else nearest  # its limits are not drawn in to whole counts

    async def write(self, point: Point, value: Value) -> Receipt | None:
        row: ModbusRow = point.wire
        if row.command:
            await self._unit.ask(pdu.command(row.command))
            return None
        place = self.layout.places[point.key]
        if isinstance(point, Action):
            data = place.order.applied_to(place.codec.encode(row.raw_value(row.value)))
        elif row.is_read_before_writing:
            data = await self._encode_as_read_afresh(place, value)
        else:
            data = place.encode(value)
        self._forget_settings_outdated_by(point, place)
        await self._unit.ask(place.write_request(data))
        if row.own_address:
            return await self._follow(point, place, round(parse_number(value)))
        return Receipt(samples=await self._read_once_settled(point, value, row.settle)) if row.settle else None

    def fences(self) -> Sequence[Fence[Any]]:
        return self._unit.fences()

    def _choose_points(self) -> None:
        self._unwanted = {place.key for place in self._readable if not self.context.wanted(place.key)}
        wanted = [place for place in self._readable if place.key not in self._unwanted]
        self._sign_of_life = next((place.reach for place in (*wanted, *self._readable)), _ANY_REGISTER)
        self._readers = {
            polled: Reader(
                [place for place in wanted if self.layout.points[place.key].polled is polled],
                self._fetch,
                limits=self.layout.limits,
                retry_after=self.options.settings_interval,
                log=self.context.log,
            )
            for polled in (True, False)
        }

    def _reader(self, *, polled: bool) -> Reader:
        if any(map(self.context.wanted, self._unwanted)):  # a write makes its point wanted
            self._choose_points()
        return self._readers[polled]

    async def _fetch(self, block: Block) -> bytes:
        try:
            data = await self._unit.read(block.span, coils_reversed=self.layout.coils_reversed)
        except NoAnswer as error:
            if type(error) is not NoAnswer:  # so not the unit's silence
                raise
            hints = block.span.area.numbering_hint(block.span.start), self.options.framing_hint
            likely = () if block.span in self._answered else filter(None, hints)
            raise NoAnswer("; ".join((f"{error}. The request was for {block.span}", *likely))) from None
        self._answered.add(block.span)
        self._exponents |= {place.key: place.exponent_in(data, block.span) for place in block.places if place.exponent}
        return data

    async def _encode_as_read_afresh(self, place: Place, value: Value) -> bytes:
        try:
            data = await self._fetch(Block((place,)))
            exponent = place.exponent_in(data, place.reach)
            if exponent is None:
                raise Refused(f"the instrument gives no power of ten for {place.key}")
            if (nearest := place.nearest(value, exponent)) != value:
                raise Invalid(f"{place.key}: with its present power of ten, the nearest that it holds is {nearest}")
        except (NoAnswer, Refused) as error:
            error.unsent = True
            raise
        return place.encode(value, exponent, before=data[place.own.within(place.reach)])

    def _forget_settings_outdated_by(self, point: Point, place: Place) -> None:
        """Those in the same registers, unless its read-back brings them too."""
        for other in self._readable if point.polled or not point.readable else ():
            if not self.layout.points[other.key].polled and other.reach.overlaps(place.target):
                self.context.forget(other.key)

    async def _read_once_settled(self, point: Point, value: Value, within: float) -> Samples:
        deadline = time.monotonic() + within
        while True:
            samples = await self.read(point)
            if samples[point.key] == value or time.monotonic() >= deadline:
                return samples
            await asyncio.sleep(SETTLING_PAUSE)

    async def _follow(self, point: Point, place: Place, address: int) -> Receipt:
        """Reads back a new address. Some units move to it at once, and others when they next start."""
        note = f"Once the unit answers there, give it `address: {address}` in the configuration."
        if not point.readable:
            return Receipt(note=note)
        try:
            data = await Unit(self.line, address, self.options.framing).read(place.reach)
        except NoAnswer:
            data = await self._unit.read(place.reach)
        return Receipt(samples={point.key: place.sample_in(data, place.reach)}, note=note)
