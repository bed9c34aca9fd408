"""Which points are read in one request. No I/O."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, reduce

from adapters.modbus.layout import Limits
from adapters.modbus.memory import Span
from adapters.modbus.place import Place


@dataclass(frozen=True, eq=False)
class Block:
    places: tuple[Place, ...]  # in the order of their reaches

    @cached_property
    def span(self) -> Span:
        return reduce(Span.joined, (place.reach for place in self.places))

    def halves(self) -> list["Block"]:
        """None, if all its points need the same registers. It parts at a gap if it can: holes are likeliest there."""
        places = self.places
        cuts = [index for index in range(1, len(places)) if places[index].reach != places[index - 1].reach]
        if not cuts:
            return []
        gaps = [index for index in cuts if places[index].reach.start > places[index - 1].reach.stop]
        cut = min(gaps or cuts, key=lambda index: abs(2 * index - len(places)))
        return [Block(places[:cut]), Block(places[cut:])]


def plan_blocks(places: Iterable[Place], limits: Limits, holes: Collection[Span] = ()) -> list[Block]:
    """Few blocks, of which none reaches into a hole. The points of each hole have a block to themselves."""
    groups: list[list[Place]] = []
    span: Span | None = None  # of the last group
    for place in sorted(places, key=lambda place: place.reach):
        if span and (place.reach == groups[-1][-1].reach or _may_join(span, place.reach, limits, holes)):
            groups[-1].append(place)
            span = span.joined(place.reach)
        else:
            groups.append([place])
            span = place.reach
    return [Block(tuple(group)) for group in groups]


def _may_join(span: Span, other: Span, limits: Limits, holes: Collection[Span]) -> bool:
    joined = span.joined(other)
    near = other.area is span.area and other.start - span.stop <= limits.max_gap
    return near and joined.size <= limits.longest(span.area) and not any(map(joined.overlaps, holes))
