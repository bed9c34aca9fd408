"""A profile as a table of points, each with its place on our Modbus server."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from adapters.common.points import point_from
from adapters.common.row import Kind, Row
from bridge.contract import Demo, Number, Point, Section, Whole
from bridge.contract.customization import Customization
from bridge.contract.profiles import Mistake, Profile, ProfileError

MOST_POINTS = 1000
REGISTERS_A_POINT = 4
FIRST_REGISTERS = (10, 5000, 7000, 9000)  # by the number of `extends` under the file that adds the point
LAST_REGISTER = 9999
RESERVED_KEYS = ("availability", "info", "history", "log", "last_write")  # a device's other topics

_KEY = re.compile("[A-Za-z0-9][A-Za-z0-9_]{0,63}")


class DemoKeys(Section):
    name: str
    unit_id: Annotated[Whole, Field(ge=1, le=247)]
    watch: str


class Table(Profile):
    """An engine subclasses it, narrows `points` to its own rows, and begins `build` with `checked_points`."""

    uninherited = Profile.uninherited | {"demo"}

    points: Mapping[str, Row]
    demo: DemoKeys | None = None

    @property
    def nameplate(self) -> dict[str, Any]:
        """The arguments of `Adapter` that do not depend on the protocol."""
        demo = self.demo and Demo(self.demo.name, unit_id=self.demo.unit_id, watch=self.demo.watch)
        return {"model": self.model, "name": self.name or self.model, "maker": self.maker or "Generic", "demo": demo}

    def mistakes(self) -> Iterator[Mistake]:
        """An engine's own, between rows. It is asked once each row is right in itself."""
        return iter(())

    def checked_points(self, depths: Mapping[str, int]) -> tuple[Point, ...]:
        """In the profile's order. Raises `ProfileError`."""
        if found := list(self._mistakes_in_rows()) or list(self.mistakes()):
            raise ProfileError(*found)
        free = list(FIRST_REGISTERS)
        points = []
        for key, row in self.points.items():
            points.append(point_from(key, row, row.served_at or free[depths[key]]))
            free[depths[key]] += _room(row)  # also if it has a `register`, so that giving it one moves no other
        if found := list(_mistakes_in_points(points)):
            raise ProfileError(*found)
        return tuple(points)

    def _mistakes_in_rows(self) -> Iterator[Mistake]:
        if not 1 <= len(self.points) <= MOST_POINTS:
            yield ("points",), f"expected 1 to {MOST_POINTS} points, each as `key: {{…}}`"
        spellings: dict[str, str] = {}
        for key, row in self.points.items():
            if spellings.setdefault(key.lower(), key) != key:
                yield ("points", key), f"differs from {spellings[key.lower()]} only in letter case; rename it"
            elif key in RESERVED_KEYS:
                yield ("points", key), f"each device has a topic of that name; choose another, such as {key}_value"
            elif not _KEY.fullmatch(key):
                yield ("points", key), "a key has up to 64 of A-Z, a-z, 0-9 and _; rename it, and put words in `label`"
            yield from ((("points", key, *path), problem) for path, problem in row.mistakes())


def _room(row: Row) -> int:
    length = row.text_keys["length"] if row.kind is Kind.TEXT else 1
    return REGISTERS_A_POINT * math.ceil(length / 2 / REGISTERS_A_POINT)


def _mistakes_in_points(points: Sequence[Point]) -> Iterator[Mistake]:
    for first, second in pairwise(sorted(points, key=lambda point: point.register)):
        if second.register < first.register + first.register_count:
            moved, other = (second, first) if second.wire.served_at else (first, second)
            problem = f"{other.key} is at {other.register} on the bridge's Modbus server; choose another `register`"
            yield ("points", moved.key, "register"), problem
    for point in points:
        for key, problem in Customization(quantity=point.wire.quantity).mistakes(point):
            yield ("points", point.key, key), problem
        if point.register + point.register_count - 1 > LAST_REGISTER:
            yield ("points", point.key, "register"), f"it would end past {LAST_REGISTER}; give it a lower `register`"
        if isinstance(point, Number) and point.writable and point.whole and not _takes_whole_numbers(point):
            yield ("points", point.key, "serve_as"), "an integer cannot hold what may be written; choose float32"


def _takes_whole_numbers(point: Number) -> bool:
    return all(isinstance(number, int) for number in (point.minimum, point.maximum, point.step or 1))
