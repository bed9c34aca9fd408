"""The registers and bits of a simulated unit, filled with values that suit its points."""

import time
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

from adapters.modbus.layout import Layout
from adapters.modbus.memory import Area, Span
from bridge.contract import Choice, Flag, Invalid, Number, Point, Quantity, Sample, Text, Value

SWING = 0.01  # the share by which a measurement drifts
GROWTH = 1e-5  # of a total, each second
_USUAL_VALUES = {
    Quantity.VOLTAGE: 230,
    Quantity.CURRENT: 4,
    Quantity.FREQUENCY: 50,
    Quantity.TEMPERATURE: 21,
    Quantity.HUMIDITY: 45,
    Quantity.POWER_FACTOR: 1,
}


class SimulatedMemory:
    def __init__(self, layout: Layout, address: int) -> None:
        self.cells: dict[Area, dict[int, bytes]] = {area: {} for area in Area}  # an address not here is a hole
        self._layout = layout
        self._address = address
        self._started = time.monotonic()
        self._first: dict[str, Value] = {}
        spans = sorted(place.reach for place in layout.places.values())
        gaps = [Span(a.area, a.stop, b.start) for a, b in pairwise(spans) if a.area is b.area]
        for area, start, stop in (*spans, *(gap for gap in gaps if gap.size <= layout.limits.max_gap)):
            self.cells[area] |= dict.fromkeys(range(start, stop), bytes(area.width))
        # In reverse, so that of points which share registers the first has the last word.
        for index, point in reversed(list(enumerate(layout.points.values()))):
            for value in [address] if point.wire.own_address else _likely_values(point, index):
                with suppress(Invalid):
                    self.set(point.key, value)
                    self._first[point.key] = value
                    break

    @property
    def address(self) -> int:
        """The one that the unit answers at."""
        held = (self.get(key) for key, point in self._layout.points.items() if point.wire.own_address)
        return next((int(each) for each in held if isinstance(each, int | float) and 0 <= each <= 255), self._address)

    def get(self, key: str) -> Value | Sample:
        place = self._layout.places[key]
        return place.sample_in(self.read(place.reach) or b"", place.reach)

    def set(self, key: str, value: Value) -> None:
        """Raises `Invalid` for what the point's registers cannot hold."""
        place = self._layout.places[key]
        data = self.read(place.reach) or b""
        exponent = place.exponent_in(data, place.reach) or 0
        place.nearest(value, exponent)
        self._store(place.own, place.encode(value, exponent, before=data[place.own.within(place.reach)]))

    def read(self, span: Span) -> bytes | None:
        cells = [self.cells[span.area].get(address) for address in range(span.start, span.stop)]
        return None if None in cells else b"".join(filter(None, cells))

    def write(self, span: Span, data: bytes) -> bool:
        """Whether it was taken. Only whole values are, where the profile writes them."""
        places = [
            place
            for key, place in self._layout.places.items()
            if self._layout.points[key].writable and place.target.overlaps(span)
        ]
        covered = {address for place in places for address in range(place.target.start, place.target.stop)}
        if covered != set(range(span.start, span.stop)):
            return False
        for place in places:
            self._store(place.own, data[place.target.within(span)])
        return True

    def drift(self, wave: Callable[[float, float, float], float]) -> None:
        for index, (key, first) in enumerate(self._first.items()):
            point = self._layout.points[key]
            if isinstance(point, Number) and isinstance(first, int | float) and self._is_measured(point):
                grown = first * (1 + GROWTH * (time.monotonic() - self._started))
                with suppress(Invalid):
                    self.set(key, round(grown if point.total else wave(first, SWING * first, 60 + index), 3))

    def lose_what_is_volatile(self) -> None:
        for key, first in self._first.items():
            if self._layout.points[key].volatile:
                self.set(key, first)

    def _is_measured(self, point: Point) -> bool:
        return point.polled and not point.writable and not point.wire.is_field and point.unit is not None

    def _store(self, span: Span, data: bytes) -> None:
        for address in range(span.start, span.stop):
            self.cells[span.area][address] = data[Span(span.area, address, address + 1).within(span)]


def _likely_values(point: Point, index: int) -> list[Value]:
    """The best first. They differ from point to point, so that a mix-up shows."""
    given: list[Value] = []
    if point.wire.example is not None:
        with suppress(Invalid):
            given.append(point.parse(point.wire.example))
    match point:
        case Number(minimum=int() | float() as minimum, maximum=int() | float() as maximum):
            return [*given, point.parse(minimum / 2 + maximum / 2), minimum, maximum]
        case Number():
            usual = [_USUAL_VALUES[point.quantity]] if point.quantity in _USUAL_VALUES else []
            by_count = (float(count * point.wire.scale + point.wire.offset) for count in (100 + index, 1, 0))
            return [*given, *usual, *by_count]
        case Choice():
            return [*given, point.options[0]]
        case Flag():
            return [*given, False]
        case Text():
            return [*given, point.key.upper()]
    return []
