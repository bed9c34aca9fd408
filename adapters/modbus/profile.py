"""The keys of a Modbus profile, and the adapter that they make."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import auto
from functools import cached_property, partial
from typing import Annotated, Any

from pydantic import Field

from adapters.common import Table
from adapters.modbus.checks import mistakes_between, mistakes_in_row
from adapters.modbus.codec import String, WordOrder
from adapters.modbus.driver import ModbusDriver
from adapters.modbus.layout import Layout, Limits
from adapters.modbus.memory import Area, Span
from adapters.modbus.options import ModbusOptions
from adapters.modbus.pdu import MOST_BITS, MOST_REGISTERS, Function
from adapters.modbus.place import Place
from adapters.modbus.row import WRITE_FUNCTIONS, ModbusRow, WriteFunction
from adapters.modbus.simulator import ModbusSimulator
from bridge.contract import Adapter, Keyword, Listed, Real, Whole
from bridge.contract.profiles import Mistake, ProfileError


class ByteOrder(Keyword):
    NORMAL = auto()
    REVERSED = auto()


class ModbusProfile(Table):
    uninherited = Table.uninherited | {"plausible"}
    alternatives = (frozenset({*Area, "command"}), frozenset({"bit", "bits"}))

    points: Mapping[str, ModbusRow]
    word_order: WordOrder = WordOrder.ABCD
    write_function: Listed[WriteFunction] = ()
    coil_bytes: ByteOrder = ByteOrder.NORMAL
    coil_count: Annotated[Whole, Field(ge=1, le=MOST_BITS)] | None = None
    max_gap: Annotated[Whole, Field(ge=0, le=MOST_REGISTERS)] = 0
    max_read: Annotated[Whole, Field(ge=1, le=MOST_REGISTERS)] | None = None
    plausible: dict[str, tuple[Real, Real]] = Field(default_factory=dict)

    @classmethod
    def finder(cls, port: str, models: Sequence[Adapter[Any]]) -> Adapter[Any]:
        from adapters.modbus.finder import finder

        return finder(port, models)

    @classmethod
    def imported(cls, text: str, source: str, unit: str | None, note: Callable[[int, str], None]) -> str:
        from adapters.modbus.importing import convert

        return convert(text, source, unit, note)

    def build(self, depths: Mapping[str, int]) -> Adapter[Any]:
        rows = self.points.items()
        if found := [(("points", key, *path), why) for key, row in rows for path, why in mistakes_in_row(row)]:
            raise ProfileError(*found)
        points = self.checked_points(depths)
        layout = Layout(
            points={point.key: point for point in points},
            places=self.places,
            limits=self.limits,
            coils_reversed=self.coil_bytes is ByteOrder.REVERSED,
            plausible=self.plausible,
        )
        return Adapter(
            **self.nameplate,
            options=ModbusOptions,
            points=points,
            driver=type(ModbusDriver.__name__, (ModbusDriver,), {"layout": layout}),
            simulator=partial(ModbusSimulator, layout),
        )

    def mistakes(self) -> Iterator[Mistake]:
        if self.coil_bytes is ByteOrder.REVERSED and not self.coil_count:
            yield ("coil_bytes",), "such a board is read whole; add `coil_count`, the number of its coils"
        for key, row in self.points.items():
            if self.coil_count and row.is_read and (row.coil or 0) >= self.coil_count:
                yield ("points", key, "coil"), f"by `coil_count` the coils are 0 to {self.coil_count - 1}; correct one"
        for key in self.plausible:
            if not (key in self.points and self.points[key].is_read):
                yield ("plausible", key), "expected the key of a point that is read"
        yield from mistakes_between(self.points, self.places.values(), self.limits)

    @property
    def limits(self) -> Limits:
        return Limits(max_gap=self.max_gap, max_read=self.max_read)

    @cached_property
    def places(self) -> dict[str, Place]:
        return {key: self._place(key, row, *at) for key, row in self.points.items() for at in row.addresses.items()}

    def _place(self, key: str, row: ModbusRow, area: Area, address: int) -> Place:
        size = row.codec.size // area.width
        own = reach = Span(area, address, address + size)
        exponent = None if row.exponent is None else Span(area, row.exponent, row.exponent + 1)
        if area is Area.COIL and self.coil_count:
            reach = Span(area, 0, self.coil_count)
        written_at = address if row.write_address is None else row.write_address
        functions = WRITE_FUNCTIONS[area.written_as][size > 1 :]
        chosen = (function for function in (row.write_function, *self.write_function) if function in functions)
        # Vendors that send the low word first still send single registers and texts in the usual order.
        usual_order = WordOrder.ABCD if size == 1 or isinstance(row.codec, String) else self.word_order
        return Place(
            key=key,
            own=own,
            exponent=exponent,
            reach=reach.joined(exponent or own),
            target=Span(area.written_as, written_at, written_at + size),
            write_function=Function(next(chosen, None) or functions[0]),
            codec=row.codec,
            order=usual_order if area.holds_bits else row.word_order or usual_order,
            meaning=row.meaning,
        )
