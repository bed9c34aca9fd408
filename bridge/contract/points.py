"""The kinds of point. An adapter describes its instrument as a table of these."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, ClassVar, Literal, TypeAlias

from bridge.contract.errors import Invalid
from bridge.contract.fields import Keyword
from bridge.contract.numerals import as_decimal, parse_decimal
from bridge.contract.quantities import Quantity
from bridge.contract.readings import Value

NumberType: TypeAlias = Literal["float32", "float64", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
RegisterType: TypeAlias = NumberType | Literal["string"]

MEASUREMENT_REGISTERS = range(10, 125)
_EXACT_IN_FLOAT = 2**53
_TRUTHS = {"on": True, "true": True, "yes": True, "1": True, "off": False, "false": False, "no": False, "0": False}


class Level(Keyword):
    """What a device's `writes` option allows, and what a point needs."""

    NONE = "none"
    SETTINGS = "settings"
    SERVICE = "service"

    def allows(self, needed: "Level") -> bool:
        return needed is not Level.NONE and self in (needed, Level.SERVICE)


@dataclass(frozen=True)
class Point(ABC):
    """One value of an instrument. Its key and its register never change once released."""

    kind: ClassVar[str]

    key: str
    label: str
    _: KW_ONLY
    register: int  # by custom 10-124 for measurements, 125-999 for other read-only points, 1000-9999 for settings
    poll: bool | None = None  # read at every `interval`, not at `settings_interval`; by default, registers 10-124 are
    write: Level = Level.NONE
    readable: bool = True
    volatile: bool = False  # not kept in EEPROM, so every write is sent
    staged: bool = False  # what is stored may not be in force, so a reading is no reason to skip a write
    address_space: str | None = None  # for a unit's address, where neighbours' must differ: a model, or a protocol
    secret: bool = False  # never published, logged, traced or stored
    batch: str | None = None  # points of one batch that change together reach the driver together
    group: str = ""  # a heading, for pages and docs
    quantity: Quantity | None = None
    total: bool = False  # only counts up, apart from resets
    diagnostic: bool = False  # about the instrument, not about what it measures
    rare: bool = False  # hidden until the user asks for it
    note: str = ""  # for the docs
    unit: str | None = None
    wire: Any = field(default=None, hash=False)  # the adapter's own: how the point is reached on the line

    @property
    def polled(self) -> bool:
        return self.register in MEASUREMENT_REGISTERS if self.poll is None else self.poll

    @property
    def writable(self) -> bool:
        return self.write is not Level.NONE

    @property
    def register_type(self) -> RegisterType:
        return "uint16"

    @property
    def register_count(self) -> int:
        return int(self.register_type[-2:]) // 16

    @abstractmethod
    def parse(self, raw: object) -> Value:
        """The value that a user means by `raw`, which is text or a JSON value. Raises `Invalid`."""

    @abstractmethod
    def holds(self, value: Value) -> bool:
        """Whether an instrument's value makes sense for this point. One that does not is a fault."""


@dataclass(frozen=True, kw_only=True)
class Number(Point):
    kind = "number"

    type: NumberType = "float32"
    minimum: float | None = None  # the limits bind writes only
    maximum: float | None = None
    step: float | None = None  # writes are rounded to it, counted from the minimum
    decimals: int | None = None  # worth showing
    approximate: bool = False  # the wire may round a write by over 1 %, as a display does

    @property
    def register_type(self) -> RegisterType:
        return self.type

    @property
    def whole(self) -> bool:
        return not self.type.startswith("float")

    def parse(self, raw: object) -> Value:
        # In decimals, since 5.1 / 0.1 is 50.999… in binary, and a float holds only 53 bits of an integer.
        number = parse_decimal(raw)
        lowest = as_decimal(-math.inf if self.minimum is None else self.minimum)
        highest = as_decimal(math.inf if self.maximum is None else self.maximum)
        if not lowest <= number <= highest:
            raise Invalid(f"out of range: expected {_shown(lowest)} to {_shown(highest)} {self.unit or ''}".rstrip())
        if self.whole and number != int(number):
            raise Invalid("expected a whole number")
        if self.step:
            origin, step = as_decimal(self.minimum or 0), as_decimal(self.step)
            number = min(origin + ((number - origin) / step).to_integral_value(ROUND_HALF_UP) * step, highest)
        if self.whole or (self.step and abs(number) > _EXACT_IN_FLOAT):
            return int(number)
        return float(number) + 0.0  # adding 0.0 turns -0.0 into 0.0

    def holds(self, value: Value) -> bool:
        return isinstance(value, (int, float)) and math.isfinite(value)


@dataclass(frozen=True, kw_only=True)
class Flag(Point):
    kind = "flag"

    def parse(self, raw: object) -> Value:
        truth = _TRUTHS.get(_word(raw))
        if truth is None:
            raise Invalid("expected on or off")
        return truth

    def holds(self, value: Value) -> bool:
        return isinstance(value, bool)


@dataclass(frozen=True, kw_only=True)
class Choice(Point):
    """The value is one of `options`. Modbus shows its index, so options are only ever appended."""

    kind = "choice"

    options: tuple[str, ...]

    def parse(self, raw: object) -> Value:
        word = _word(raw)
        for option in self.options:
            if _word(option) == word:
                return option
        raise Invalid(f"expected one of: {', '.join(self.options)}")

    def holds(self, value: Value) -> bool:
        return value in self.options


@dataclass(frozen=True, kw_only=True)
class Text(Point):
    kind = "text"

    length: int  # in bytes of UTF-8
    pattern: str = "[ -~]*"  # what a written text must match, whole
    expected: str = "printable ASCII characters"  # the pattern, in words

    @property
    def register_type(self) -> RegisterType:
        return "string"

    @property
    def register_count(self) -> int:
        return (self.length + 1) // 2

    def parse(self, raw: object) -> Value:
        if isinstance(raw, bool) or not isinstance(raw, str | int | float):
            raise Invalid("expected text")
        # Blanks around a text are stray unless the point can hold blanks.
        for text in (str(raw).strip("\r\n"), str(raw).strip()):
            if len(text) <= self.length and re.fullmatch(self.pattern, text):
                return text
        if len(text) > self.length:
            raise Invalid(f"too long: at most {self.length} characters")
        raise Invalid(f"expected {self.expected}")

    def holds(self, value: Value) -> bool:
        return isinstance(value, str)


@dataclass(frozen=True, kw_only=True)
class Timestamp(Point):
    """The value is a `datetime` with a zone."""

    kind = "time"

    @property
    def register_type(self) -> RegisterType:
        return "uint32"

    def parse(self, raw: object) -> Value:
        try:
            moment = raw if isinstance(raw, datetime) else datetime.fromisoformat(str(raw).strip())
        except ValueError:
            moment = None
        if moment is None or moment.tzinfo is None:
            raise Invalid("expected an ISO 8601 time with its offset, such as 2026-01-31T12:00:00+01:00")
        return moment.replace(microsecond=0)

    def holds(self, value: Value) -> bool:
        return isinstance(value, datetime) and value.tzinfo is not None


@dataclass(frozen=True, kw_only=True)
class Action(Point):
    """Something that the instrument does once, such as a reset. It has no value."""

    kind = "action"

    write: Level = Level.SETTINGS
    readable: bool = False

    def parse(self, raw: object) -> Value:
        if _word(raw) != "press":
            raise Invalid("an action takes PRESS")
        return "PRESS"

    def holds(self, value: Value) -> bool:
        return False


def _word(raw: object) -> str:
    return str(raw).strip().casefold()


def _shown(limit: Decimal) -> str:
    return str(int(limit)) if 10**10 <= abs(limit) <= 2**64 else f"{float(limit):.10g}"
